using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// Adapts each controller of a scene at each frequency. Frequencies and trials go into lanes, and registers onto
/// threads.
/// </summary>
internal sealed class NarrowbandSimulation
{
    private readonly Scene _scene;
    private readonly NarrowbandPlan _plan;
    private readonly Execution _execution;
    private readonly Action<double> _advanced;
    private readonly int _trials;

    // Controller by controller, and frequency by frequency within each.
    private readonly ControllerResult[] _results;
    private readonly Tuning[] _tunings;
    private readonly bool[] _illConditioned;

    private NarrowbandSimulation(Scene scene, Execution execution)
    {
        _scene = scene;
        _plan = scene.Narrowband!;
        _execution = FrequencyCase.WithSetUp(scene, Footprint.Fit(scene, execution));
        _trials = scene.Robustness?.Trials ?? 0;
        _results = new ControllerResult[scene.Controllers.Count * _plan.Frequencies.Length];
        _tunings = new Tuning[_results.Length];
        _illConditioned = new bool[_results.Length];
        _advanced = _execution.Counter(
            (double)_plan.Frames * _results.Length * (Math.Max(1, scene.States.Count) + _trials)
        );
    }

    /// <summary>Runs one controller on a group of problems, of which the first has this index.</summary>
    private delegate void GroupJob(LaneRun run, int controller, int first, FrequencyCase[] cases);

    public static Outcome Run(Scene scene, Execution execution) => new NarrowbandSimulation(scene, execution).Run();

    public static ulong TrialSeed(Scene scene, int trial) => Seeds.Mix(Seeds.Mix((ulong)scene.Seed, 0), (ulong)trial);

    /// <summary>
    /// Depends on the frequency itself, so that one frequency run alone gives what it gives in a sweep. All controllers
    /// hear the same noise.
    /// </summary>
    private static ulong NoiseSeed(Scene scene, double frequency, int trial) =>
        Seeds.Mix(Seeds.Mix((ulong)scene.Seed, BitConverter.DoubleToUInt64Bits(frequency)), (ulong)trial);

    private Outcome Run()
    {
        InGroups(eachFrequency: 1, (run, controller, first, cases) =>
        {
            if (_scene.Controllers[controller].Own is null)
            {
                RunNominal(run, controller, first, cases);
            }
        });

        // A program's own algorithm gets every frequency in each call.
        foreach (var (controller, _) in _scene.Controllers.Index().Where(each => each.Item.Own is not null))
        {
            var run = new LaneRun(_scene, _plan, OwnPlant.Width, _advanced, _execution.Workers.Cancellation);
            RunNominal(run, controller, 0, Cases(0, _plan.Frequencies.Length, eachFrequency: 1));
        }

        if (_scene.Robustness is not null)
        {
            for (int slot = 0; slot < _results.Length; slot++)
            {
                _results[slot] = _results[slot] with { Trials = new Trial[_trials] };
            }

            InGroups(_trials, RunTrials);
        }

        if (_scene.States.Count > 0)
        {
            foreach (ref ControllerResult result in _results.AsSpan())
            {
                StateResult first = StateResult.Of(_scene.States[0].Name, result);
                result = result with { States = Enumerable.Repeat(first, _scene.States.Count).ToArray() };
            }

            InGroups(_scene.States.Count - 1, RunStates);
        }

        string[] warnings = [.. Diagnosis.Of(_scene, _results, _illConditioned, isDesign: false)];
        return new(_scene, IsDesign: false, _results, warnings);
    }

    private int Slot(int controller, int frequency) => (controller * _plan.Frequencies.Length) + frequency;

    private void RunNominal(LaneRun run, int controller, int first, FrequencyCase[] cases)
    {
        var tasks = new LaneTask[cases.Length];
        foreach (var (lane, at) in cases.Index())
        {
            int slot = Slot(controller, first + lane);
            _tunings[slot] = at.For(controller, at.Tune);
            _illConditioned[slot] = at.For(controller, at.IsIllConditioned);
            tasks[lane] = new(
                at.For(controller, own => at.Bin(own, _tunings[slot])),
                at.Plant,
                NoiseSeed(_scene, at.Frequency, 0),
                PathDiffers: _scene.ModelDiffers,
                RadiationDiffers: false
            )
            {
                Shares = _scene.SharesAt(at.Frequency),
                Target = at.Observers.HasTarget ? at.Observers : null,
            };
        }

        LaneResult[] lanes = run.Run(_scene.Controllers[controller], tasks, observe: true);
        foreach (var (lane, at) in cases.Index())
        {
            int slot = Slot(controller, first + lane);
            _results[slot] = at.For(controller, own => Summarise(own, at, _tunings[slot], lanes[lane]));
        }
    }

    private void RunTrials(LaneRun run, int controller, int first, FrequencyCase[] cases)
    {
        var tasks = new LaneTask[cases.Length];
        foreach (var (lane, at) in cases.Index())
        {
            var (frequency, trial) = Math.DivRem(first + lane, _trials);
            tasks[lane] = at.For(controller, own => new LaneTask(
                at.Bin(own, _tunings[Slot(controller, frequency)]),
                _scene.Rig.Perturbed(at.Frequency, at.Plant, _scene.Robustness!, TrialSeed(_scene, trial)),
                NoiseSeed(_scene, at.Frequency, 1 + trial),
                PathDiffers: true,
                RadiationDiffers: true
            )
            {
                Shares = _scene.SharesAt(at.Frequency),
            });
        }

        ControllerPlan plan = _scene.Controllers[controller];
        bool isVirtual = plan.Target == Target.Virtual;
        bool hasListeners = _scene.Listeners.Count > 0;
        foreach (
            var (lane, result) in run.Run(plan, tasks, observe: isVirtual || hasListeners || plan.UsesTotalPower)
                .Index()
        )
        {
            var (frequency, trial) = Math.DivRem(first + lane, _trials);
            double residual = result.Final.ResidualDb ?? 0;
            double? total = RemotePlant.TotalInTrial(_scene, plan, cases[lane].Frequency, trial, () =>
                result.Covariance!
            );
            double? atTarget =
                plan.AimsAtTotalPower ? total
                : isVirtual ? RemotePlant.OfTrial(_scene, cases[lane].Frequency, trial).ResidualDb(result.Covariance!)
                : residual;
            bool diverged = result.Status.Restarts > 0 || atTarget > Diagnosis.LouderDb;
            _results[Slot(controller, frequency)].Trials![trial] = new(residual, result.Final.MeanRadiation, diverged)
            {
                Listeners = hasListeners
                    ? RemotePlant.ListenersInTrial(_scene, cases[lane].Frequency, trial, result.Covariance!)
                    : [],
                LimitW = _tunings[Slot(controller, frequency)]
                    .LimitWatts(_scene.Controllers[controller].Method, result.Final),
                ReboundDb = residual,
                TotalPowerDb = total,
            };
        }
    }

    /// <summary>Adapts in each state after the first, whose model and calibration the controller keeps.</summary>
    private void RunStates(LaneRun run, int controller, int first, FrequencyCase[] cases)
    {
        int others = _scene.States.Count - 1;
        RigState State(int lane) => _scene.States[1 + ((first + lane) % others)];
        int SlotOf(int lane) => Slot(controller, (first + lane) / others);
        FrequencyCase[] states =
        [
            .. cases.Select((at, lane) => new FrequencyCase(State(lane).In(_scene), at.Frequency)),
        ];
        LaneTask Task(FrequencyCase at, int lane) =>
            new(
                at.For(controller, own => at.Bin(own, _tunings[SlotOf(lane)])),
                states[lane].Plant,
                NoiseSeed(_scene, at.Frequency, 0),
                PathDiffers: true,
                RadiationDiffers: false
            )
            {
                Shares = _scene.SharesAt(at.Frequency),
            };
        foreach (var (lane, result) in run.Run(_scene.Controllers[controller], [.. cases.Select(Task)], true).Index())
        {
            StateResult heard = NarrowbandStates.Observed(State(lane).Name, states[lane], result.Covariance!);
            ((StateResult[])_results[SlotOf(lane)].States)[1 + ((first + lane) % others)] = heard with
            {
                ResidualDb = result.Final.ResidualDb,
                RadiationW = result.Final.MeanRadiation,
                Diverged = result.Status.Diverged || result.Status.Restarts > 0,
            };
        }
    }

    /// <summary>
    /// One job for each group of lanes and controller. A group's cases are built once, and dropped when its last job
    /// has them.
    /// </summary>
    private void InGroups(int eachFrequency, GroupJob job)
    {
        int count = _plan.Frequencies.Length * eachFrequency;
        int controllers = _scene.Controllers.Count;
        int width = _execution.Width ?? LaneRun.WidthFor(_scene, count);
        int groups = (count + width - 1) / width;
        var run = new LaneRun(_scene, _plan, width, _advanced, _execution.Workers.Cancellation);
        int[] takers = new int[groups];
        var shared = new Lazy<FrequencyCase[]>?[groups];
        for (int group = 0; group < groups; group++)
        {
            int first = group * width;
            shared[group] = new(() => Cases(first, Math.Min(width, count - first), eachFrequency));
        }

        // Threads take different groups side by side, so that none waits while another builds the cases they share.
        int batch = Math.Min(_execution.Workers.Threads, groups);
        _execution.Workers.For((groups + batch - 1) / batch * batch * controllers, index =>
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

    /// <summary>The cases of some successive problems. Those at one frequency share theirs.</summary>
    private FrequencyCase[] Cases(int first, int count, int eachFrequency)
    {
        var cases = new FrequencyCase[count];
        for (int lane = 0; lane < count; lane++)
        {
            var (frequency, repeat) = Math.DivRem(first + lane, eachFrequency);
            cases[lane] = lane > 0 && repeat > 0 ? cases[lane - 1] : new(_scene, _plan.Frequencies[frequency]);
        }

        return cases;
    }

    private static ControllerResult Summarise(ControllerPlan plan, FrequencyCase at, Tuning tuning, LaneResult lane)
    {
        Energies final = lane.Final;
        var best = new ReachableOptimum(at.Scene, plan, at, tuning).OverFinalWindow();
        var result = new ControllerResult(plan, at.Frequency, tuning)
        {
            ResidualDb = final.ResidualDb,
            RadiationW = final.MeanRadiation,
            LimitW = plan.UnderCeiling(tuning.LimitWatts(plan.Method, final)),
            PeakLimitRatio = tuning.Limit == 0 ? null : lane.PeakRadiation / tuning.Limit,
            PeakCeilingRatio = lane.PeakWatts / plan.CeilingWatts,
            OptimumResidualDb = best.ResidualDb,
            OptimumRegionResidualDb = best.RegionResidualDb,
            OptimumVirtualResidualDb = best.VirtualResidualDb,
            OptimumTotalPowerDb = best.TotalPowerDb,
            Status = lane.Status,
            Filter = lane.Filter,
            Covariance = lane.Filter is null ? lane.Covariance!.ToArray() : null,
            Curve = lane.Curve,
        };
        return at.Observed(result, lane.Covariance!);
    }
}
