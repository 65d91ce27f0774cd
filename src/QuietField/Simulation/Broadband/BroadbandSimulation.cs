using QuietField.Broadband;
using QuietField.Design;

namespace QuietField.Simulation;

/// <summary>Runs each controller of a broadband scene, and its trials, on a thread each.</summary>
internal sealed class BroadbandSimulation(Scene scene, Execution execution)
{
    private readonly BroadbandJob _job = new(scene, execution);

    private BroadbandCase At => _job.Case;

    public Outcome Run()
    {
        Setup[] setups = _job.ForEach(SetUp);
        Heard?[] optima = _job.Helped(1, () => Optima(setups));
        _job.DropProblem();
        int runs = At.Rig.States.Length + (scene.Robustness?.Trials ?? 0);
        Action<double> advanced = execution.Counter((double)At.Plan.Samples * setups.Length * runs);
        ControllerResult[] results = _job.InParallel(index =>
            Run(setups[index], advanced) with
            {
                OptimumResidualDb = optima[index]?.Microphones,
                OptimumVirtualResidualDb = setups[index].Plan.Target == Target.Virtual ? optima[index]?.Virtual : null,
                OptimumTotalPowerDb = optima[index]?.TotalPower,
                OptimumRegionResidualDb = setups[index].Plan.KernelRegularization is null
                    ? null
                    : optima[index]?.Region,
            }
        );
        results = _job.WithStates(results, (index, state) => RunIn(setups[index], state, advanced));
        return _job.Finish(
            isDesign: false,
            _job.WithTrials(results, (index, world) => Try(setups[index], world, advanced))
        );
    }

    private Setup SetUp(ControllerPlan plan)
    {
        if (plan.Tones is null)
        {
            return new(plan, _job.Tune(plan));
        }

        var (tones, tuning) = ToneTuning.Of(At, plan);
        return new(plan, tuning, tones);
    }

    /// <summary>What each controller's best fixed filter leaves over the scored window.</summary>
    private Heard?[] Optima(Setup[] setups)
    {
        var optima = new Heard?[setups.Length];
        foreach (
            var sharing in setups
                .Index()
                .Where(each => each.Item is { Tones: null, Plan.Orders: null })
                .GroupBy(each => ProblemKind.Of(each.Item.Plan))
        )
        {
            DesignProblem? problem = _job.For(sharing.First().Index, _ => _job.ScoredProblem(sharing.Key));
            foreach (var (index, setup) in sharing)
            {
                optima[index] = problem is null ? null : _job.For(index, _ => Optimum(problem, setup));
            }
        }

        foreach (var (index, setup) in setups.Index().Where(each => each.Item.Tones is not null))
        {
            optima[index] = _job.For(index, plan => ToneTuning.Optimum(At, plan, setup.Tones!));
        }

        return optima;
    }

    private static Heard Optimum(DesignProblem problem, Setup setup)
    {
        BroadbandOptimum best = problem.Optimum(setup.Plan, setup.Tuning);
        return ProblemKind.Of(setup.Plan).IsPlain
            ? new(best.ResidualDb, [], null, null)
            : problem.Hear(setup.Plan, best.Taps);
    }

    private StreamingController Create(Setup setup)
    {
        var (plan, tuning, tones) = setup;
        return plan switch
        {
            { Own: IAlgorithm own } => new OwnController(
                At.Rig.Known(),
                own,
                At.Plan.Taps,
                tuning.Limit,
                plan.BlockSize
            ),
            _ when tones is not null => new ToneController(
                At.Known(plan),
                tones,
                plan.SettingsIn(scene),
                new()
                {
                    Weighting = plan.Weighting,
                    LimitWindow = plan.LimitWindow,

                    // The scene's C is for the references' mean square, and that of tones for their peaks.
                    Limit = tuning.Limit / 2,
                }
            ),
            _ => new BroadbandController(At.Known(plan), plan.BroadbandSettings(At.Plan.Taps, tuning), warmsUp: false),
        };
    }

    private ControllerResult Run(Setup setup, Action<double> advanced)
    {
        var (plan, tuning, tones) = setup;
        using StreamingController controller = Create(setup);
        var run = new StreamRun(At, controller, plan.LimitWindow)
        {
            Site = new(At, At.Plan),
            Total = TotalPower.Meter(At, scene.FinalWorld),
            Orders = OrderMeterFor(plan),
            Trust = controller is BroadbandController ? new(At, plan.IsTraced) : null,
        };
        run.Run(advanced, execution.Workers.Cancellation);
        Energies final = run.Tally.Final;
        Heard heard = At.Rig.Receivers.Compare(run.Before, run.After);
        var rebound = run.Sound.Rebound;

        // The textbook algorithm has no guard that could notice.
        bool hasBlownUp =
            plan.Method == Method.Fxlms
            && run.Tally.LoudestSecondDb > Diagnosis.BlownUpDb
            && final.ResidualDb > Diagnosis.LouderDb;
        return new(plan, null, tuning)
        {
            ResidualDb = final.ResidualDb,
            NoiseResidualDb = run.Tally.NoiseResidualDb,
            LoudestSecondDb = run.Tally.LoudestSecondDb,
            RadiationW = final.MeanRadiation,
            LimitW = plan.UnderCeiling(tuning.LimitWatts(plan.Method, final)),
            PeakCeilingRatio = run.Tally.Worst.Watts / plan.CeilingWatts,
            PeakLimitRatio = tuning.PeakRatio(run.Tally.Worst),
            ListenerChangeDb = heard.Listeners,
            Listeners = run.Site.Listeners,
            ListenerBands = run.Site.Bands,
            Drives = run.Site.Drives(),
            VirtualResidualDb = heard.Virtual,
            RegionResidualDb = heard.Region,
            TotalPowerDb = run.Total?.ChangeDb(),
            ReboundDb = rebound?.Decibels,
            ReboundHz = rebound?.Hertz,
            Status = controller.Status with { Diverged = controller.Status.Diverged || hasBlownUp },
            Orders = run.Orders?.Levels ?? [],
            Taps = run.Taps,
            InternalModel = plan.HasLoop ? ModelOf(controller).WithoutFirstTap() : null,
            Margins = Margins(controller, run, At.Rig.Final),
            IsRestrained =
                controller
                    is BroadbandController { FilterEngine.IsRestrained: true }
                        or ToneController { ToneEngine.IsRestrained: true },
            LimiterWaste = (controller as BroadbandController)?.FilterEngine.LimiterWaste
                ?? (controller as ToneController)?.ToneEngine.LimiterWaste
                ?? 0,
            PathFactors = (controller as ToneController)
                ?.ToneEngine.Bank.Channels.Select(tone => tone.PathFactor)
                .ToArray(),
            TrackedPath = plan.TrackPaths ? ((BroadbandController)controller).FilterEngine.SecondaryPath : null,
            ToneFilters = controller is ToneController bank
                ? [.. tones!.Select((_, tone) => bank.GetFilter(tone))]
                : null,
            Curve = run.Tally.Curve,
            Trust = run.Trust?.Curve,
            Sound = run.Sound,
        };
    }

    /// <summary>A controller without orders is measured at the others', to be compared with them.</summary>
    private OrderMeter? OrderMeterFor(ControllerPlan plan) =>
        (plan.Orders ?? scene.Orders) is { Count: > 0 } orders
            ? new(At.Plan, scene.Speed!, orders, scene.Rig.MicrophoneCount)
            : null;

    private Trial Try(Setup setup, Func<World, World> perturb, Action<double> advanced)
    {
        World world = perturb(new(scene.Rig, At.Plan.Latency));
        IEnumerable<Change> changes = scene.Changes.Select(change =>
            change.World is { } later ? change with { World = perturb(later) } : change
        );
        using StreamingController controller = Create(setup);
        var plant = new SimulatedPlant(At, At.Rig.PathsOf(world), changes, controller.MaxLead);
        int reach =
            At.Rig.RadiationReach + (int)(2 * At.Plan.SampleRate * world.Flaws.Max(flaw => Math.Abs(flaw.Delay)));
        var run = new StreamRun(At.Plan, plant, controller, At.Rig.RadiationOf(world), reach)
        {
            Site = new(At, At.Plan),
            Total = setup.Plan.UsesTotalPower
                ? TotalPower.Meter(At, scene.FinalWorld is { } last ? perturb(last) : world)
                : null,
        };
        run.Run(advanced, execution.Workers.Cancellation);
        Heard heard = At.Rig.Receivers.Compare(run.Before, run.After) with { TotalPower = run.Total?.ChangeDb() };
        double residual = heard.AtTarget(setup.Plan) ?? 0;
        return new(
            residual,
            run.Tally.Final.MeanRadiation,
            controller.Status.Restarts > 0 || residual > Diagnosis.LouderDb
        )
        {
            Listeners = run.Site.Listeners,
            TotalPowerDb = heard.TotalPower,
            LimitW = setup.Tuning.LimitWatts(setup.Plan.Method, run.Tally.Final),
            ReboundDb = run.Sound.Rebound?.Decibels,
        };
    }

    /// <summary>Adapts in one state, whose paths stay as they are. The controller is told of the first.</summary>
    private StateResult RunIn(Setup setup, int state, Action<double> advanced)
    {
        using StreamingController controller = Create(setup);
        IEnumerable<Change> changes = scene.Changes.Select(change => change with { World = null });
        var plant = new SimulatedPlant(At, At.Rig.States[state], changes, controller.MaxLead);
        var run = new StreamRun(At.Plan, plant, controller, At.Rig.Radiation, At.Rig.RadiationReach);
        run.Run(advanced, execution.Workers.Cancellation);
        Heard heard = At.Rig.Receivers.Compare(run.Before, run.After);
        return new(scene.States[state].Name)
        {
            ResidualDb = run.Tally.Final.ResidualDb,
            VirtualResidualDb = heard.Virtual,
            RadiationW = run.Tally.Final.MeanRadiation,
            ReboundDb = run.Sound.Rebound?.Decibels,
            ListenerChangeDb = heard.Listeners,
            Margins = Margins(controller, run, At.Rig.States[state]),
            Diverged = controller.Status.Diverged || controller.Status.Restarts > 0,
        };
    }

    private static Signals.Responses ModelOf(StreamingController controller) =>
        ((BroadbandController)controller).FilterEngine.SecondaryPath;

    private LoopMargins? Margins(StreamingController controller, StreamRun run, TruePaths paths) =>
        run.Taps is { } taps && controller.HasLoop
            ? At.Margins(taps, ModelOf(controller), paths, execution.Workers.Cancellation)
            : null;

    /// <summary>A controller's plan with its limit, and its tones if it runs on those.</summary>
    private sealed record Setup(ControllerPlan Plan, Tuning Tuning, Tone[]? Tones = null);
}
