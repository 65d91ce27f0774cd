using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// An approximate inverse of the cost's curvature w ↦ cut((GᴴG + γI + νA)·W·S). At each bin of a coarse grid it divides from
/// the left by tr S·(GᴴG + γI + νA) and from the right by S/tr S.
/// </summary>
/// <remarks>
/// Both are smoothed with a triangular lag window as long as the filter, which cannot resolve more: without that, the notches
/// of measured paths get steps that the cut to causal taps smears over their neighbours.
/// </remarks>
internal sealed class Preconditioner
{
    private readonly SpectralModel _model;
    private readonly double _regularization;
    private readonly RealFft _coarse;
    private readonly Spectra _curvature;
    private readonly Spectra _power;
    private readonly Spectra _left;
    private readonly Spectra _right;
    private readonly Spectra _smoothPower;
    private readonly Spectra _work;
    private readonly Spectra _square;
    private readonly Spectra _scaled;
    private readonly Spectra _loudspeakerIdentity;
    private readonly Spectra _referenceIdentity;
    private readonly Spectra _loading;

    public Preconditioner(SpectralModel model, double regularization)
    {
        (_model, _regularization) = (model, Math.Max(regularization, 1e-9) * model.LargestGain);
        int l = model.Loudspeakers,
            r = model.References;
        _coarse = RealFft.AtLeast(2 * model.Taps);
        (Reference, _curvature, _power) = (model.Take(r, r), model.Take(l, l), model.Take(1, 1));
        (_left, _right) = (new(model.Arena, _coarse.Bins, l, l), new(model.Arena, _coarse.Bins, r, r));
        (_smoothPower, _work) = (new(model.Arena, _coarse.Bins, 1, 1), new(model.Arena, _coarse.Bins, l, r));
        (_square, _scaled) = (model.TakeTile(l, l), model.TakeTile(l, r));
        (_loudspeakerIdentity, _referenceIdentity, _loading) = (
            Spectra.IdentityTile(model.Arena, l),
            Spectra.IdentityTile(model.Arena, r),
            model.TakeTile(r, r)
        );
    }

    /// <summary>The S that it is built from.</summary>
    public Spectra Reference { get; }

    /// <summary>The ν that it is built from.</summary>
    public double Multiplier { get; set; }

    /// <summary>Builds it from <see cref="Reference"/> and <see cref="Multiplier"/>.</summary>
    public IEnumerable<Stage> Build()
    {
        int l = _model.Loudspeakers,
            r = _model.References;
        yield return _model.EachTile(l * l * (_model.Microphones + 4), Weigh);
        yield return new(l * l, (_model.Fft.Cost + _coarse.Cost) / 2, entry => SmoothLower(_curvature, _left, entry));
        yield return new(r * r, (_model.Fft.Cost + _coarse.Cost) / 2, entry => SmoothLower(Reference, _right, entry));
        yield return new(1, _model.Fft.Cost + _coarse.Cost, entry => SmoothLower(_power, _smoothPower, entry));
        yield return new(_left.Tiles, 2.0 * Spectra.TileBins * ((l * l * l) + (r * r * r)), Factor);
    }

    /// <summary>Turns the spectra of a gradient into the taps of a direction.</summary>
    public IEnumerable<Stage> Apply(Spectra gradient, Responses direction)
    {
        yield return new(direction.Count, _model.Fft.Cost + _coarse.Cost, entry =>
            _coarse.Forward(_model.Fft.Inverse(gradient, entry)[.._model.Taps], _work, entry)
        );
        yield return new(
            _work.Tiles,
            8.0 * Spectra.TileBins * direction.Count * (direction.Outputs + direction.Inputs),
            tile =>
            {
                _scaled.Stacked.SetProduct(_work.Tile(tile).Stacked, _smoothPower.Tile(tile));
                _scaled.Divide(_left.Tile(tile), _right.Tile(tile));
                _work.Tile(tile).SetSum(1, _scaled, 0, _scaled);
            }
        );
        yield return new(direction.Count, _coarse.Cost, entry =>
            _coarse.Inverse(_work, entry)[.._model.Taps].CopyTo(direction[entry])
        );
    }

    private void Weigh(int tile)
    {
        _power.Tile(tile).SetProduct(Reference.Tile(tile).Flattened, _referenceIdentity.Stacked);
        _model.Radiation.Unpack(tile, _square);
        _square.SetSum(Multiplier, _square, _regularization, _loudspeakerIdentity);
        _square.AddProduct(_model.Path.Tile(tile), _model.Path.Tile(tile), Adjoint.First);
        _curvature.Tile(tile).Stacked.SetProduct(_square.Stacked, _power.Tile(tile));
    }

    /// <summary>Smooths one entry onto the coarse grid, if it is in the lower triangle, which is all that the factoring reads.</summary>
    [System.Runtime.CompilerServices.MethodImpl(Compile.Kernel)]
    private void SmoothLower(Spectra fine, Spectra coarse, int entry)
    {
        if (entry % fine.Columns > entry / fine.Columns)
        {
            return;
        }

        Span<double> lags = _model.Fft.Inverse(fine, entry),
            smooth = _coarse.Time;
        smooth.Clear();
        smooth[0] = lags[0];
        double slope = 1.0 / _model.Taps;
        for (int lag = 1; lag < _model.Taps; lag++)
        {
            smooth[lag] = lags[lag] * (1 - (lag * slope));
            smooth[^lag] = lags[^lag] * (1 - (lag * slope));
        }

        _coarse.Forward(coarse, entry);
    }

    private void Factor(int tile)
    {
        // References that repeat each other, or are silent, make S singular.
        _loading.Stacked.SetProduct(_referenceIdentity.Stacked, _smoothPower.Tile(tile));
        _right.Tile(tile).SetSum(1, _right.Tile(tile), 1e-6, _loading);
        _right.Tile(tile).Factor();
        _left.Tile(tile).Factor();
    }
}
