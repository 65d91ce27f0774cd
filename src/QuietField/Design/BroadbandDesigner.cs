using QuietField.Broadband;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Design;

/// <summary>A causal filter, what it achieves, and the penalty weight ν that it is optimal for.</summary>
internal sealed record BroadbandOptimum(Responses Taps, double ResidualDb, double Radiation, double Multiplier);

/// <summary>
/// Finds the best causal filter for given spectra. The normal equations are block Toeplitz and too large to form (12,288 unknowns
/// for 12 loudspeakers, 2 references and 512 taps), so they are solved by the controller's own iteration, run to convergence.
/// </summary>
internal sealed class BroadbandDesigner
{
    private const int Batch = 16;
    private const int MostBatches = 64;
    private readonly SpectralModel _model;
    private readonly FilterSolver _solver;
    private readonly Schedule _iteration;
    private readonly double _noise;
    private readonly Spectra _heard;
    private readonly Spectra _drives;
    private readonly Dictionary<(Method, double), BroadbandOptimum> _found = [];

    /// <summary>Takes a model with its spectra filled in, and the mean squares of d and x.</summary>
    public BroadbandDesigner(SpectralModel model, double regularization, double noisePower, double referencePower)
    {
        (_model, _solver) = (model, new(model, regularization));
        (_noise, ReferencePower) = (
            Require.Positive(noisePower, "The noise's power at the microphones"),
            Require.Positive(referencePower, "The references' power")
        );
        _iteration = new(_solver.Stages());
        (_heard, _drives) = (
            model.TakeTile(model.Microphones, model.References),
            model.TakeTile(model.Loudspeakers, model.References)
        );
    }

    public double ReferencePower { get; }

    public CancellationToken Cancellation { get; set; }

    /// <summary>The optimum for a method, whose bound is C or λ. A start near it saves time.</summary>
    public BroadbandOptimum Optimise(Method method, double bound, Responses? start = null)
    {
        (method, bound) = method == Method.Nlms ? (Method.Penalty, 0) : (method, bound);
        if (_found.TryGetValue((method, bound), out BroadbandOptimum? known))
        {
            return known;
        }

        (_solver.Method, _solver.Bound) = (method, bound);
        _solver.Restart(start);
        (double Cost, double Radiation) before = (double.NaN, double.NaN);
        for (int batch = 0; batch < MostBatches; batch++)
        {
            for (int i = 0; i < Batch; i++)
            {
                Cancellation.ThrowIfCancellationRequested();
                _iteration.RunAll();
            }

            // The radiation settles last, as it also depends on directions that hardly change the cost.
            (double Cost, double Radiation) now = (_noise + _solver.Cost, Measure().Radiation);
            if (
                Math.Abs(before.Cost - now.Cost) <= 2e-4 * now.Cost
                && Math.Abs(before.Radiation - now.Radiation) <= 5e-4 * now.Radiation
            )
            {
                break;
            }

            before = now;
        }

        return _found[(method, bound)] = Snapshot();
    }

    /// <summary>What any filter achieves here.</summary>
    public BroadbandOptimum Evaluate(Responses taps)
    {
        _solver.Restart(taps);
        return Snapshot();
    }

    private BroadbandOptimum Snapshot()
    {
        var (residual, radiation) = Measure();
        return new(
            Responses.From(_solver.Filter.Taps.ToArray(), "The designed filter"),
            Decibels.Ratio(residual, _noise)!.Value,
            radiation,
            _solver.Multiplier
        );
    }

    private (double Residual, double Radiation) Measure()
    {
        double change = 0,
            radiation = 0;
        FilterSolver.Candidate filter = _solver.Filter;
        for (int tile = 0; tile < _model.Path.Tiles; tile++)
        {
            _heard.SetProduct(filter.Heard.Tile(tile), _model.Reference.Tile(tile));
            _heard.SetSum(1, _heard, 2, _model.Cross.Tile(tile));
            _drives.SetProduct(filter.Drive.Tile(tile), _model.Reference.Tile(tile));
            change += filter.Heard.Tile(tile).Dot(_heard);
            radiation += 2 * filter.Radiated.Tile(tile).Dot(_drives);
        }

        return (_noise + (change / _model.Fft.Bins), radiation / _model.Fft.Bins);
    }
}
