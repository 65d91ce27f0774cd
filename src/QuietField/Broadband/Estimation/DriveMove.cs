using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// The part of a frame's drives that shows the secondary path: the move U = Y − B·X away from the filter B that the
/// microphones have heard for long. A <see cref="KalmanFilter"/> keeps it up to date only while G is in doubt.
/// </summary>
internal sealed class DriveMove
{
    /// <summary>The window on the drives opens over this share of the filter's length.</summary>
    private const double OpeningShare = 0.25;

    private readonly EstimatorParts _parts;
    private readonly Innovation _innovation;
    private readonly TileScratch _drives;
    private readonly TileScratch _change;

    /// <summary>The first samples of W·X wrap around, so this window on the drives starts after them.</summary>
    private readonly double[] _window;

    public DriveMove(EstimatorParts parts, Innovation innovation)
    {
        SpectralModel model = parts.Model;
        int taps = parts.Timing.Taps;
        _parts = parts;
        _innovation = innovation;
        _drives = model.TakeScratch(model.Loudspeakers, 1);
        _change = model.TakeScratch(model.Loudspeakers, model.References);
        _window =
        [
            .. parts.Frame.InputWindow.Select(
                (value, n) => value * Math.Clamp((n - taps) / (OpeningShare * taps), 0, 1)
            ),
        ];
        Anchor = model.Take(model.Loudspeakers, model.References);
        Spectrum = model.Take(model.Loudspeakers, 1);
        Unplayed = model.Take(model.Loudspeakers, 1);
        Density = parts.Axis.Take();
    }

    /// <summary>B.</summary>
    public Spectra Anchor { get; }

    /// <summary>U, under the inputs' window.</summary>
    public Spectra Spectrum { get; }

    /// <summary>Y − W·X, likewise: the part of U that a probe is in.</summary>
    public Spectra Unplayed { get; }

    /// <summary>‖U‖².</summary>
    public double[] Density { get; }

    /// <summary>Takes the frame.</summary>
    public IEnumerable<Stage> Stages()
    {
        SpectralModel model = _parts.Model;
        int l = model.Loudspeakers;
        int r = model.References;
        yield return model.ShareTiles(l * r, FindUnplayed);
        yield return model.Share(l, 2 * model.Fft.Cost, WindowUnplayed);
        yield return model.ShareTiles(2 * l * r, FindMove);
        yield return _parts.AtOnce(l, () => _parts.Axis.Power(Spectrum, 1, Density));
    }

    /// <summary>Takes the present filter as the one that has been heard, so that nothing has moved yet.</summary>
    public void Begin()
    {
        Anchor.Set(_parts.Filter.Drive);
        Spectrum.Clear();
        Array.Clear(Density);
    }

    /// <summary>Y − W·X: where muting, a limit, a probe or an earlier filter made the drives differ.</summary>
    private void FindUnplayed(int tile)
    {
        Spectra drives = _drives.Own;
        drives.SetProduct(_parts.Filter.Drive.Tile(tile), _parts.Frame.References.Tile(tile));
        Unplayed.Tile(tile).SetSum(1, _innovation.Drives.Tile(tile), -1, drives);
    }

    private void WindowUnplayed(int loudspeaker)
    {
        RealFft fft = _parts.Model.Fft;
        TensorPrimitives.Multiply(fft.Inverse(Unplayed, loudspeaker), _window, fft.Time);
        fft.Forward(Unplayed, loudspeaker);
    }

    /// <summary>The window is put on x and on y − w∗x. On y itself, its smear would pass for a move.</summary>
    private void FindMove(int tile)
    {
        Spectra change = _change.Own;
        change.SetSum(1, _parts.Filter.Drive.Tile(tile), -1, Anchor.Tile(tile));
        Spectrum.Tile(tile).Set(Unplayed.Tile(tile));
        Spectrum.Tile(tile).AddProduct(change, _parts.Frame.WindowedReferences.Tile(tile));
    }
}
