using System.Numerics;
using QuietField.Broadband.Common;
using QuietField.Design;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>What a broadband run and a design share: the case, the limits, the trials and the outcome.</summary>
/// <param name="scene">The scene.</param>
/// <param name="execution">How it is carried out.</param>
/// <param name="joinsStates">Whether its problem is one filter for all states, and not the first state alone.</param>
/// <param name="known">The scene's case, if that is at hand.</param>
internal sealed class BroadbandJob(
    Scene scene,
    Execution execution,
    bool joinsStates = false,
    BroadbandCase? known = null
)
{
    private (ProblemKind Kind, DesignProblem Problem)? _latest;

    public BroadbandCase Case { get; } = known ?? SceneException.Blame("broadband", "", () => new BroadbandCase(scene));

    /// <summary>The paths that its problem is for.</summary>
    public TruePaths[] States => joinsStates ? Case.Rig.States : [Case.Rig.Initial];

    private Workers Workers => Footprint.Fit(execution.Workers, Case.Bytes);

    /// <summary>Runs a step for one controller, and blames that controller for a refusal.</summary>
    public T For<T>(int controller, Func<ControllerPlan, T> step) =>
        SceneException.Blame($"controllers.{controller + 1}", "", () => step(scene.Controllers[controller]));

    public T[] ForEach<T>(Func<ControllerPlan, T> step) =>
        Helped(1, () => scene.Controllers.Select((_, index) => For(index, step)).ToArray());

    /// <summary>
    /// Runs one of some steps that go side by side. On a large rig, it gets its share of the other threads.
    /// </summary>
    public T Helped<T>(int sideBySide, Func<T> step)
    {
        int size = RealFft.SizeFor(2.0 * (Case.Plan.Taps + Math.Max(Case.Plan.Taps, Case.Rig.Initial.Taps)));
        bool isLarge = SpectralModel.IsWorthSharing(
            scene.Rig.LoudspeakerCount,
            scene.Rig.MicrophoneCount,
            scene.InputCount,
            size
        );
        int threads =
            Math.Min(execution.Workers.Threads, Environment.ProcessorCount) / Math.Min(sideBySide, Workers.Threads);
        using var pool = new WorkerPool(isLarge ? threads - 1 : 0);
        return step();
    }

    public T[] InParallel<T>(Func<int, T> step) =>
        Workers.Map(scene.Controllers.Count, index =>
            For(index, _ => Helped(scene.Controllers.Count, () => step(index)))
        );

    /// <summary>
    /// The problem at the start. Only the latest is kept, as each is large and most controllers share one.
    /// </summary>
    public DesignProblem Problem(ProblemKind kind)
    {
        if (_latest?.Kind != kind)
        {
            DropProblem();
            _latest = (kind, NewProblem(kind, States, Case.Rig.Radiation));
        }

        return _latest.Value.Problem;
    }

    public DesignProblem NewProblem(ProblemKind kind, TruePaths[] states, Func<double, Complex[,]>? radiation) =>
        new(
            Case,
            kind,
            new([.. states.Select(paths => Case.Field(paths, kind.IsBanded, Room(kind)))]),
            radiation,
            execution.Workers.Cancellation,
            stableIn: joinsStates ? states : null
        );

    /// <summary>The problem over the scored window; null if that is silent.</summary>
    public DesignProblem? ScoredProblem(ProblemKind kind)
    {
        if (Case.IsSteady)
        {
            return Problem(kind);
        }

        DropProblem();
        return Case.ScoredField(kind.IsBanded, Room(kind)) is { } field
            ? new(Case, kind, new([field]), Case.Rig.Radiation, execution.Workers.Cancellation, scene.FinalWorld)
            : null;
    }

    public void DropProblem() => _latest = null;

    /// <summary>
    /// A ratio is of what the best filter for the controller's cost radiates, with no limit of any kind.
    /// </summary>
    public Tuning Tune(ControllerPlan plan, DesignProblem? problem = null)
    {
        if (plan.Orders is not null)
        {
            return OrderDesign.Tune(Case, plan, execution.Workers.Cancellation);
        }

        BroadbandDesigner designer = (problem ?? Problem(ProblemKind.Of(plan))).Designer;
        return plan.Tune(
            designer.ReferencePower,
            weight => designer.Optimise(Method.Penalty, weight).Radiation,
            watts => designer.Optimise(Method.Budget, watts / designer.ReferencePower).Multiplier
        );
    }

    /// <summary>Adds the scene's robustness trials, if it has any.</summary>
    /// <param name="results">One for each controller.</param>
    /// <param name="attempt">Tries a controller, given what that trial's errors make of a world.</param>
    public ControllerResult[] WithTrials(ControllerResult[] results, Func<int, Func<World, World>, Trial> attempt)
    {
        if (scene.Robustness is not { } errors)
        {
            return results;
        }

        // No causal path turns every frequency by one angle, so a phase error is the delay that does at the mean one.
        var spectrum = Case.NoiseSpectrum();
        double frequency = spectrum.Sum(bin => bin.Frequency * bin.Density) / spectrum.Sum(bin => bin.Density);
        World Perturb(World world, int trial)
        {
            var (rig, drawn) = world.Rig.Perturbed(errors, NarrowbandSimulation.TrialSeed(scene, trial));
            return new(rig, world.Latency)
            {
                Flaws = [.. drawn.Select(error => new Flaw(error.Gain, -error.Phase / (2 * Math.PI * frequency)))],
            };
        }

        Trial[] trials = Workers.Map(results.Length * errors.Trials, index =>
        {
            var (controller, trial) = Math.DivRem(index, errors.Trials);
            return For(controller, _ => attempt(controller, world => Perturb(world, trial)));
        });
        return [.. results.Zip(trials.Chunk(errors.Trials), (result, own) => result with { Trials = own })];
    }

    /// <summary>Adds the scene's states, if it has any, to results that are for the first.</summary>
    /// <param name="results">One for each controller.</param>
    /// <param name="attempt">Tries a controller in one of the others.</param>
    public ControllerResult[] WithStates(ControllerResult[] results, Func<int, int, StateResult> attempt)
    {
        int count = scene.States.Count;
        StateResult[] states = Workers.Map(results.Length * count, index =>
        {
            var (controller, state) = Math.DivRem(index, count);
            return state == 0
                ? StateResult.Of(scene.States[0].Name, results[controller])
                : For(controller, _ => attempt(controller, state));
        });
        return count == 0
            ? results
            : [.. results.Zip(states.Chunk(count), (result, own) => result with { States = own })];
    }

    /// <summary>The length of filter that a problem's grid must be for.</summary>
    private int Room(ProblemKind kind) =>
        kind.UsesTotalPower ? new TotalPower(Case).Room(Case.Plan.Taps) : Case.Plan.Taps;

    public Outcome Finish(bool isDesign, ControllerResult[] results)
    {
        string[] shortfall = Case.Rig.Shortfall is { } warning ? [warning] : [];
        return new(
            scene,
            isDesign,
            results,
            [.. shortfall, .. Diagnosis.Of(scene, results, new bool[results.Length], isDesign)]
        )
        {
            Cases = [.. results.Select(_ => Case)],
            BulkDelay = Case.Rig.BulkDelay,
            Coherence = scene is { IsRecorded: true, Heard.Length: > 0 } ? Coherence.Of(scene) : null,
        };
    }
}
