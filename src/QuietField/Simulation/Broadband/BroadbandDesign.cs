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

    private readonly BroadbandJob _job = new(scene, execution);

    private BroadbandCase At => _job.Case;

    public Outcome Run()
    {
        Action<double> advanced = execution.Counter((2 * TradeOffShares.Length) + scene.Controllers.Count);
        var designs = _job.ForEach(plan =>
        {
            Tuning tuning = _job.Tune(plan);
            advanced(1);
            return (Tuning: tuning, Best: BroadbandJob.Optimum(_job.Designer(plan), plan, tuning));
        });
        TradeOff[] tradeOffs = _job.For(0, plan => TradeOffs(plan, advanced));
        _job.DropDesigner();
        ControllerResult[] results = _job.InParallel(index =>
            Summarise(scene.Controllers[index], designs[index].Tuning, designs[index].Best)
        );
        results = _job.WithTrials(results, (index, perturb) =>
            Try(scene.Controllers[index], designs[index].Best.Taps, perturb)
        );
        return _job.Finish(isDesign: true, results) with { TradeOffs = tradeOffs };
    }

    private ControllerResult Summarise(ControllerPlan plan, Tuning tuning, BroadbandOptimum best)
    {
        StreamRun audition = Audition(best.Taps);
        WorstSecond worst = audition.Tally.Worst;
        return new(plan, null, tuning)
        {
            ResidualDb = best.ResidualDb,
            OptimumResidualDb = best.ResidualDb,
            RadiationW = best.Radiation,
            LimitW = tuning.Limit == 0 ? null : tuning.Watts,
            PeakLimitRatio = tuning.Limit == 0 ? null : worst.Ratio / tuning.Limit,
            WorstSecondAt = worst.Start / At.Plan.SampleRate,
            ListenerChangeDb = audition.ListenerChangeDb,
            Taps = best.Taps,
            Sound = audition.Sound,
        };
    }

    /// <summary>Plays a filter with no governor, for long enough to meet every second of every source.</summary>
    private StreamRun Audition(Responses taps)
    {
        double Needed(Source source) =>
            source.Signal == Signal.RunUp
                ? At.Plan.Seconds
                : Math.Max(AuditionSeconds, 1 + ((source.Recording.Length + At.Plan.Taps) / At.Plan.SampleRate));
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
            new SimulatedPlant(At, At.Rig.Initial, []),
            player,
            At.Rig.Radiation,
            At.Rig.RadiationReach
        );
        run.Run(_ => { }, execution.Workers.Cancellation);
        return run;
    }

    private Trial Try(ControllerPlan plan, Responses taps, Func<World, World> perturb)
    {
        World world = perturb(new(scene.Rig, At.Plan.Latency));
        BroadbandOptimum result = _job.NewDesigner(plan, At.Rig.PathsOf(world), At.Rig.RadiationOf(world))
            .Evaluate(taps);
        return new(result.ResidualDb, result.Radiation, result.ResidualDb > Diagnosis.LouderDb);
    }

    private TradeOff[] TradeOffs(ControllerPlan plan, Action<double> advanced)
    {
        BroadbandDesigner truth = _job.Designer(plan);
        BroadbandOptimum free = truth.Optimise(Method.Nlms, 0);
        if (!(free.Radiation > 0))
        {
            return [];
        }

        BroadbandDesigner[] designers = scene.Rig.LimitsDrive
            ? [truth]
            : [truth, _job.NewDesigner(plan, At.Rig.Initial, radiation: null)];
        List<BroadbandOptimum> Trace(BroadbandDesigner designer)
        {
            List<BroadbandOptimum> points = [designer.Evaluate(free.Taps)];
            foreach (double share in TradeOffShares)
            {
                points.Add(
                    designer.Optimise(
                        Method.Budget,
                        share * points[0].Radiation / designer.ReferencePower,
                        points[^1].Taps
                    )
                );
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
}
