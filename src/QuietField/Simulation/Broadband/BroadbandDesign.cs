using QuietField.Broadband;
using QuietField.Design;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// Finds each controller's best fixed filter for a broadband scene, plays it, and traces the trade-off.
/// </summary>
internal sealed class BroadbandDesign(Scene scene, Execution execution)
{
    /// <summary>
    /// Steady noise is played for this long at most, which gives five seconds of sound to judge it by.
    /// </summary>
    private const double AuditionSeconds = 25;

    /// <summary>The trade-off's points, as shares of the free radiation. It bends most near silence.</summary>
    private static readonly double[] TradeOffShares = [0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.04, 0.01];

    /// <summary>
    /// The rises that are tried, as shares of the largest with no limit. The cost is steepest near 0.
    /// </summary>
    private static readonly double[] RiseShares = [0, 0.1, 0.3, 0.6];

    private readonly BroadbandJob _job = new(scene, execution);

    private BroadbandCase At => _job.Case;

    public Outcome Run()
    {
        Action<double> advanced = execution.Counter((2 * TradeOffShares.Length) + scene.Controllers.Count);
        Design[] designs = _job.ForEach(plan =>
        {
            Tuning tuning = _job.Tune(plan);
            advanced(1);
            DesignProblem problem = _job.Problem(ProblemKind.Of(plan));
            BroadbandOptimum best = problem.Optimum(plan, tuning);
            return new Design(tuning, best, RiseTradeOff(problem, plan, tuning, best));
        });
        TradeOff[] tradeOffs = _job.For(0, plan => TradeOffs(new(plan.Regularization), advanced));
        _job.DropProblem();
        ControllerResult[] results = _job.InParallel(index => Summarise(scene.Controllers[index], designs[index]));
        results = _job.WithTrials(results, (index, perturb) =>
            Try(scene.Controllers[index], designs[index].Best.Taps, perturb)
        );
        return _job.Finish(isDesign: true, results) with { TradeOffs = tradeOffs };
    }

    private ControllerResult Summarise(ControllerPlan plan, Design design)
    {
        var (tuning, best, riseTradeOff) = design;
        StreamRun audition = Audition(best.Taps, plan.LimitWindow);
        WorstSecond worst = audition.Tally.Worst;
        Heard heard = At.Field(At.Rig.Initial, isBanded: false).Hear(best.Taps, At.Rig.Receivers);
        NoiseField banded = At.Field(At.Rig.Initial, isBanded: true);
        var (before, after) = banded.Hear(
            best.Taps,
            At.Rig.Receivers.Microphones,
            new BandSplit(banded.Fft, At.Plan.SampleRate)
        );
        var rebound = ThirdOctaves.Rebound(before, after);
        return new(plan, null, tuning)
        {
            ResidualDb = heard.Microphones,
            NoiseResidualDb = audition.Tally.NoiseResidualDb,
            OptimumResidualDb = heard.Microphones,
            RadiationW = best.Radiation,
            LimitW = plan.UnderCeiling(tuning.Limit == 0 ? null : tuning.Watts),
            PeakLimitRatio = tuning.Limit == 0 ? null : worst.Ratio / tuning.Limit,
            PeakCeilingRatio = worst.Watts / plan.CeilingWatts,
            WorstSecondAt = worst.Start / At.Plan.SampleRate,
            ListenerChangeDb = heard.Listeners,
            VirtualResidualDb = heard.Virtual,
            RegionResidualDb = heard.Region,
            ReboundDb = rebound?.Decibels,
            ReboundHz = rebound?.Hertz,
            RiseTradeOff = riseTradeOff,
            Taps = best.Taps,
            Sound = audition.Sound,
        };
    }

    private (double RiseDb, double ResidualDb)[]? RiseTradeOff(
        DesignProblem problem,
        ControllerPlan plan,
        Tuning tuning,
        BroadbandOptimum best
    )
    {
        if (plan.MaxRiseDb is not double chosen)
        {
            return null;
        }

        Heard Under(double? rise) =>
            problem.Field.Hear(
                problem.Optimum(plan with { MaxRiseDb = rise }, tuning, best.Taps).Taps,
                At.Rig.Receivers
            );
        Heard free = Under(null);
        double largest = Math.Max(0, free.Listeners.Max() ?? 0);
        IEnumerable<double> rises = RiseShares
            .Select(share => share * largest)
            .Append(chosen)
            .Where(rise => rise < largest);
        return
        [
            .. rises.Order().Distinct().Select(rise => (rise, Under(rise).AtTarget(plan) ?? 0)),
            (largest, free.AtTarget(plan) ?? 0),
        ];
    }

    /// <summary>Plays a filter with no governor, for long enough to meet every second of every source.</summary>
    private StreamRun Audition(Responses taps, double window)
    {
        double Needed(Source source) =>
            source.Signal == Signal.RunUp
                ? At.Plan.Seconds
                : window
                    - 1
                    + Math.Max(AuditionSeconds, 1 + ((source.Recording.Length + At.Plan.Taps) / At.Plan.SampleRate));
        StreamingRig rig = At.Rig.Known() with
        {
            SecondaryPath = At.Rig.AtMicrophones(At.Rig.Initial.Secondary).ToArray(),
            FeedbackPath = At.Rig.Initial.Feedback?.ToArray(),
        };
        using var player = new BroadbandController(
            rig,
            new(Method.Nlms, At.Plan.Taps) { Watch = false },
            warmsUp: false
        )
        {
            Frozen = true,
        };
        player.SetFilter(taps.ToArray());
        BroadbandPlan plan = At.Plan with { Seconds = Math.Min(At.Plan.Seconds, scene.Sources.Max(Needed)) };
        var run = new StreamRun(
            plan,
            new SimulatedPlant(At, At.Rig.Initial, [], player.MaxLead),
            player,
            At.Rig.Radiation,
            At.Rig.RadiationReach,
            window
        );
        run.Run(_ => { }, execution.Workers.Cancellation);
        return run;
    }

    private Trial Try(ControllerPlan plan, Responses taps, Func<World, World> perturb)
    {
        World world = perturb(new(scene.Rig, At.Plan.Latency));
        DesignProblem problem = _job.NewProblem(
            new(plan.Regularization),
            At.Rig.PathsOf(world),
            At.Rig.RadiationOf(world)
        );
        double residual = problem.Field.Hear(taps, At.Rig.Receivers).AtTarget(plan) ?? 0;
        return new(residual, problem.Designer.Evaluate(taps).Radiation, residual > Diagnosis.LouderDb);
    }

    /// <summary>For the microphones' power, under no other limit.</summary>
    private TradeOff[] TradeOffs(ProblemKind kind, Action<double> advanced)
    {
        BroadbandDesigner truth = _job.Problem(kind).Designer;
        BroadbandOptimum free = truth.Sketch(null, null);
        if (!(free.Radiation > 0))
        {
            return [];
        }

        BroadbandDesigner[] designers = scene.Rig.LimitsDrive
            ? [truth]
            : [truth, _job.NewProblem(kind, At.Rig.Initial, radiation: null).Designer];
        List<BroadbandOptimum> Trace(BroadbandDesigner designer)
        {
            List<BroadbandOptimum> points = [designer.Evaluate(free.Taps)];
            foreach (double share in TradeOffShares)
            {
                points.Add(designer.Sketch(share * points[0].Radiation / designer.ReferencePower, points[^1].Taps));
                advanced(2.0 / designers.Length);
            }

            return points;
        }

        TradeOff Curve(List<BroadbandOptimum> points, int family) =>
            new(
                family == 0 ? TradeOffFamily.Radiation : TradeOffFamily.Drive,
                ForRegion: false,
                [
                    .. points
                        .Select(point => truth.Evaluate(point.Taps))
                        .Select(point => (point.Radiation, point.ResidualDb)),
                ]
            );
        return [.. execution.Workers.Map(designers.Length, family => Trace(designers[family])).Select(Curve)];
    }

    private sealed record Design(
        Tuning Tuning,
        BroadbandOptimum Best,
        (double RiseDb, double ResidualDb)[]? RiseTradeOff
    );
}
