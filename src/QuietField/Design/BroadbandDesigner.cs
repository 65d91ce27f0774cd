using QuietField.Broadband.Common;
using QuietField.Broadband.Optimisation;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Design;

/// <summary>A causal filter, what it achieves, and the penalty weight ν that it is optimal for.</summary>
internal sealed record BroadbandOptimum(Responses Taps, double ResidualDb, double Radiation, double Multiplier);

/// <summary>The most that an objective's listeners, bands and total power may rise; null for no limit.</summary>
internal readonly record struct LevelLimits(
    double? RiseDb,
    double? ReboundDb,
    double? RiseDba = null,
    double? TotalDb = null
);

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

    /// <summary>A point on a curve needs no more than a fiftieth of a decibel.</summary>
    private const double SketchTolerance = 5e-3;

    /// <summary>A ranking does not wait for the last tenths of a decibel, nor for the limits on levels.</summary>
    private const int MostSketchBatches = 4;

    /// <summary>A loop's multipliers never quite rest, and move the cost by about a hundredth of a decibel.</summary>
    private const double LoopTolerance = 2e-3;

    /// <summary>Limits on levels take longer, as their multipliers must settle too.</summary>
    private const int MostLimitedBatches = 256;

    /// <summary>No level may end above its limit by more than this share, 0.002 dB.</summary>
    private const double LevelTolerance = 5e-4;

    private readonly SpectralModel _model;
    private readonly FilterSolver _solver;
    private readonly Schedule _iteration;
    private readonly double _noise;
    private readonly double _silentCost;
    private readonly Spectra _atLoudspeakers;
    private readonly Dictionary<(Method, double, LevelLimits), BroadbandOptimum> _found = [];

    /// <summary>
    /// Takes a model and an objective with their spectra filled in, the mean squares of d and x, and the cost of
    /// silence.
    /// </summary>
    public BroadbandDesigner(
        SpectralModel model,
        double regularization,
        double noisePower,
        double referencePower,
        Objective objective,
        double silentCost
    )
    {
        model.RequirePath();
        _model = model;
        _solver = new(model, regularization, objective);
        _noise = Require.Positive(noisePower, "The noise's power at the microphones");
        _silentCost = Require.Positive(silentCost, "The noise's power at the target");
        ReferencePower = Require.Positive(referencePower, "The references' power");
        _iteration = new(_solver.Stages());
        _atLoudspeakers = model.TakeTile(model.Loudspeakers, model.References);
    }

    public double ReferencePower { get; }

    public CancellationToken Cancellation { get; init; }

    /// <summary>Whether every optimum is found only as exactly as a curve or a ranking needs it.</summary>
    public bool Sketches { get; set; }

    /// <summary>The optimum for a method, whose bound is C or λ. A start near it saves time.</summary>
    public BroadbandOptimum Optimise(Method method, double bound, Responses? start = null, LevelLimits levels = default)
    {
        bool isFree = method is Method.Nlms or Method.Fxlms;
        var problem = (Method: isFree ? Method.Penalty : method, Bound: isFree ? 0 : bound, levels);
        if (_found.TryGetValue(problem, out BroadbandOptimum? known))
        {
            return known;
        }

        _solver.Method = problem.Method;
        _solver.Bound = problem.Bound;
        _solver.PenaltyWeight = problem.Method == Method.Penalty ? problem.Bound : 0;
        ListenerSplit.Limit(_solver.Objective.Rise, levels.RiseDb, levels.RiseDba);
        _solver.Objective.Total?.Factor = levels.TotalDb is double total ? Decibels.ToPower(total) : null;
        foreach (LevelLimit limit in _solver.Objective.Rebounds)
        {
            limit.Factor = levels.ReboundDb is double rebound ? Decibels.ToPower(rebound) : null;
        }

        _solver.Restart(start);
        int batches = levels == default ? MostBatches : MostLimitedBatches;
        return _found[problem] =
            _solver.Objective.Margin is not null ? Converge(batches, LoopTolerance, LoopTolerance)
            : Sketches ? Converge(MostSketchBatches, SketchTolerance, double.PositiveInfinity)
            : Converge(batches, CostTolerance, RadiationTolerance);
    }

    /// <summary>The best filter within a limit C, or with none, as exactly as a curve needs it.</summary>
    public BroadbandOptimum Sketch(double? limit, Responses? start)
    {
        if (limit is null && _found.TryGetValue((Method.Penalty, 0, default), out BroadbandOptimum? known))
        {
            return known;
        }

        _solver.Method = limit is null ? Method.Penalty : Method.Budget;
        _solver.Bound = limit ?? 0;
        _solver.PenaltyWeight = 0;
        _solver.Restart(start);
        return Converge(MostBatches, SketchTolerance, double.PositiveInfinity);
    }

    /// <summary>What any filter achieves here.</summary>
    public BroadbandOptimum Evaluate(Responses taps)
    {
        _solver.Restart(taps);
        return Snapshot();
    }

    /// <summary>Iterates, and gives the latest filter that keeps any loop stable. Silence always does.</summary>
    private BroadbandOptimum Converge(int mostBatches, double costTolerance, double radiationTolerance)
    {
        var latest = new BroadbandOptimum(new(_model.Loudspeakers, _model.References, _model.Taps), 0, 0, 0);
        double lastCost = double.NaN;
        double lastRadiation = double.NaN;
        for (int batch = 0; batch < mostBatches; batch++)
        {
            for (int i = 0; i < Batch; i++)
            {
                Cancellation.ThrowIfCancellationRequested();
                _iteration.RunAll();
            }

            if (_solver.Objective.Margin is { IsMet: false })
            {
                continue;
            }

            latest = Snapshot();
            double cost = _silentCost + _solver.Objective.Change;
            LevelLimit[] limits = _solver.Objective.Limits;
            double radiation = latest.Radiation;
            if (
                Math.Abs(lastCost - cost) <= costTolerance * cost
                && !(Math.Abs(lastRadiation - radiation) > radiationTolerance * radiation)
                && limits.All(limit => limit.Violation <= LevelTolerance && limit.Gap <= LevelTolerance * cost)
            )
            {
                break;
            }

            lastCost = cost;
            lastRadiation = radiation;
        }

        return latest;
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
            Spectra atMicrophones = _solver.Objective.Microphones.Correlate(tile, filter.AntiNoise.Tile(tile));
            atMicrophones.Add(_model.Cross.Tile(tile), 2);
            _atLoudspeakers.SetProduct(filter.Drive.Tile(tile), _model.Reference.Tile(tile));
            change += filter.AntiNoise.Tile(tile).Dot(atMicrophones);
            radiation += 2 * filter.Radiated.Tile(tile).Dot(_atLoudspeakers);
        }

        return (_noise + (change / _model.Fft.Bins), radiation / _model.Fft.Bins);
    }
}
