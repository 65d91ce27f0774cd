using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// An approximate inverse of the cost's curvature w ↦ cut((GᴴG + γI + νA)·W·S). At each bin of a coarse grid it
/// divides from the left by tr S·(GᴴG + γI + νA) and from the right by S/tr S.
/// </summary>
/// <remarks>
/// Both are smoothed with a triangular lag window as long as the filter, which cannot resolve more: without that, the
/// notches of measured paths get steps that the cut to causal taps smears over their neighbours.
/// </remarks>
internal sealed class Preconditioner
{
    /// <summary>With more loudspeakers than microphones GᴴG is singular, so γ counts as at least this share.</summary>
    private const double LeastRegularization = 1e-9;

    /// <summary>References that repeat each other make S singular, so this share of its trace is added.</summary>
    private const double ReferenceLoading = 1e-6;

    private readonly SpectralModel _model;
    private readonly Objective _objective;

    private readonly RealFft _coarse;

    /// <summary>The lower triangle of the left factor, before it is smoothed.</summary>
    private readonly Spectra _curvature;
    private readonly Spectra _power;
    private readonly Spectra _left;
    private readonly Spectra _right;
    private readonly Spectra _smoothPower;
    private readonly Spectra _work;
    private readonly TileScratch _square;
    private readonly TileScratch _scaled;
    private readonly Spectra _referenceIdentity;

    public Preconditioner(SpectralModel model, Objective objective)
    {
        int l = model.Loudspeakers;
        int r = model.References;
        _model = model;
        _objective = objective;

        _coarse = RealFft.AtLeast(2 * model.Taps, model.Fft.Workers);
        Reference = model.Take(r, r);
        _curvature = model.Take(l * (l + 1) / 2, 1);
        _power = model.Take(1, 1);
        _left = new Spectra(model.Arena, _coarse.Bins, l, l).WithSingles(model.Arena);
        _right = new(model.Arena, _coarse.Bins, r, r);
        _smoothPower = new(model.Arena, _coarse.Bins, 1, 1);
        _work = new(model.Arena, _coarse.Bins, l, r);
        _square = model.TakeScratch(l, l);
        _scaled = model.TakeScratch(l, r);
        _referenceIdentity = Spectra.IdentityTile(model.Arena, r);
    }

    /// <summary>The S that it is built from.</summary>
    public Spectra Reference { get; }

    /// <summary>The ν that it is built from.</summary>
    public double Multiplier { get; set; }

    /// <summary>The γ that it is built from, as a share of the largest eigenvalue of GᴴG.</summary>
    public double RegularizationShare { get; set; }

    /// <summary>Builds it from those three.</summary>
    public IEnumerable<Stage> Build()
    {
        int l = _model.Loudspeakers;
        int r = _model.References;
        var window = new LagWindow(_model.Fft, _coarse, _model.Taps);
        double factoring = Spectra.ProductCost * ((l * l * l) + (r * r * r)) / 4;
        yield return new(1, 4.0 * _model.Fft.Bins * r, _ => _objective.Damping.FocusOn(Reference));
        yield return _model.ShareTiles(l * l * (_objective.Rows + 4), Weigh);
        yield return window.Smooth(_curvature, _left);
        yield return window.Smooth(Reference, _right);
        yield return window.Smooth(_power, _smoothPower);

        yield return _model.Share(_left.Tiles, factoring, Factor);
    }

    /// <summary>Turns the spectra of a gradient into the taps of a direction.</summary>
    public IEnumerable<Stage> Apply(Spectra gradient, Responses direction)
    {
        int taps = _model.Taps;
        double dividing = Spectra.ProductCost * direction.Count * (direction.Outputs + direction.Inputs);
        void Cut(int entry) => _coarse.Forward(_model.Fft.Inverse(gradient, entry)[..taps], _work, entry);
        void Gather(int entry) => _coarse.Inverse(_work, entry)[..taps].CopyTo(direction[entry]);
        yield return _model.Share(direction.Count, _model.Fft.Cost + _coarse.Cost, Cut);
        yield return _model.Share(_work.Tiles, dividing, Divide);
        yield return _model.Share(direction.Count, _coarse.Cost, Gather);
    }

    public void SaveOrRestore(SavedState state)
    {
        Multiplier = state.SaveOrRestore("multiplier", Multiplier);
        RegularizationShare = state.SaveOrRestore("regularization", RegularizationShare);
        state.SaveOrRestoreLags("reference", _model.Fft, Reference);
        if (state.IsRestoring)
        {
            new Schedule(Build()).RunAll();
        }

        // Weights that follow the levels move between two builds.
        if (_objective.NeedsLevels || _objective.Margin is not null)
        {
            state.SaveOrRestoreLags("left", _coarse, _left);
            _left.RoundFactor();
        }
    }

    private void Weigh(int tile)
    {
        Spectra square = _square.Own;
        double share = Math.Max(RegularizationShare, LeastRegularization);
        _power.Tile(tile).SetProduct(Reference.Tile(tile).Flattened, _referenceIdentity.Stacked);
        _model.Radiation.Unpack(tile, square, Multiplier);
        _objective.AddCurvature(tile, share, square);
        _objective.Margin?.AddCurvature(tile, _power.Tile(tile), square);
        _curvature.Tile(tile).SetLower(square, _power.Tile(tile));
    }

    private void Factor(int tile)
    {
        _right.Tile(tile).AddToDiagonal(_smoothPower.Tile(tile), ReferenceLoading);
        _right.Tile(tile).Factor();
        _left.Tile(tile).Factor();
    }

    private void Divide(int tile)
    {
        Spectra scaled = _scaled.Own;
        scaled.SetScaled(_work.Tile(tile), _smoothPower.Tile(tile));
        scaled.Divide(_left.Tile(tile), _right.Tile(tile));
        _work.Tile(tile).Set(scaled);
    }
}
