using QuietField.Acoustics;
using QuietField.Broadband;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// The true paths at the controller's rate. The secondary and primary ones end at the
/// <see cref="Receivers"/>.
/// </summary>
/// <param name="Secondary">From the loudspeakers.</param>
/// <param name="Primary">From the sources.</param>
/// <param name="Reference">From the sources to the references.</param>
/// <param name="Feedback">From the loudspeakers to the references; null for none.</param>
internal sealed record TruePaths(Responses Secondary, Responses Primary, Responses Reference, Responses? Feedback)
{
    public int Taps => Math.Max(Math.Max(Secondary.Taps, Primary.Taps), Math.Max(Reference.Taps, Feedback?.Taps ?? 0));

    public double Bytes =>
        sizeof(double) * (double)Taps * (Secondary.Count + Primary.Count + Reference.Count + (Feedback?.Count ?? 0));
}

/// <summary>A world's paths, simulated or measured, before it is settled how much room they get to ring in.</summary>
internal sealed class WorldPaths
{
    /// <summary>A shortfall below this many milliseconds is rounding.</summary>
    private const double LeastShortfall = 0.01;

    private readonly Scene _scene;
    private readonly World _world;
    private readonly double _rate;
    private readonly PathSet _secondary;
    private readonly PathSet _primary;
    private readonly PathSet? _reference;
    private readonly PathSet? _feedback;

    public WorldPaths(Scene scene, World world)
    {
        _scene = scene;
        _world = world;
        _rate = scene.Broadband!.SampleRate;
        Rig rig = world.Rig;
        Point[] points =
        [
            .. rig.Microphones,
            .. scene.Listeners.Select(listener => listener.Position),
            .. rig.VirtualMicrophones,
            .. Receivers.RegionOf(scene),
        ];
        PathSet Measured(params MeasuredSet?[] sets) =>
            PathSet.Stack([.. sets.OfType<MeasuredSet>().Select(set => PathSet.Of(set, _rate))]);
        (_secondary, _primary) = rig.Measured is { } paths
            ? (
                Measured(paths.Secondary, paths.Listeners?.Secondary, paths.Virtual?.Secondary),
                Measured(paths.Primary, paths.Listeners?.Primary, paths.Virtual?.Primary)
            )
            : (Set(null, rig.Loudspeakers, points), Set(null, rig.Sources, points));
        if (rig.ReferenceMicrophoneCount > 0)
        {
            _reference = Set(rig.Measured?.Reference, rig.Sources, rig.ReferenceMicrophones);
        }

        if (scene.Broadband.Feedback)
        {
            _feedback = Set(rig.Measured?.Feedback, rig.Loudspeakers, rig.ReferenceMicrophones);
        }
    }

    /// <summary>The delay that the paths to the error microphones need, so that none rings before time 0.</summary>
    public int BulkDelay => Math.Max(_primary.RoomNeeded(0), _secondary.RoomNeeded(Latency));

    /// <summary>
    /// The same for the paths to the references. It is won back by starting the sources that much earlier.
    /// </summary>
    public int HeadStart => _reference?.RoomNeeded(0) ?? 0;

    /// <summary>In samples.</summary>
    public double Latency => _world.Latency * _rate;

    /// <summary>Measured paths if there are any, or else those of the positions.</summary>
    public PathSet Set(MeasuredSet? measured, Radiator[] from, Point[] to) =>
        measured is null ? PathSet.Of(_world.Rig.Space, from, to, _rate) : PathSet.Of(measured, _rate);

    public TruePaths Render(int bulkDelay, int headStart)
    {
        Responses secondary = Flawed(_secondary.Render(bulkDelay + Latency));
        Responses primary = _primary.Render(bulkDelay + headStart);
        if (!_scene.Broadband!.HasLoop)
        {
            return new(secondary, primary, RenderReference(headStart), RenderFeedback());
        }

        // An error microphone is then a reference microphone too, with the secondary path for its feedback.
        Responses noise = primary.Rows(0, _world.Rig.MicrophoneCount);
        Responses reference = IsHybrid(_scene) ? Responses.Stack([RenderReference(headStart), noise]) : noise;
        return new(secondary, primary, reference, Loop(_scene, RenderFeedback(), secondary));
    }

    /// <summary>
    /// The paths to a loop's references: any feedback into the rig's own, and then the secondary path.
    /// </summary>
    public static Responses Loop(Scene scene, Responses? feedback, Responses secondary)
    {
        Responses own = secondary.Rows(0, scene.Rig.MicrophoneCount).WithoutFirstTap();
        return IsHybrid(scene) ? Responses.Stack([feedback ?? new(scene.ReferenceCount, own.Inputs, 1), own]) : own;
    }

    public Responses? RenderFeedback() => _feedback is null ? null : Causal(_feedback);

    /// <summary>A warning if noise reaches a microphone before the anti-noise can.</summary>
    public string? Shortfall()
    {
        var worst = (
            from m in Enumerable.Range(0, _world.Rig.MicrophoneCount)
            let antiNoise = Latency + _secondary.Earliest(output: m)
            from source in _scene.Broadband!.Structure == ControlStructure.Feedback ? [] : _scene.Heard
            where _scene.Sources[source].Signal is not (Signal.Tone or Signal.RunUp)
            let heard = _reference?.Earliest(input: source) ?? 0
            select (Samples: heard + antiNoise - _primary.Arrival(m, source), Source: source + 1, Microphone: m + 1)
        )
            .DefaultIfEmpty()
            .MaxBy(pair => pair.Samples);
        double milliseconds = 1000 * (worst.Samples ?? 0) / _rate;
        if (milliseconds < LeastShortfall)
        {
            return null;
        }

        return FormattableString.Invariant(
                $"The noise of source {worst.Source} reaches microphone {worst.Microphone} {milliseconds:0.0#} ms "
            )
            + "before the anti-noise can, so only its predictable part can be cancelled. Lower the latency, or move "
            + "the loudspeakers closer or the references further upstream.";
    }

    private static bool IsHybrid(Scene scene) => scene.Broadband!.Structure == ControlStructure.Hybrid;

    private Responses RenderReference(int headStart)
    {
        int[] heard = _scene.Heard;
        return _reference?.Render(headStart)
            ?? Responses.Of(heard.Length, _scene.Sources.Count, (r, source) => [heard[r] == source ? 1 : 0]);
    }

    /// <summary>A loop cannot be given a bulk delay, so what rings too early, or before tap 1, is dropped.</summary>
    private Responses Causal(PathSet set)
    {
        Responses paths = Flawed(set.Render(Latency));
        int silent = (int)Math.Clamp((set.Earliest() ?? 0) + Latency - Resampler.Reach, 1, paths.Taps);
        for (int entry = 0; entry < paths.Count; entry++)
        {
            paths[entry][..silent].Clear();
        }

        return paths;
    }

    private Responses Flawed(Responses paths)
    {
        double[] Response(int output, int loudspeaker)
        {
            Flaw flaw = _world.Flaws[loudspeaker];
            Responses one = Responses.Of(1, 1, (_, _) => paths[output, loudspeaker].ToArray());
            return [.. Resampler.Paths(one, 1, flaw.Delay * _rate).Values.Select(tap => flaw.Gain * tap)];
        }

        return _world.Flaws.Count == 0 ? paths : Responses.Of(paths.Outputs, paths.Inputs, Response);
    }
}
