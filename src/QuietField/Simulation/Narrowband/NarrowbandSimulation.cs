using QuietField.Design;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>Adapts each controller of a scene at each frequency: frequencies and trials go into lanes, and registers onto threads.</summary>
internal static class NarrowbandSimulation
{
    public static Outcome Run(Scene scene, Execution execution)
    {
        NarrowbandPlan plan = scene.Narrowband!;
        execution = Footprint.Fit(scene, execution);
        int frequencies = plan.Frequencies.Length,
            controllers = scene.Controllers.Count,
            trials = scene.Robustness?.Trials ?? 0;
        Action<double> advanced = execution.Counter((double)plan.Frames * frequencies * controllers * (1 + trials));
        var results = new ControllerResult[controllers * frequencies];
        var tunings = new Tuning[results.Length];
        bool[] illConditioned = new bool[results.Length];

        InGroups(
            frequencies,
            index => new FrequencyCase(scene, plan.Frequencies[index]),
            same: _ => false,
            (run, controller, first, cases) =>
            {
                int slot = (controller * frequencies) + first;
                LaneTask[] tasks = [.. cases.Select((at, lane) => at.For(controller, own =>
                            {
                                tunings[slot + lane] = at.Tune(own);
                                illConditioned[slot + lane] = at.IsIllConditioned(own);
                                return new LaneTask(
                                    at.Bin(own, tunings[slot + lane]),
                                    at.Plant,
                                    NoiseSeed(scene, at.Frequency, 0),
                                    scene.ModelDiffers,
                                    false
                                );
                            }))];
                LaneResult[] lanes = run.Run(scene.Controllers[controller], tasks, Observers.AnyIn(scene));
                for (int lane = 0; lane < lanes.Length; lane++)
                {
                    results[slot + lane] = cases[lane]
                        .For(controller, own => Summarise(scene, own, cases[lane], tunings[slot + lane], lanes[lane]));
                }
            }
        );

        if (scene.Robustness is { } errors)
        {
            results = [.. results.Select(result => result with { Trials = new Trial[trials] })];
            InGroups(
                frequencies * trials,
                index => new FrequencyCase(scene, plan.Frequencies[index / trials]),
                same: index => index % trials > 0,
                (run, controller, first, cases) =>
                {
                    LaneTask[] tasks =
                    [
                        .. cases.Select(
                            (at, lane) =>
                                at.For(controller, own => new LaneTask(
                                    at.Bin(own, tunings[(controller * frequencies) + ((first + lane) / trials)]),
                                    scene.Rig.Perturbed(
                                        at.Frequency,
                                        at.Plant,
                                        errors,
                                        TrialSeed(scene, (first + lane) % trials)
                                    ),
                                    NoiseSeed(scene, at.Frequency, 1 + ((first + lane) % trials)),
                                    PathDiffers: true,
                                    RadiationDiffers: true
                                ))
                        ),
                    ];
                    foreach (
                        var (lane, result) in run.Run(scene.Controllers[controller], tasks, observe: false).Index()
                    )
                    {
                        double residual = result.Final.ResidualDb ?? 0;
                        results[(controller * frequencies) + ((first + lane) / trials)].Trials![
                            (first + lane) % trials
                        ] = new(
                            residual,
                            result.Final.MeanRadiation,
                            result.Status.Restarts > 0 || residual > Diagnosis.LouderDb
                        );
                    }
                }
            );
        }

        return new(scene, IsDesign: false, results, [.. Diagnosis.Of(scene, results, illConditioned, isDesign: false)]);

        // One job for each group of lanes and controller. A group's cases are built once, and dropped when its last job has them.
        void InGroups(
            int count,
            Func<int, FrequencyCase> create,
            Func<int, bool> same,
            Action<LaneRun, int, int, FrequencyCase[]> job
        )
        {
            int width = execution.Width ?? LaneRun.WidthFor(scene, count),
                groups = (count + width - 1) / width;
            var run = new LaneRun(scene, plan, width, advanced, execution.Workers.Cancellation);
            int[] takers = new int[groups];
            Lazy<FrequencyCase[]>?[] shared =
            [
                .. Enumerable
                    .Range(0, groups)
                    .Select(group => new Lazy<FrequencyCase[]>(() =>
                    {
                        var cases = new FrequencyCase[Math.Min(width, count - (group * width))];
                        for (int lane = 0; lane < cases.Length; lane++)
                        {
                            cases[lane] =
                                lane > 0 && same((group * width) + lane)
                                    ? cases[lane - 1]
                                    : create((group * width) + lane);
                        }

                        return cases;
                    })),
            ];

            // Threads take different groups side by side, so that none waits while another builds the cases they share.
            int batch = Math.Min(execution.Workers.Threads, groups);
            execution.Workers.For((groups + batch - 1) / batch * batch * controllers, index =>
            {
                int group = (index / (batch * controllers) * batch) + (index % batch);
                if (group < groups)
                {
                    FrequencyCase[] cases = shared[group]!.Value;
                    if (Interlocked.Increment(ref takers[group]) == controllers)
                    {
                        shared[group] = null;
                    }

                    job(run, index / batch % controllers, group * width, cases);
                }
            });
        }
    }

    public static ulong TrialSeed(Scene scene, int trial) => Seeds.Mix(Seeds.Mix((ulong)scene.Seed, 0), (ulong)trial);

    /// <summary>Depends on the frequency itself, so that one frequency run alone gives what it gives in a sweep. All controllers hear the same noise.</summary>
    private static ulong NoiseSeed(Scene scene, double frequency, int trial) =>
        Seeds.Mix(Seeds.Mix((ulong)scene.Seed, BitConverter.DoubleToUInt64Bits(frequency)), (ulong)trial);

    private static ControllerResult Summarise(
        Scene scene,
        ControllerPlan plan,
        FrequencyCase at,
        Tuning tuning,
        LaneResult lane
    )
    {
        Energies final = lane.Final;
        IReadOnlyList<double> last = scene.Changes.Count == 0 ? at.Initial : scene.FinalAmplitudes;
        NarrowbandOptimum? best = at.Optimum(plan, tuning, last);
        return new(plan, at.Frequency, tuning)
        {
            ResidualDb = final.ResidualDb,
            RadiationW = final.MeanRadiation,
            LimitW = tuning.LimitWatts(plan.Method, final),
            PeakLimitRatio = tuning.Limit == 0 ? null : lane.PeakRadiation / tuning.Limit,
            OptimumResidualDb = best?.ResidualDb,
            OptimumRegionResidualDb =
                best is null || plan.KernelRegularization is null
                    ? null
                    : at.Observers.RegionResidualDb(at.Covariance(best.Filter, last)),
            RegionResidualDb = lane.Covariance is null ? null : at.Observers.RegionResidualDb(lane.Covariance),
            ListenerChangeDb = lane.Covariance is null ? [] : at.Observers.ListenerChangeDb(lane.Covariance),
            Status = lane.Status,
            Filter = lane.Filter,
            Curve = lane.Curve,
        };
    }
}
