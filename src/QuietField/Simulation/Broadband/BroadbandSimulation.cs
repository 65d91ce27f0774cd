using QuietField.Broadband;
using QuietField.Design;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>Runs or designs each controller of a broadband scene, one thread for each.</summary>
internal sealed class BroadbandSimulation(Scene scene, Execution execution)
{
    /// <summary>How long a designed filter is played, for its sound, its spectra and what the listeners hear.</summary>
    private const double AuditionSeconds = 25;

    private static readonly double[] TradeOffShares = [0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.04, 0.01];

    private readonly BroadbandCase _case = SceneException.Blame("broadband", "", () => new BroadbandCase(scene));
    private (double Regularization, BroadbandDesigner Designer)? _latest;

    private BroadbandPlan Plan => scene.Broadband!;

    private Workers Workers => Footprint.Fit(execution.Workers, _case.Bytes);

    public Outcome Run()
    {
        var tuned = scene
            .Controllers.Select(
                (_, index) =>
                    For(index, plan =>
                        plan.Tones is null ? (null, Tune(plan)) : ((Tone[]?, Tuning))ToneTuning.Of(_case, plan)
                    )
            )
            .ToArray();
        double?[] optima =
        [
            .. scene.Controllers.Select(
                (_, index) => For(index, plan => plan.Tones is null ? FinalOptimum(plan, tuned[index].Item2) : null)
            ),
        ];
        _latest = null;
        Action<double> advanced = execution.Counter((double)Plan.Samples * tuned.Length);
        return Finish(isDesign: false, Workers.Map(tuned.Length, index => For(index, plan =>
                {
                    var (tones, tuning) = tuned[index];
                    StreamingController controller = tones is null
                        ? new BroadbandController(_case.Plant.Known(), Settings(plan, tuning))
                        : new ToneController(_case.Plant.Known(), tones, plan.NarrowbandSettings(scene.ReferenceCount));
                    var run = new StreamRun(_case, controller, Plan);
                    run.Run(scene.Changes, tuning.Limit, advanced, execution.Workers.Cancellation);
                    Energies final = run.Tally.Final;
                    return new ControllerResult(plan, null, tuning)
                    {
                        ResidualDb = final.ResidualDb,
                        RadiationW = final.MeanRadiation,
                        LimitW = tuning.LimitWatts(plan.Method, final),
                        PeakLimitRatio = tuning.Limit == 0 ? null : run.Tally.Peak / tuning.Limit,
                        OptimumResidualDb = optima[index],
                        ListenerChangeDb = run.ListenerChangeDb,
                        Status = controller.Status,
                        Taps = run.Taps,
                        ToneFilters = controller is ToneController bank
                            ? [.. tones!.Select((_, tone) => bank.GetFilter(tone))]
                            : null,
                        Curve = run.Tally.Curve,
                        Sound = run.Sound,
                    };
                })));
    }

    public Outcome Design()
    {
        Action<double> advanced = execution.Counter((2 * TradeOffShares.Length) + scene.Controllers.Count);
        var designs = scene
            .Controllers.Select((_, index) => For(index, plan =>
                    {
                        Tuning tuning = Tune(plan);
                        advanced(1);
                        return (Tuning: tuning, Best: Optimum(Designer(plan), plan, tuning));
                    }))
            .ToArray();
        TradeOff[] tradeOffs = For(0, plan => TradeOffs(plan, advanced));
        _latest = null;
        ControllerResult[] results = Workers.Map(designs.Length, index => For(index, plan =>
            {
                var (tuning, best) = designs[index];
                StreamRun audition = Audition(best.Taps);
                return new ControllerResult(plan, null, tuning)
                {
                    ResidualDb = best.ResidualDb,
                    OptimumResidualDb = best.ResidualDb,
                    RadiationW = best.Radiation,
                    LimitW = tuning.Limit == 0 ? null : tuning.Watts,
                    PeakLimitRatio = tuning.Limit == 0 ? null : best.Radiation / tuning.Watts,
                    ListenerChangeDb = audition.ListenerChangeDb,
                    Taps = best.Taps,
                    Sound = audition.Sound,
                };
            }));
        return Finish(isDesign: true, results) with { TradeOffs = tradeOffs };
    }

    internal BroadbandSettings Settings(ControllerPlan plan, Tuning tuning) =>
        new(plan.Method, Plan.Taps)
        {
            Limit = tuning.Limit,
            PenaltyWeight = tuning.PenaltyWeight,
            StepSize = plan.StepSize ?? BroadbandSettings.DefaultStepSize,
            Regularization = plan.Regularization,
            DriveLimit = plan.DriveLimit,
            Watch = plan.Watch,
        };

    private static BroadbandOptimum Optimum(BroadbandDesigner designer, ControllerPlan plan, Tuning tuning) =>
        designer.Optimise(plan.Method, plan.Method == Method.Penalty ? tuning.PenaltyWeight : tuning.Limit);

    private T For<T>(int controller, Func<ControllerPlan, T> step) =>
        SceneException.Blame($"controllers.{controller + 1}", "", () => step(scene.Controllers[controller]));

    private Outcome Finish(bool isDesign, ControllerResult[] results) =>
        new(
            scene,
            isDesign,
            results,
            [
                .. _case.Plant.Shortfall is { } shortfall ? [shortfall] : Array.Empty<string>(),
                .. Diagnosis.Of(scene, results, new bool[results.Length], isDesign),
            ]
        )
        {
            BulkDelay = _case.Plant.BulkDelay,
        };

    /// <summary>The designer for the initial amplitudes. Only the latest is kept, as each is large and controllers mostly share one.</summary>
    private BroadbandDesigner Designer(ControllerPlan plan)
    {
        _latest =
            _latest?.Regularization == plan.Regularization
                ? _latest
                : (plan.Regularization, NewDesigner(scene.InitialAmplitudes, plan));
        return _latest.Value.Designer;
    }

    private BroadbandDesigner NewDesigner(
        IReadOnlyList<double> amplitudes,
        ControllerPlan plan,
        bool knowsRadiation = true
    )
    {
        BroadbandDesigner designer = _case.Designer(amplitudes, plan.Regularization, knowsRadiation);
        designer.Cancellation = execution.Workers.Cancellation;
        return designer;
    }

    private Tuning Tune(ControllerPlan plan)
    {
        BroadbandDesigner designer = Designer(plan);
        return plan.Tune(
            designer.ReferencePower,
            weight => designer.Optimise(Method.Penalty, weight).Radiation,
            watts => designer.Optimise(Method.Budget, watts / designer.ReferencePower).Multiplier
        );
    }

    private double? FinalOptimum(ControllerPlan plan, Tuning tuning)
    {
        IReadOnlyList<double> last = scene.FinalAmplitudes;
        return _case.ReferencePowers(last).Sum() > 0
            ? Optimum(
                last.SequenceEqual(scene.InitialAmplitudes) ? Designer(plan) : NewDesigner(last, plan),
                plan,
                tuning
            ).ResidualDb
            : null;
    }

    private StreamRun Audition(Responses taps)
    {
        StreamingRig rig = _case.Plant.Known() with { FeedbackPath = _case.Plant.Feedback?.ToArray() };
        var player = new BroadbandController(rig, new(Method.Nlms, Plan.Taps) { Watch = false }) { Frozen = true };
        player.SetFilter(taps.ToArray());
        var run = new StreamRun(_case, player, Plan with { Seconds = Math.Min(Plan.Seconds, AuditionSeconds) });
        run.Run([], 0, _ => { }, execution.Workers.Cancellation);
        return run;
    }

    private TradeOff[] TradeOffs(ControllerPlan plan, Action<double> advanced)
    {
        BroadbandDesigner truth = Designer(plan);
        BroadbandOptimum free = truth.Optimise(Method.Nlms, 0);
        if (!(free.Radiation > 0))
        {
            return [];
        }

        BroadbandDesigner[] designers = scene.Rig.LimitsDrive
            ? [truth]
            : [truth, NewDesigner(scene.InitialAmplitudes, plan, knowsRadiation: false)];
        BroadbandOptimum[][] families = execution.Workers.Map(designers.Length, family =>
        {
            BroadbandDesigner designer = designers[family];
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

            return points.ToArray();
        });
        return
        [
            .. families.Select(
                (points, family) =>
                    new TradeOff(
                        family == 0 ? TradeOffFamily.Radiation : TradeOffFamily.Drive,
                        ForRegion: false,
                        [
                            .. points
                                .Select(point => truth.Evaluate(point.Taps))
                                .Select(point => (point.Radiation, point.ResidualDb)),
                        ]
                    )
            ),
        ];
    }
}
