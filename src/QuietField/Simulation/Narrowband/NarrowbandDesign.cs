using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Design;
using QuietField.Narrowband;
using QuietField.Numerics;
using QuietField.Options;

namespace QuietField.Simulation;

/// <summary>
/// Each controller's optimum at each frequency of a scene, and the trade-off at the frequency that the report shows.
/// </summary>
internal static class NarrowbandDesign
{
    /// <summary>Enough for a smooth curve.</summary>
    private const int TradeOffPoints = 48;

    /// <summary>Fewer for the cost of protecting the listeners, as each point is a whole design.</summary>
    private const int RiseSteps = 12;

    public static Outcome Run(Scene scene, Execution execution)
    {
        NarrowbandPlan plan = scene.Narrowband!;
        execution = FrequencyCase.WithSetUp(scene, Footprint.Fit(scene, execution));
        int frequencies = plan.Frequencies.Length;
        Action<double> advanced = execution.Counter(frequencies);
        var results = new ControllerResult[scene.Controllers.Count * frequencies];
        bool[] illConditioned = new bool[results.Length];
        TradeOff[] tradeOffs = [];
        execution.Workers.For(frequencies, index =>
        {
            var at = new FrequencyCase(scene, plan.Frequencies[index]);
            var states = new NarrowbandStates(scene, at);
            for (int controller = 0; controller < scene.Controllers.Count; controller++)
            {
                results[(controller * frequencies) + index] = at.For(controller, own =>
                    Optimise(at.Scene, own, at, states, execution.Workers.Cancellation)
                );
                illConditioned[(controller * frequencies) + index] = at.IsIllConditioned(scene.Controllers[controller]);
            }

            if (index == plan.Shown)
            {
                tradeOffs =
                [
                    .. scene
                        .Controllers.Where(own => HasTradeOff(scene, own))
                        .DistinctBy(own => own.KernelRegularization is null)
                        .SelectMany(own => TradeOffs(scene, own, at, states.Joint)),
                ];
            }

            advanced(1);
        });
        return new(scene, IsDesign: true, results, [.. Diagnosis.Of(scene, results, illConditioned, isDesign: true)])
        {
            TradeOffs = tradeOffs,
        };
    }

    private static ControllerResult Optimise(
        Scene scene,
        ControllerPlan plan,
        FrequencyCase at,
        NarrowbandStates states,
        CancellationToken cancellation
    )
    {
        FrequencyCase joint = states.Joint;
        Tuning tuning = joint.Tune(plan);
        NarrowbandOptimum best = joint.Optimum(plan, tuning, joint.Initial)!;
        Matrix<Complex> covariance = at.Covariance(best.Filter);
        bool limited = tuning.Limit > 0;
        bool isVirtual = plan.Target == Target.Virtual;
        bool isShown = at.Frequency == scene.Narrowband!.Frequencies[scene.Narrowband.Shown];
        var result = new ControllerResult(plan, at.Frequency, tuning)
        {
            ResidualDb = at.ResidualDb(best),
            OptimumResidualDb = at.ResidualDb(best),
            States = states.Results(plan, best),
            RadiationW = best.Radiation,
            LimitW = plan.UnderCeiling(limited ? tuning.Watts : null),
            PeakCeilingRatio = best.Radiation / plan.CeilingWatts,
            PeakLimitRatio = limited ? PeakRadiation(best, at.Plant) / tuning.Limit : null,
            DriveLimitedResidualDb =
                limited
                && !isVirtual
                && !plan.UsesTotalPower
                && (plan.MaxRiseOfATone ?? plan.MaxReboundDb) is null
                && best.Radiation > 0
                    ? at.ResidualDb(joint.Designer(plan, joint.Initial).DrivePenaltyFor(best.Radiation))
                    : null,
            OptimumVirtualResidualDb = isVirtual ? at.Observers.VirtualResidualDb(covariance) : null,
            RiseTradeOff =
                isShown && plan.MaxRiseDb is not null ? RiseTradeOff(plan, at, joint, tuning, cancellation) : null,
            Filter = best.Filter,
            Trials = scene.Robustness is not { } errors
                ? null
                :
                [
                    .. Enumerable
                        .Range(0, errors.Trials)
                        .Select(trial =>
                        {
                            cancellation.ThrowIfCancellationRequested();
                            return Try(scene, plan, at, best.Filter, trial) with { LimitW = tuning.Watts };
                        }),
                ],
        };
        return at.Observed(result, covariance);
    }

    /// <summary>The largest ε/‖x‖² over all references x.</summary>
    private static double PeakRadiation(NarrowbandOptimum best, Plant plant)
    {
        Matrix<Complex> filter = Dense.From(best.Filter);
        return Dense.Eigen(filter.AdjointTimes(Dense.From(plant.Radiation).Times(filter))).Values[0];
    }

    /// <summary>What a fixed filter does on a rig that it was not designed for.</summary>
    private static Trial Try(Scene scene, ControllerPlan plan, FrequencyCase at, Complex[,] filter, int trial)
    {
        ulong seed = NarrowbandSimulation.TrialSeed(scene, trial);
        Plant plant = scene.Rig.Perturbed(at.Frequency, at.Plant, scene.Robustness!, seed);
        Matrix<Complex> signals = FrequencyCase.Signals(scene, filter, scene.InitialAmplitudes);
        Matrix<Complex> drives = signals.SubMatrix(scene.Sources.Count, filter.GetLength(0), 0, signals.ColumnCount);
        Matrix<Complex> noise =
            Dense.From(plant.Primary) * signals.SubMatrix(0, scene.Sources.Count, 0, signals.ColumnCount);
        double residual = Decibels.Ratio((noise + (Dense.From(plant.Secondary) * drives)).Power(), noise.Power()) ?? 0;
        double? total = RemotePlant.TotalInTrial(scene, plan, at.Frequency, trial, () => at.Covariance(filter));
        double? atTarget =
            plan.AimsAtTotalPower ? total
            : plan.Target == Target.Virtual
                ? RemotePlant.OfTrial(scene, at.Frequency, trial).ResidualDb(at.Covariance(filter))
            : residual;
        return new(residual, drives.Dot(Dense.From(plant.Radiation) * drives), atTarget > Diagnosis.LouderDb)
        {
            Listeners =
                scene.Listeners.Count == 0
                    ? []
                    : RemotePlant.ListenersInTrial(scene, at.Frequency, trial, at.Covariance(filter)),
            ReboundDb = residual,
            TotalPowerDb = total,
        };
    }

    /// <summary>What is left at the target under limits from 0 dB up to the rise that there is with none.</summary>
    private static (double RiseDb, double ResidualDb)[] RiseTradeOff(
        ControllerPlan plan,
        FrequencyCase at,
        FrequencyCase joint,
        Tuning tuning,
        CancellationToken cancellation
    )
    {
        NarrowbandDesigner designer = joint.Designer(plan, joint.Initial);
        NarrowbandOptimum Under(double? rise) => at.Optimum(designer, plan with { MaxRiseDb = rise }, tuning);
        (double, double) Point(double rise)
        {
            cancellation.ThrowIfCancellationRequested();
            NarrowbandOptimum best = Under(rise);
            double? overRegion = plan.KernelRegularization is null
                ? null
                : at.Observers.RegionResidualDb(at.Covariance(best.Filter));
            double? atVirtual =
                plan.Target == Target.Virtual ? at.Observers.VirtualResidualDb(at.Covariance(best.Filter)) : null;
            double? total = plan.AimsAtTotalPower ? at.Observers.TotalPower(at.Covariance(best.Filter))?.Db : null;
            return (rise, total ?? atVirtual ?? overRegion ?? at.ResidualDb(best));
        }

        double worst = Math.Clamp(Under(null).ListenerChangeDb.Max() ?? 0, 0, ControllerOptions.LargestRiseDb);
        return [.. Enumerable.Range(0, RiseSteps + 1).Select(i => worst * i / RiseSteps).Distinct().Select(Point)];
    }

    /// <summary>The curves over radiation are for the microphones, and for a region whose field is known.</summary>
    private static bool HasTradeOff(Scene scene, ControllerPlan plan) =>
        plan.ControllerTarget == Target.Microphones
        && (plan.KernelRegularization is null || Observers.KnowsRegion(scene));

    private static IEnumerable<TradeOff> TradeOffs(
        Scene scene,
        ControllerPlan plan,
        FrequencyCase at,
        FrequencyCase joint
    )
    {
        NarrowbandDesigner designer = joint.Designer(plan, joint.Initial);
        double free = designer.Free().Radiation;
        if (!(free > 0))
        {
            yield break;
        }

        bool forRegion = plan.KernelRegularization is not null;
        (double, double) Point(NarrowbandOptimum best) =>
            (
                best.Radiation,
                forRegion ? at.Observers.RegionResidualDb(at.Covariance(best.Filter)) ?? 0 : at.ResidualDb(best)
            );

        // The residual falls steeply as the limit nears the free radiation, so the points crowd towards both ends.
        double[] watts =
        [
            .. Enumerable
                .Range(0, TradeOffPoints)
                .Select(i => free * Math.Pow(Math.Cos(Math.PI / 2 * i / TradeOffPoints), 2)),
        ];
        yield return new(
            TradeOffFamily.Radiation,
            forRegion,
            [.. watts.Select(limit => Point(designer.Penalty(designer.PenaltyWeightFor(limit))))]
        );
        yield return new(
            TradeOffFamily.Drive,
            forRegion,
            [.. watts.Select(limit => Point(designer.DrivePenaltyFor(limit)))]
        );
        if (
            scene.Heard.Length > 1
            && scene.Sources.Any(source => source.Signal != Signal.Tone)
            && scene.Controllers.Any(own => own.Method == Method.Budget)
        )
        {
            double loosest = PeakRadiation(designer.Free(), at.Plant);
            yield return new(
                TradeOffFamily.Budget,
                forRegion,
                [.. watts.Select(limit => Point(designer.Budget(loosest * limit / free)))]
            );
        }
    }
}
