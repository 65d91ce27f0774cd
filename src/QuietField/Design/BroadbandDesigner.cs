using QuietField.Broadband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Design;

/// <summary>A causal filter, what it achieves, and the penalty weight ν that it is optimal for.</summary>
internal sealed record BroadbandOptimum(Responses Taps, double ResidualDb, double Radiation, double Multiplier);

/// <summary>
/// Finds the best causal filter for given spectra. The normal equations are block Toeplitz and too large to form
/// (12,288 unknowns for 12 loudspeakers, 2 references and 512 taps), so they are solved by the controller's own
/// iteration, run to convergence.
/// </summary>
internal sealed class BroadbandDesigner
{
    /// <summary>The iterations between two checks: one refresh of the preconditioner.</summary>
    private const int Batch = 16;

    /// <summary>Only a problem with directions of next to no curvature, which hardly matter, needs this many.</summary>
    private const int MostBatches = 64;

    /// <summary>A batch that changes the cost by less has gained under a thousandth of a decibel.</summary>
    private const double CostTolerance = 2e-4;

    /// <summary>The radiation settles last, as it also depends on directions that hardly change the cost.</summary>
    private const double RadiationTolerance = 5e-4;

    private readonly SpectralModel _model;
    private readonly FilterSolver _solver;
    private readonly Schedule _iteration;
    private readonly double _noise;
    private readonly Spectra _atMicrophones;
    private readonly Spectra _atLoudspeakers;
    private readonly Dictionary<(Method, double), BroadbandOptimum> _found = [];
    private CancellationToken _cancellation;

    /// <summary>Takes a model with its spectra filled in, and the mean squares of d and x.</summary>
    public BroadbandDesigner(SpectralModel model, double regularization, double noisePower, double referencePower)
    {
        model.RequirePath();
        _model = model;
        _solver = new(model, regularization);
        _noise = Require.Positive(noisePower, "The noise's power at the microphones");
        ReferencePower = Require.Positive(referencePower, "The references' power");
        _iteration = new(_solver.Stages());
        _atMicrophones = model.TakeTile(model.Microphones, model.References);
        _atLoudspeakers = model.TakeTile(model.Loudspeakers, model.References);
    }

    public double ReferencePower { get; }

    public BroadbandDesigner StoppedBy(CancellationToken cancellation)
    {
        _cancellation = cancellation;
        return this;
    }

    /// <summary>The optimum for a method, whose bound is C or λ. A start near it saves time.</summary>
    public BroadbandOptimum Optimise(Method method, double bound, Responses? start = null)
    {
        bool isFree = method is Method.Nlms or Method.Fxlms;
        _solver.Method = isFree ? Method.Penalty : method;
        _solver.Bound = isFree ? 0 : bound;
        if (_found.TryGetValue((_solver.Method, _solver.Bound), out BroadbandOptimum? known))
        {
            return known;
        }

        _solver.Restart(start);
        Converge();
        return _found[(_solver.Method, _solver.Bound)] = Snapshot();
    }

    /// <summary>What any filter achieves here.</summary>
    public BroadbandOptimum Evaluate(Responses taps)
    {
        _solver.Restart(taps);
        return Snapshot();
    }

    private void Converge()
    {
        double lastCost = double.NaN;
        double lastRadiation = double.NaN;
        for (int batch = 0; batch < MostBatches; batch++)
        {
            for (int i = 0; i < Batch; i++)
            {
                _cancellation.ThrowIfCancellationRequested();
                _iteration.RunAll();
            }

            double cost = _noise + _solver.Cost;
            double radiation = Measure().Radiation;
            if (
                Math.Abs(lastCost - cost) <= CostTolerance * cost
                && Math.Abs(lastRadiation - radiation) <= RadiationTolerance * radiation
            )
            {
                return;
            }

            lastCost = cost;
            lastRadiation = radiation;
        }
    }

    private BroadbandOptimum Snapshot()
    {
        var (residual, radiation) = Measure();
        var taps = Responses.From(_solver.Filter.Taps.ToArray(), "The designed filter");
        return new(taps, Decibels.Ratio(residual, _noise)!.Value, radiation, _solver.Multiplier);
    }

    private (double Residual, double Radiation) Measure()
    {
        double change = 0;
        double radiation = 0;
        Candidate filter = _solver.Filter;
        for (int tile = 0; tile < _model.Path.Tiles; tile++)
        {
            _atMicrophones.SetProduct(filter.AntiNoise.Tile(tile), _model.Reference.Tile(tile));
            _atMicrophones.Add(_model.Cross.Tile(tile), 2);
            _atLoudspeakers.SetProduct(filter.Drive.Tile(tile), _model.Reference.Tile(tile));
            change += filter.AntiNoise.Tile(tile).Dot(_atMicrophones);
            radiation += 2 * filter.Radiated.Tile(tile).Dot(_atLoudspeakers);
        }

        return (_noise + (change / _model.Fft.Bins), radiation / _model.Fft.Bins);
    }
}
