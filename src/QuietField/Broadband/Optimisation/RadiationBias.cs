using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// What the filter truly radiates, over what S says. The window smears a tone across bins, and a filter that peaks
/// there would otherwise radiate up to a tenth more than its limit.
/// </summary>
internal sealed class RadiationBias(SpectralModel model, Candidate filter, StreamFrame frame, RunningSpectra spectra)
{
    /// <summary>Smearing cannot explain a larger factor either way.</summary>
    private const double Largest = 2;

    /// <summary>The two windows weigh a frame differently, so one whose levels differ this much says nothing.</summary>
    private const double LevelJump = 4;

    // Once a frame weighs less than the first value, the averages are so long that one frame in so many serves.
    private const double LightWeight = 0.03;
    private const int LightStride = 4;

    private readonly Spectra _drives = model.Take(model.Loudspeakers, 1);
    private readonly Spectra _radiated = model.TakeTile(model.Loudspeakers, 1);
    private double _exact;
    private double _smeared;
    private double _meanExact;
    private double _meanSmeared;

    public double Factor => _meanSmeared > 0 ? Math.Clamp(_meanExact / _meanSmeared, 1 / Largest, Largest) : 1;

    private int Stride => spectra.Weight < LightWeight ? LightStride : 1;

    /// <summary>Whether the frame with some number is to be taken in.</summary>
    public bool IsDue(long number) => number % Stride == 0;

    /// <summary>Takes in the frame, once the running spectra have.</summary>
    public IEnumerable<Stage> Stages()
    {
        int products = model.Loudspeakers * model.References;
        yield return model.EachTile(products, tile =>
            _drives.Tile(tile).SetProduct(filter.Drive.Tile(tile), frame.References.Tile(tile))
        );
        yield return new(model.Loudspeakers, 2 * model.Fft.Cost, channel =>
        {
            model.Fft.Inverse(_drives, channel);
            frame.WindowAsError(_drives, channel);
        });
        yield return Stage.Once(() => _exact = _smeared = 0);
        yield return model.EachTile(3 * products, Measure);
        yield return Stage.Once(Average);
    }

    public void Clear()
    {
        _meanExact = 0;
        _meanSmeared = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        _meanExact = state.SaveOrRestore("exact", _meanExact);
        _meanSmeared = state.SaveOrRestore("smeared", _meanSmeared);
    }

    private void Measure(int tile)
    {
        Spectra drives = _drives.Tile(tile);
        _radiated.SetProduct(filter.Radiated.Tile(tile), frame.References.Tile(tile));
        _exact += _radiated.Dot(drives);
        _radiated.SetProduct(filter.Radiated.Tile(tile), frame.WindowedReferences.Tile(tile));
        drives.SetProduct(filter.Drive.Tile(tile), frame.WindowedReferences.Tile(tile));
        _smeared += _radiated.Dot(drives);
    }

    private void Average()
    {
        double power = frame.ReferencePower;
        if (frame.LatestPower > power / LevelJump && frame.LatestPower < power * LevelJump)
        {
            _meanExact = double.Lerp(_meanExact, _exact / frame.LatestPower, Stride * spectra.Weight);
            _meanSmeared = double.Lerp(_meanSmeared, _smeared / power, Stride * spectra.Weight);
        }
    }
}
