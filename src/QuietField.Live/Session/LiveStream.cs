using System.Diagnostics.CodeAnalysis;
using QuietField.IO.Live;
using QuietField.Signals;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>
/// The one place where a session reads its link. Whatever the stage, each block is checked, metered and shown, and the
/// keys are heard.
/// </summary>
internal sealed class LiveStream
{
    private const double ReadingSeconds = 0.25;

    /// <summary>Enough for a review of distortion, and for a look for a new latency on the longest paths.</summary>
    private const double RecentSeconds = 5;

    private readonly ISessionView _view;
    private readonly CancellationToken _cancellation;
    private History _recent;
    private long _nextReading;
    private double _load;
    private bool _hasTachometer = true;

    public LiveStream(
        LiveScenario scenario,
        IAudioLink link,
        ISessionView view,
        Journal journal,
        CancellationToken cancellation
    )
    {
        Link = link;
        _view = view;
        _cancellation = cancellation;
        Journal = journal;
        Findings = new(this);
        Switches = new(scenario, link, Journal);
        Use(scenario);
        _nextReading = scenario.Samples(ReadingSeconds);
    }

    /// <summary>With the channels that the stream now has, and no places.</summary>
    public LiveScenario Scenario { get; private set; }

    public IAudioLink Link { get; }

    public Journal Journal { get; }

    public Findings Findings { get; }

    public Switchboard Switches { get; }

    public ChannelWatch Channels { get; private set; }

    public ControlMeter Meter { get; private set; }

    /// <summary>Gets every block, if there is one.</summary>
    public NoiseLog? Log { get; set; }

    public Stage Stage { get; set; }

    /// <summary>That of the latest block.</summary>
    public LinkStatus Status { get; private set; }

    /// <summary>Whether an xrun, or samples that were lost, may have torn the latest block.</summary>
    public bool IsTorn { get; private set; }

    /// <summary>The samples since the start, read or lost.</summary>
    public long Now { get; private set; }

    public double Seconds => Now / Scenario.SampleRate;

    /// <summary>The longest callback in real time, as a share of its deadline.</summary>
    public double PeakLoad { get; private set; }

    /// <summary>Whether trouble may be acted on. It is not in a rig that is silenced, or has a fault.</summary>
    public bool MayMend => Switches.IsAudible && Channels.Missing is null && !Status.IsSilenced;

    /// <summary>Takes the channels of a link that has just been opened.</summary>
    [MemberNotNull(nameof(Scenario), nameof(Channels), nameof(Meter), nameof(_recent))]
    public void Use(LiveScenario scenario)
    {
        Scenario = scenario;
        Channels = new(scenario, Journal);
        Meter = new(scenario);
        _recent = new(scenario.Ports.Labels.Length, scenario.Samples(RecentSeconds));
    }

    /// <summary>Up to some of the latest samples, valid until the next read.</summary>
    public (SampleBlock References, SampleBlock Microphones, SampleBlock Drives) Recent(int samples)
    {
        LivePorts ports = Scenario.Ports;
        SampleBlock all = _recent.Latest(
            (int)Math.Min(samples, Math.Min(_recent.End, Scenario.Samples(RecentSeconds)))
        );
        return (
            all.Rows(0, ports.References.Length),
            all.Rows(ports.References.Length, ports.Microphones.Length),
            all.Rows(ports.Inputs, ports.Loudspeakers.Length)
        );
    }

    /// <exception cref="OperationCanceledException">The user has stopped it, or its time is up.</exception>
    /// <exception cref="LinkException">The stream has ended.</exception>
    public LinkBlock Read()
    {
        _cancellation.ThrowIfCancellationRequested();
        if (Seconds >= Scenario.Duration)
        {
            throw new OperationCanceledException();
        }

        LinkBlock block = Link.Read(_cancellation);
        block = Scenario.Ports.Tachometer is null ? block : HearTachometer(block);
        Follow(block);
        _recent.Append(block.Signals);
        Channels.Observe(block);
        Log?.Append(block);
        Switches.Hold(Channels.IsCrippled);
        Meter.Observe(block, new(Seconds, Stage == Stage.Controlling, Switches.IsAudible, Switches.Limit, IsTorn));
        if (Now >= _nextReading)
        {
            _nextReading = Now + Scenario.Samples(ReadingSeconds);
            Show();
            HearKeys();
        }

        return block;
    }

    /// <summary>Lets some seconds pass.</summary>
    public void Skip(double seconds)
    {
        for (long end = Now + Scenario.Samples(seconds); Now < end; )
        {
            Read();
        }
    }

    /// <summary>
    /// Waits for some work. In real time the stream goes on meanwhile. A freewheeling one is left standing, as it would
    /// run on for minutes.
    /// </summary>
    public T Await<T>(Task<T> work)
    {
        while (!work.IsCompleted && !Status.IsFreewheeling)
        {
            Read();
        }

        return work.WaitAsync(_cancellation).GetAwaiter().GetResult();
    }

    /// <summary>With no signal the speed is 0, so the orders fall silent by themselves.</summary>
    private LinkBlock HearTachometer(LinkBlock block)
    {
        if (!block.IsConnected[0] && _hasTachometer)
        {
            Journal.Warn($"The tachometer ({Scenario.Ports.Tachometer}) is disconnected.");
        }

        _hasTachometer = block.IsConnected[0];
        return block.WithSpeedApart();
    }

    private void Follow(LinkBlock block)
    {
        LinkStatus before = Status;
        Status = block.Status;
        long lost = Status.LostSamples - before.LostSamples;
        IsTorn = lost > 0 || Status.Xruns > before.Xruns;
        Now += block.References.Count + lost;
        Journal.Seconds = Seconds;
        _load = Math.Max(_load, Status.Load);
        PeakLoad = Math.Max(PeakLoad, Status.IsFreewheeling ? 0 : Status.Load);
        if (before.BufferFrames == 0)
        {
            Journal.Say(
                Invariant($"Connected at {Link.InterfaceRate} Hz, with buffers of {Status.BufferFrames} frames.")
            );
        }
        else if (Status.BufferFrames != before.BufferFrames)
        {
            Journal.Say($"The buffers went from {before.BufferFrames} to {Status.BufferFrames} frames.");
        }

        if (Status.IsSilenced && !before.IsSilenced)
        {
            Journal.Say("The output was silent for a while, as the stream was suspended or lost.");
        }
    }

    private void Show()
    {
        Second? latest = Stage == Stage.Controlling && Meter.Latest is { IsControlled: true } second ? second : null;
        _view.Show(
            new(Seconds, Stage, Channels.Levels)
            {
                Labels = Scenario.Ports.Labels,
                ResidualDb = latest?.Sums.ResidualDb,
                LimitShare = latest is { Allowed: > 0 } ? Math.Max(0, latest.Sums.Radiation) / latest.Allowed : null,
                LimitFactor = Scenario.HasLimit ? Switches.LimitFactor : null,
                IsOn = Switches.IsOn,
                IsFrozen = Switches.IsFrozen,
                IsHeld = Switches.IsHeld || Status.Controller.Diverged,
                Load = _load,
                Xruns = Status.Xruns,
            }
        );
        _load = 0;
    }

    private void HearKeys()
    {
        while (_view.NextCommand() is { } command)
        {
            // Whoever reaches for the switch while the test signal plays wants silence.
            bool isTesting = Stage is Stage.RaisingTestSignal or Stage.MeasuringPaths or Stage.CheckingLatency;
            if (command == UserCommand.Quit || (command == UserCommand.ToggleControl && isTesting))
            {
                throw new OperationCanceledException();
            }

            Switches.Obey(command);
        }
    }
}
