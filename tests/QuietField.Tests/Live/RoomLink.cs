using QuietField.IO.Live;
using QuietField.Live;
using QuietField.Signals;

namespace QuietField.Tests.Live;

/// <summary>
/// The audio process's own engine in a loop with an <see cref="AwkwardRoom"/>, as on a freewheeling server that runs at
/// the controller's rate.
/// </summary>
internal sealed class RoomLink : IAudioLink
{
    private const int MostFrames = 256;

    private readonly AwkwardRoom _room;
    private readonly RoomSound _sound;
    private readonly AudioEngine _engine;
    private readonly int _inputs;
    private readonly PortBuffers _ports;
    private long _sent;

    public RoomLink(LinkPlan plan, AwkwardRoom room, RoomSound sound)
    {
        _room = room;
        _sound = sound;
        _inputs = 1 + room.Microphones;
        _ports = PortBuffers.Allocate(_inputs, AwkwardRoom.Loudspeakers, MostFrames);
        _engine = new(plan.Rig, plan.Settings, AwkwardRoom.Rate, room.Buffer(sound.Seconds), new(), plan.Tones);
        _engine.Loop.DismissReader();
    }

    public double InterfaceRate => AwkwardRoom.Rate;

    public IReadOnlyList<string> Shortcomings => [];

    /// <summary>Runs before each block.</summary>
    public Action<RoomLink> Script { get; init; } = _ => { };

    public double Seconds => _sound.Seconds;

    public DriveSource Source => _engine.Source;

    public LinkBlock Read(CancellationToken cancellation)
    {
        Script(this);
        BlockRing ring = _engine.Loop.Blocks;
        while (ring.Oldest is null)
        {
            Cycle();
        }

        BlockRing.Block block = ring.Oldest;
        var read = new LinkBlock(
            block.Signals.Copy(),
            1,
            _inputs,
            [.. block.Peaks],
            [.. block.Peaks.Select(_ => true)],
            block.Status with
            {
                Queued = _sent - block.SignalTaken,
            }
        );
        ring.Release();
        return read;
    }

    public void Play(SampleBlock drives)
    {
        for (int n = 0; n < drives.Count; n++)
        {
            for (int l = 0; l < drives.Channels; l++)
            {
                Source.Signal.Place(n)[l] = (float)drives.At(l, n);
            }
        }

        Source.Signal.Commit(drives.Count);
        _sent += drives.Count;
    }

    public void Stop()
    {
        for (Source.BeginStop(); Source.IsStopping; )
        {
            Cycle();
        }
    }

    public void Start(RigPaths paths, byte[]? state)
    {
        var (secondary, feedback) = paths;
        Stop();
        secondary.Values.CopyTo(_engine.Secondary.Values, 0);
        (feedback?.Values ?? new double[_engine.Feedback!.Values.Length]).CopyTo(_engine.Feedback!.Values, 0);
        _engine.Drift = paths.Drift;
        _engine.Start(state);
    }

    public void SetAudible(bool isAudible) => Source.IsAudible = isAudible;

    public void SetFrozen(bool isFrozen) => Source.IsFrozen = isFrozen;

    public void SetLimit(double limit) => _engine.SetLimit(limit);

    public void SetFeedback(Responses feedback) => Source.Feedback.Offer(feedback);

    public ControllerView? Peek()
    {
        double drift = _engine.Peek();
        static Responses Copy(Responses paths) => paths.Resized(paths.Taps);
        return _engine.SeenPath is null
            ? null
            : new(_engine.SeenFilter is { } filter ? Copy(filter) : null, Copy(_engine.SeenPath), drift);
    }

    public Learnt? Finish()
    {
        Stop();
        return _engine.Save();
    }

    public void Dispose() => _engine.Dispose();

    /// <summary>The room plays the last cycle's drives, and the engine answers what it hears meanwhile.</summary>
    private void Cycle()
    {
        _ports.Frames = _room.Buffer(Seconds);
        Span<double> drives = stackalloc double[AwkwardRoom.Loudspeakers];
        Span<double> inputs = stackalloc double[_inputs];
        for (int frame = 0; frame < _ports.Frames; frame++)
        {
            for (int l = 0; l < drives.Length; l++)
            {
                drives[l] = _ports.Output(l)[frame];
            }

            _sound.Step(drives, inputs);
            for (int input = 0; input < _inputs; input++)
            {
                _ports.Input(input)[frame] = (float)inputs[input];
            }
        }

        _engine.Loop.Process(_ports, new(Xruns: 0, IsFreewheeling: true));
    }
}

/// <summary>A session of the live example in an <see cref="AwkwardRoom"/>.</summary>
internal sealed class RoomSession(AwkwardRoom room) : ISessionView
{
    private readonly List<SessionEvent> _events = [];

    public RoomSound Sound { get; } = new(room);

    public string Scenario { get; init; } = Quietfield.ExamplePath("live");

    public string[] Settings { get; init; } = [];

    public Action<RoomLink> Script { get; init; } = _ => { };

    /// <summary>How often the test signal was raised, which it is each time before it is played.</summary>
    public int TestSignals => _events.Count(news => news.Text.StartsWith("Raising", StringComparison.Ordinal));

    /// <summary>What was said, and the room's own level in each second.</summary>
    public string Log
    {
        get
        {
            IEnumerable<int> seconds = Enumerable.Range(0, (int)Sound.Seconds).TakeLast(300);
            string levels = string.Join(' ', seconds.Select(n => $"{Sound.ResidualDb(n, n + 1):0}"));
            return string.Join('\n', _events.Select(news => $"{news.Seconds:0.0} {news.Text}").Append(levels));
        }
    }

    public SessionRecord Run(double seconds, Checkpoints? checkpoints = null)
    {
        string[] one = room.Microphones == 1 ? ["live.microphones=system:capture_2"] : [];
        var scenario = LiveScenario.Load(Scenario, [$"broadband.duration={seconds}", .. one, .. Settings]);
        IAudioLink Open(LinkPlan plan) => new RoomLink(plan, room, Sound) { Script = Script };
        return LiveSession.Run(scenario, Open, this, checkpoints, CancellationToken.None);
    }

    public void AssertAtMost(double bound, double value, string what) =>
        Assert.True(value <= bound, $"{what} is {value:0.###}, above {bound}, after:\n{Log}");

    public void AssertQuiet(int from, int to, double decibels) =>
        AssertAtMost(decibels, Sound.ResidualDb(from, to), $"The level from {from} to {to} s");

    public void Tell(SessionEvent news) => _events.Add(news);

    public void Show(Reading reading) { }

    public UserCommand? NextCommand() => null;
}
