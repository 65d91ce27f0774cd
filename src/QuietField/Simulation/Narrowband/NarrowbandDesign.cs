using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Design;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// Each controller's optimum at each frequency of a scene, and the trade-off at the frequency that the report shows.
/// </summary>
internal static class NarrowbandDesign
{
    /// <summary>Enough for a smooth curve.</summary>
    private const int TradeOffPoints = 48;

    public static Outcome Run(Scene scene, Execution execution)
    {
        NarrowbandPlan plan = scene.Narrowband!;
        execution = Footprint.Fit(scene, execution);
        int frequencies = plan.Frequencies.Length;
        Action<double> advanced = execution.Counter(frequencies);
        var results = new ControllerResult[scene.Controllers.Count * frequencies];
        bool[] illConditioned = new bool[results.Length];
        TradeOff[] tradeOffs = [];
        execution.Workers.For(frequencies, index =>
        {
            var at = new FrequencyCase(scene, plan.Frequencies[index]);
            for (int controller = 0; controller < scene.Controllers.Count; controller++)
            {
                results[(controller * frequencies) + index] = at.For(controller, own =>
                    Optimise(scene, own, at, execution.Workers.Cancellation)
                );
                illConditioned[(controller * frequencies) + index] = at.IsIllConditioned(scene.Controllers[controller]);
            }

            if (index == plan.Shown)
            {
                tradeOffs =
                [
                    .. scene
                        .Controllers.DistinctBy(own => own.KernelRegularization is null)
                        .SelectMany(own => TradeOffs(scene, own, at)),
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
        CancellationToken cancellation
    )
    {
        Tuning tuning = at.Tune(plan);
        NarrowbandOptimum best = at.Optimum(plan, tuning, at.Initial)!;
        Matrix<Complex>? covariance = Observers.AnyIn(scene) ? at.Covariance(best.Filter) : null;
        bool limited = tuning.Limit > 0;
        return new(plan, at.Frequency, tuning)
        {
            ResidualDb = best.ResidualDb,
            OptimumResidualDb = best.ResidualDb,
            RadiationW = best.Radiation,
            LimitW = limited ? tuning.Watts : null,
            PeakLimitRatio = limited ? PeakRadiation(best, at.Plant) / tuning.Limit : null,
            DriveLimitedResidualDb =
                limited && best.Radiation > 0
                    ? at.Designer(plan, at.Initial).DrivePenaltyFor(best.Radiation).ResidualDb
                    : null,
            RegionResidualDb = covariance is null ? null : at.Observers.RegionResidualDb(covariance),
            ListenerChangeDb = covariance is null ? [] : at.Observers.ListenerChangeDb(covariance),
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
                            return Try(
                                scene,
                                best.Filter,
                                scene.Rig.Perturbed(
                                    at.Frequency,
                                    at.Plant,
                                    errors,
                                    NarrowbandSimulation.TrialSeed(scene, trial)
                                )
                            );
                        }),
                ],
        };
    }

    /// <summary>The largest ε/‖x‖² over all references x.</summary>
    private static double PeakRadiation(NarrowbandOptimum best, Plant plant)
    {
        Matrix<Complex> filter = Dense.From(best.Filter);
        return Dense.Eigen(filter.AdjointTimes(Dense.From(plant.Radiation) * filter)).Values[0];
    }

    /// <summary>What a fixed filter does on a rig that it was not designed for.</summary>
    private static Trial Try(Scene scene, Complex[,] filter, Plant plant)
    {
        Matrix<Complex> signals = FrequencyCase.Signals(scene, filter, scene.InitialAmplitudes);
        Matrix<Complex> drives = signals.SubMatrix(scene.Sources.Count, filter.GetLength(0), 0, signals.ColumnCount);
        Matrix<Complex> noise =
            Dense.From(plant.Primary) * signals.SubMatrix(0, scene.Sources.Count, 0, signals.ColumnCount);
        double residual = Decibels.Ratio((noise + (Dense.From(plant.Secondary) * drives)).Power(), noise.Power()) ?? 0;
        return new(residual, drives.Dot(Dense.From(plant.Radiation) * drives), residual > Diagnosis.LouderDb);
    }

    private static IEnumerable<TradeOff> TradeOffs(Scene scene, ControllerPlan plan, FrequencyCase at)
    {
        NarrowbandDesigner designer = at.Designer(plan, at.Initial);
        double free = designer.Free().Radiation;
        if (!(free > 0))
        {
            yield break;
        }

        bool forRegion = plan.KernelRegularization is not null;
        (double, double) Point(NarrowbandOptimum best) =>
            (
                best.Radiation,
                forRegion ? at.Observers.RegionResidualDb(at.Covariance(best.Filter)) ?? 0 : best.ResidualDb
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
