using System.Collections.Concurrent;
using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Acoustics;
using QuietField.Broadband;
using QuietField.Broadband.Common;
using QuietField.Broadband.Optimisation;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// A scene's rig at the controller's sample rate: what is true at each time, and what controllers are told.
/// </summary>
internal sealed partial class BroadbandRig
{
    /// <summary>The high-pass of directional loudspeakers has rung out after this many cycles of its corner.</summary>
    private const double HighPassCycles = 2.5;

    private readonly Scene _scene;
    private readonly Rig _radiating;
    private readonly int _headStart;
    private readonly ConcurrentDictionary<double, Complex[,]> _surfaceRadiation = new();
    private readonly ConcurrentDictionary<double, RegionWeight> _regionWeights = new();
    private readonly Dictionary<World, TruePaths> _changed = new(ReferenceEqualityComparer.Instance);

    public BroadbandRig(Scene scene)
    {
        _scene = scene;
        Receivers = new(scene);
        Rig rig = scene.Rig;
        var initial = new WorldPaths(scene, new(rig, Plan.Latency));
        World[] worlds =
        [
            .. scene.Changes.Where(change => change.At < Plan.Seconds).Select(change => change.World).OfType<World>(),
        ];
        WorldPaths[] later = [.. worlds.Select(world => new WorldPaths(scene, world))];
        World InState(RigState state) => new(rig with { Measured = state.Paths }, Plan.Latency);
        WorldPaths[] states = [initial, .. scene.States.Skip(1).Select(state => new WorldPaths(scene, InState(state)))];
        PathSet model = initial.Set(rig.Measured?.Model ?? rig.Measured?.Secondary, rig.Loudspeakers, rig.Microphones);
        double modelDelay = initial.Latency + (scene.Model.Delay * Plan.SampleRate);
        BulkDelay = Math.Max(model.RoomNeeded(modelDelay), later.Concat(states).Max(paths => paths.BulkDelay));
        _headStart = later.Concat(states).Max(paths => paths.HeadStart);
        Initial = initial.Render(BulkDelay, _headStart);
        Require.Memory(Initial.Bytes * states.Length, $"{states.Length} states");
        States = [Initial, .. states.Skip(1).Select(paths => paths.Render(BulkDelay, _headStart))];
        Final = Initial;
        foreach (var (world, paths) in worlds.Zip(later))
        {
            Require.Memory(Final.Bytes * worlds.Length, $"{worlds.Length} changes of the paths");
            Final = paths.Render(BulkDelay, _headStart);
            _changed[world] = Final;
        }

        Responses believed = scene.ModelDiffers ? model.Render(BulkDelay + modelDelay) : Initial.Secondary;
        Model = Responses.Of(rig.MicrophoneCount, rig.LoudspeakerCount, (m, l) =>
        {
            double[] taps = believed[m, l].ToArray();
            TensorPrimitives.Multiply(taps, scene.Model.GainOf(l), taps);
            return taps;
        });
        if (Plan.HasLoop)
        {
            InternalModel.RequireDelay(AtMicrophones(Initial.Secondary));
        }

        Shortfall = later
            .Prepend(initial)
            .Select(paths => paths.Shortfall())
            .FirstOrDefault(warning => warning is not null);
        _radiating = WithSurfaceAtRate(rig, Plan.SampleRate);
        RadiationReach = _radiating.Measured?.Surface?.Paths.Taps ?? ReachOfGiven() ?? ReachOf(rig.Loudspeakers);
    }

    public Receivers Receivers { get; }

    public int BulkDelay { get; }

    public TruePaths Initial { get; }

    /// <summary>The paths after the last change.</summary>
    public TruePaths Final { get; }

    /// <summary>The paths of each of the scene's states. The first is <see cref="Initial"/>, even with none.</summary>
    public TruePaths[] States { get; }

    /// <summary>The paths in each state, and after each change of them.</summary>
    public IEnumerable<TruePaths> All => States.Concat(_changed.Values);

    /// <summary>What the controllers take for the secondary path.</summary>
    public Responses Model { get; }

    /// <summary>The longest lag, in samples, at which A couples two drives.</summary>
    public int RadiationReach { get; }

    /// <summary>A warning if noise reaches a microphone before the anti-noise can.</summary>
    public string? Shortfall { get; }

    /// <summary>The number of references that are not error microphones.</summary>
    private int OwnReferences => Initial.Reference.Outputs - (Plan.HasLoop ? _scene.Rig.MicrophoneCount : 0);

    /// <summary>The feedback into those that controllers are told of; null for none.</summary>
    private Responses? Neutralized =>
        Plan.Neutralize && OwnReferences > 0 ? Initial.Feedback?.Rows(0, OwnReferences) : null;

    private BroadbandPlan Plan => _scene.Broadband!;

    /// <summary>The samples by which the sources start early, so that the paths to the references can ring.</summary>
    public int HeadStart => _headStart;

    public bool HasHighPass =>
        _scene.Rig.Measured is null && _scene.Rig.Loudspeakers.Any(loudspeaker => loudspeaker.Directivity > 0);

    /// <summary>The paths of a change's world or a trial's, with the same bulk delay as all the others.</summary>
    public TruePaths PathsOf(World world) =>
        _changed.GetValueOrDefault(world) ?? new WorldPaths(_scene, world).Render(BulkDelay, _headStart);

    /// <summary>The rows of a path that end at the error microphones.</summary>
    public Responses AtMicrophones(Responses paths) => paths.Rows(0, _scene.Rig.MicrophoneCount);

    /// <summary>What the player of a filter takes off its references; null for nothing.</summary>
    public Responses? Subtracted(Responses? internalModel) =>
        Plan.HasLoop ? WorldPaths.Loop(_scene, Neutralized, internalModel ?? Initial.Secondary) : Neutralized;

    /// <summary>A, as the controllers are told it.</summary>
    public Complex[,] Radiation(double frequency) =>
        _radiating.Measured?.Surface is null
            ? Radiation(_radiating, frequency)
            : _surfaceRadiation.GetOrAdd(frequency, _radiating.Radiation);

    /// <summary>The true A of a trial's world.</summary>
    public Func<double, Complex[,]> RadiationOf(World world) =>
        frequency =>
        {
            Complex Gain(int l) =>
                Complex.FromPolarCoordinates(world.Flaws[l].Gain, -2 * Math.PI * frequency * world.Flaws[l].Delay);
            Complex[,] flawless = _radiating.Measured is null ? Radiation(world.Rig, frequency) : Radiation(frequency);
            return Dense.From(flawless).ScaleColumns(Gain).ScaleRows(l => Complex.Conjugate(Gain(l))).ToArray();
        };

    /// <summary>What a controller is told.</summary>
    public StreamingRig Known() =>
        new(Plan.SampleRate, Model.ToArray(), OwnReferences)
        {
            Radiation = Radiation,
            FeedbackPath = Neutralized?.ToArray(),
            States = [.. States.Skip(1).Select(paths => AtMicrophones(paths.Secondary).ToArray())],
        };

    /// <summary>What a designed filter's loop must bear: some states, or the uncertainty. Null with no loop.</summary>
    public PathDoubt? Doubt(double? uncertainty, TruePaths[] states) =>
        !Plan.HasLoop
            ? null
            : PathDoubt.Of(
                uncertainty ?? (States.Length > 1 ? 0 : null),
                AtMicrophones(Initial.Secondary),
                states.Intersect(States.Skip(1)).Select(paths => AtMicrophones(paths.Secondary))
            );

    /// <summary>The same, with the calibration and the error weight that one controller's aims need.</summary>
    public StreamingRig Known(ControllerPlan plan) =>
        Known() with
        {
            ErrorWeight = ErrorWeight(plan.KernelRegularization),
            VirtualMicrophones = plan.Target == Target.Virtual ? Calibrated(Receivers.Virtual) : null,
            Listeners = plan.ProtectsListeners ? Calibrated(Receivers.Listeners) : null,
        };

    /// <summary>The region's B for some δ; null for no δ.</summary>
    public Func<double, Complex[,]>? ErrorWeight(double? kernelRegularization) =>
        kernelRegularization is double delta
            ? _regionWeights.GetOrAdd(delta, new RegionWeight(_scene, delta)).At
            : null;

    /// <summary>
    /// From the paths at the start, or from the scene's recording, which those paths only sort and scale.
    /// </summary>
    private RemoteMicrophones Calibrated(Rows rows)
    {
        Responses[] paths =
        [
            OwnReferences > 0 ? Initial.Reference.Rows(0, OwnReferences) : Initial.Reference,
            AtMicrophones(Initial.Primary),
            Initial.Primary.Rows(rows.First, rows.Count),
        ];
        SampleSet[] sets = [.. paths.Select(each => _scene.IsRecorded ? Recorded(each) : SampleSet.Of(each))];
        return new(Initial.Secondary.Rows(rows.First, rows.Count), new(sets[0], sets[1], sets[2], _scene.IsRecorded));
    }

    private SampleSet Recorded(Responses paths)
    {
        var sources = SampleBlock.Over(
            [.. _scene.Sources.SelectMany(source => source.Recording.Select(sample => source.Amplitude * sample))],
            _scene.Sources.Count
        );
        double[] heard = new double[paths.Outputs * sources.Count];
        new Convolver(paths).Process(sources, SampleBlock.Over(heard, paths.Outputs));
        return new(heard, paths.Outputs, 1);
    }

    /// <summary>
    /// A is asked for at thousands of frequencies, so a surface's paths are brought down to a rate first.
    /// </summary>
    private static Rig WithSurfaceAtRate(Rig rig, double rate)
    {
        if (rig.Measured?.Surface is not { } set)
        {
            return rig;
        }

        double ratio = rate / set.SampleRate;
        Responses paths = Resampler.Paths(set.Paths, ratio, Resampler.Reach * Math.Max(1, ratio));
        return rig with { Measured = rig.Measured with { Surface = new(paths, rate, 0) } };
    }

    private Complex[,] Radiation(Rig rig, double frequency)
    {
        Complex[,] radiation = rig.Radiation(frequency);
        return HasHighPass
            ? (Dense.From(radiation) * ImpulseResponse.HighPassPower(frequency, Plan.SampleRate)).ToArray()
            : radiation;
    }

    private int? ReachOfGiven() =>
        _scene.Rig.GivenRadiation is { } given
            ? (int)Math.Min(Limits.FilterTaps, given.LongestLag * Plan.SampleRate)
            : null;

    /// <summary>The longest lag, in samples, at which what some radiators send out is coupled.</summary>
    public int ReachOf(Radiator[] radiators)
    {
        Rig rig = _scene.Rig;
        IEnumerable<double> distances =
            from a in radiators
            from b in radiators
            select a.Position.DistanceTo((rig.Space.HasGround ? b.Mirrored : b).Position);
        double crossing = distances.DefaultIfEmpty(0).Max() / rig.Space.Medium.SoundSpeed;
        double ringing = HasHighPass ? HighPassCycles / ImpulseResponse.HighPass : 0;
        return (int)Math.Min(Limits.PathTaps, (crossing + ringing) * Plan.SampleRate);
    }
}
