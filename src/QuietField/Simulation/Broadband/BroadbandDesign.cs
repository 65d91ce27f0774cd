using QuietField.Broadband;
using QuietField.Design;
using QuietField.Numerics;
using QuietField.Signals;
using static System.FormattableString;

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

    /// <summary>A howl is played through amplifiers that clip at this many times the drive without it.</summary>
    private const double HowlHeadroom = 10;

    /// <summary>
    /// Feedback that moves the residual, or raises the radiation, by less than this is not worth a warning.
    /// </summary>
    private const double NotableLoopDb = 0.5;

    /// <summary>One correction of the aim is enough as a rule. Its margin covers the solver's tolerance.</summary>
    private const int MostCorrections = 3;
    private const double CorrectionMarginDb = 0.005;

    /// <summary>The trade-off's points, as shares of the free radiation. It bends most near silence.</summary>
    private static readonly double[] TradeOffShares = [0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.04, 0.01];

    /// <summary>
    /// The rises that are tried, as shares of the largest with no limit. The cost is steepest near 0.
    /// </summary>
    private static readonly double[] RiseShares = [0, 0.1, 0.3, 0.6];

    private readonly BroadbandJob _job = new(scene, execution, joinsStates: true);

    private BroadbandCase At => _job.Case;

    public Outcome Run()
    {
        Action<double> advanced = execution.Counter(
            (2 * TradeOffShares.Length) + (scene.Controllers.Count * (1 + scene.States.Count))
        );
        var states = new BroadbandStates(
            _job,
            (plan, problem) =>
            {
                advanced(1);
                return Optimum(problem, plan, _job.Tune(plan, problem)).Taps;
            },
            execution.Workers.Cancellation
        );
        Design[] designs = _job.ForEach(plan =>
        {
            Tuning tuning = _job.Tune(plan);
            advanced(1);
            DesignProblem problem = _job.Problem(ProblemKind.Of(plan));
            BroadbandOptimum best = Optimum(problem, plan, tuning);
            return new Design(tuning, best, RiseTradeOff(problem, plan, tuning, best));
        });
        TradeOff[] tradeOffs = _job.For(0, plan =>
            TradeOffs(new(plan.Regularization) { Uncertainty = plan.Uncertainty }, advanced)
        );
        _job.DropProblem();
        ControllerResult[] results = _job.InParallel(index =>
            Summarise(scene.Controllers[index], designs[index]) with
            {
                States = states.Results(scene.Controllers[index], designs[index].Best.Taps),
            }
        );
        results = _job.WithTrials(results, (index, perturb) => Try(scene.Controllers[index], designs[index], perturb));
        Outcome outcome = _job.Finish(isDesign: true, results);
        return outcome with
        {
            TradeOffs = tradeOffs,
            Warnings = [.. results.Zip(designs, LoopWarning).OfType<string>(), .. outcome.Warnings],
        };
    }

    /// <summary>
    /// The solver's A-weighted levels are from smoothed spectra. If the true ones pass the limit, it aims that much
    /// lower.
    /// </summary>
    private BroadbandOptimum Optimum(DesignProblem problem, ControllerPlan plan, Tuning tuning)
    {
        BroadbandOptimum best = problem.Optimum(plan, tuning);
        double? aim = plan.MaxRiseDba;
        for (int attempt = 0; attempt < MostCorrections && aim > 0; attempt++)
        {
            double? rise = problem
                .States.SelectMany(paths => At.ListenerLevels(paths, best.Taps))
                .Max(level => level.ChangeDba);
            if (rise - plan.MaxRiseDba is not (> 0 and double excess))
            {
                break;
            }

            aim = Math.Max(0, aim.Value - excess - CorrectionMarginDb);
            best = problem.Optimum(plan with { MaxRiseDba = aim }, tuning, best.Taps);
        }

        return best;
    }

    private ControllerResult Summarise(ControllerPlan plan, Design design)
    {
        var (tuning, best, riseTradeOff) = design;
        var played = PlayedFilter.Of(At, At.Rig.Initial, best.Taps, execution.Workers.Cancellation);
        StreamRun audition = Audition(best.Taps, plan.LimitWindow, howls: played is null);
        var result = new ControllerResult(plan, null, tuning)
        {
            LimitW = plan.UnderCeiling(tuning.Limit == 0 ? null : tuning.Watts),
            RiseTradeOff = riseTradeOff,
            Taps = best.Taps,
            InternalModel = plan.HasLoop ? At.Rig.AtMicrophones(At.Rig.Initial.Secondary).WithoutFirstTap() : null,
            Margins = At.Margins(best.Taps, At.Rig.Initial, execution.Workers.Cancellation),
            Sound = audition.Sound,
        };
        if (played is null)
        {
            return result with
            {
                ResidualDb = double.PositiveInfinity,
                RadiationW = double.PositiveInfinity,
                Listeners = Howling(At.Rig.Initial, best.Taps),
                ListenerChangeDb = [.. scene.Listeners.Select(_ => (double?)double.PositiveInfinity)],
            };
        }

        WorstSecond worst = audition.Tally.Worst;
        Heard heard = played.Hear();
        var rebound = played.Rebound();
        return result with
        {
            ResidualDb = heard.Microphones,
            NoiseResidualDb = audition.Tally.NoiseResidualDb,
            OptimumResidualDb = heard.Microphones,
            RadiationW = best.Radiation * played.RadiationFactor(At.Rig.Radiation),
            PeakLimitRatio = tuning.PeakRatio(worst),
            PeakCeilingRatio = worst.Watts / plan.CeilingWatts,
            WorstSecondAt = worst.Start / At.Plan.SampleRate,
            ListenerChangeDb = heard.Listeners,
            Listeners = played.Listeners(),
            ListenerBands = audition.Site!.Bands,
            Drives = audition.Site.Drives(),
            VirtualResidualDb = heard.Virtual,
            RegionResidualDb = heard.Region,
            TotalPowerDb = played.TotalPowerDb(),
            ReboundDb = rebound?.Decibels,
            ReboundHz = rebound?.Hertz,
        };
    }

    /// <summary>Says what feedback that is not subtracted does to a filter, which is designed as if it were.</summary>
    private string? LoopWarning(ControllerResult result, Design design)
    {
        if (At.Plan is not { Feedback: true, Neutralize: false } || At.Plan.Structure == ControlStructure.Feedback)
        {
            return null;
        }

        double? gain = Feedback.Of(scene)!.LoopGain(result);
        double? subtracted = At.Field(At.Rig.Initial, isBanded: false)
            .Hear(design.Best.Taps, At.Rig.Receivers)
            .Microphones;
        double excess = result.RadiationW / design.Best.Radiation;
        string effect = Feedback.Howls(result)
            ? "the loop is unstable, so the filter howls and has no residual"
            : Invariant(
                $"the filter leaves {result.ResidualDb:0.0} dB, and radiates {excess:0.0#} times as much as designed"
            );
        return
            Math.Abs(result.ResidualDb - subtracted ?? 0) < NotableLoopDb && !(excess > Decibels.ToPower(NotableLoopDb))
            ? null
            : Invariant($"{result.Controller}: the references hear the loudspeakers, with a loop gain of {gain:0.0#}, ")
                + $"and nothing subtracts that: {effect}. "
                + Invariant($"With neutralize = true it leaves {subtracted:0.0} dB, and the trade-offs are for that.");
    }

    private static (double RiseDb, double ResidualDb)[]? RiseTradeOff(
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

        Heard Under(double? rise, TruePaths? paths = null) =>
            problem.Hear(plan, problem.Optimum(plan with { MaxRiseDb = rise }, tuning, best.Taps).Taps, paths);
        Heard free = Under(null);
        double largest = Math.Max(0, problem.States.Max(paths => Under(null, paths).Listeners.Max()) ?? 0);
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

    /// <summary>Plays a filter with no gain control, for long enough to meet every second of every source.</summary>
    private StreamRun Audition(Responses taps, double window, bool howls)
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
        };
        double usualDrive = Math.Sqrt(
            At.ReferencePowers(scene.InitialAmplitudes).Sum() * taps.Values.Sum(tap => tap * tap)
        );
        using var player = new BroadbandController(
            rig,
            new(Method.Nlms, At.Plan.Taps)
            {
                Structure = At.Plan.Structure,
                Watch = false,
                DriveLimit = howls ? HowlHeadroom * usualDrive : null,
            },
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
        )
        {
            Site = new(At, plan),
        };
        run.Run(_ => { }, execution.Workers.Cancellation);
        return run;
    }

    private Trial Try(ControllerPlan plan, Design design, Func<World, World> perturb)
    {
        Responses taps = design.Best.Taps;
        World world = perturb(new(scene.Rig, At.Plan.Latency));
        TruePaths paths = At.Rig.PathsOf(world);
        if (PlayedFilter.Of(At, paths, taps, execution.Workers.Cancellation) is not { } played)
        {
            return new(double.PositiveInfinity, double.PositiveInfinity, Diverged: true)
            {
                Listeners = Howling(paths, taps),
                LimitW = design.Tuning.Watts,
                ReboundDb = double.PositiveInfinity,
                TotalPowerDb = double.PositiveInfinity,
            };
        }

        DesignProblem problem = _job.NewProblem(new(plan.Regularization), [paths], At.Rig.RadiationOf(world));
        double? total = plan.UsesTotalPower ? played.TotalPowerDb(world) : null;
        double residual = (played.Hear(problem.Field) with { TotalPower = total }).AtTarget(plan) ?? 0;
        double watts = problem.Designer.Evaluate(taps).Radiation * played.RadiationFactor(At.Rig.RadiationOf(world));
        return new(residual, watts, residual > Diagnosis.LouderDb)
        {
            Listeners = played.Listeners(),
            LimitW = design.Tuning.Watts,
            TotalPowerDb = total,
            ReboundDb = plan.MaxReboundDb is null ? null : played.Rebound()?.Decibels,
        };
    }

    private ListenerLevel[] Howling(TruePaths paths, Responses taps) =>
        [.. At.ListenerLevels(paths, taps).Select(level => level.Howling)];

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
            : [truth, _job.NewProblem(kind, _job.States, radiation: null).Designer];
        BroadbandDesigner first =
            scene.States.Count == 0 ? truth : _job.NewProblem(kind, [At.Rig.Initial], At.Rig.Radiation).Designer;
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
                        .Select(point => first.Evaluate(point.Taps))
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
