using QuietField.Broadband;
using QuietField.IO.Live;
using QuietField.Narrowband;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>What the audio side is built from. For another, the link is opened again.</summary>
/// <param name="References">JACK ports to record: the references, or a tachometer.</param>
/// <param name="Microphones">Likewise.</param>
/// <param name="Loudspeakers">JACK ports to play into.</param>
/// <param name="Rig">
/// The controller's rate, A, and any error weight or calibration. Only tones take its secondary path. For an FIR
/// controller that gives the sizes, and the length of the paths that will be measured.
/// </param>
/// <param name="Settings">
/// The controller's. The drive limit also holds at the interface's rate, whatever is played.
/// </param>
internal sealed record LinkPlan(
    string[] References,
    string[] Microphones,
    string[] Loudspeakers,
    StreamingRig Rig,
    BroadbandSettings Settings
)
{
    /// <summary>Null for an FIR controller.</summary>
    public TonePlan? Tones { get; init; }

    /// <summary>As far as it is known before the rig is measured.</summary>
    public static LinkPlan Of(LiveScenario scenario) =>
        new(
            scenario.Ports.Sensors,
            scenario.Ports.Microphones,
            scenario.Ports.Loudspeakers,
            scenario.StreamingRig,
            scenario.Settings
        );
}

/// <summary>What a <see cref="ToneController"/> is built from. Its limit is the scenario's C, or 0 for none.</summary>
internal sealed record TonePlan(
    Tone[] Tones,
    NarrowbandSettings Settings,
    Weighting Weighting,
    double LimitWindow,
    double Limit
);

/// <summary>The audio side's state at the end of a block. Counts run from the start of the stream.</summary>
internal readonly record struct LinkStatus
{
    /// <summary>The interface's frames in one callback.</summary>
    public int BufferFrames { get; init; }

    /// <summary>Xruns, and changes of the buffer's size. Each holds adaptation until it has left the frames.</summary>
    public int Xruns { get; init; }

    /// <summary>Samples that were never read, as the reader fell behind.</summary>
    public long LostSamples { get; init; }

    /// <summary>The longest callback since the last block, as a share of its deadline.</summary>
    public double Load { get; init; }

    public bool IsFreewheeling { get; init; }

    /// <summary>Whether nothing was played for a reason of the link's own, such as Ctrl-Z.</summary>
    public bool IsSilenced { get; init; }

    /// <summary>The samples of <see cref="IAudioLink.Play"/> that have not been played yet.</summary>
    public long Queued { get; init; }

    /// <summary>The share of the controller's output that is played, from 0 to 1.</summary>
    public double Gain { get; init; }

    /// <summary>The frames that the last limiter scaled down, at the interface's rate.</summary>
    public long LimitedFrames { get; init; }

    /// <summary>The garbage collections in the audio process. There should be none.</summary>
    public int Collections { get; init; }

    /// <summary>The methods that the callback has had to compile. There should be none in real time.</summary>
    public long Compilations { get; init; }

    public ControllerStatus Controller { get; init; }
}

/// <summary>Some tens of milliseconds of the stream at the controller's rate, valid until the next read.</summary>
/// <param name="Signals">The references, the microphones and the drives.</param>
/// <param name="ReferenceCount">How many are references.</param>
/// <param name="Inputs">How many are references or microphones.</param>
/// <param name="Peaks">
/// The largest magnitude of each reference, microphone and loudspeaker at the interface's rate.
/// </param>
/// <param name="IsConnected">Whether each of those is still connected to its port.</param>
/// <param name="Status">The rest.</param>
internal sealed record LinkBlock(
    SampleBlock Signals,
    int ReferenceCount,
    int Inputs,
    double[] Peaks,
    bool[] IsConnected,
    LinkStatus Status
)
{
    /// <summary>A tachometer's signal as a speed, once that has been set apart.</summary>
    public SampleBlock? Speed { get; private init; }

    /// <summary>As recorded, with any feedback.</summary>
    public SampleBlock References => Signals.Rows(0, ReferenceCount);

    public SampleBlock Microphones => Signals.Rows(ReferenceCount, Inputs - ReferenceCount);

    /// <summary>As played, on the clock that a controller's secondary path is measured on.</summary>
    public SampleBlock Drives => Signals.Rows(Inputs, Signals.Channels - Inputs);

    /// <summary>Takes the one reference as a tachometer, and leaves the channels that are sound.</summary>
    public LinkBlock WithSpeedApart() =>
        new(Signals.Rows(1, Signals.Channels - 1), 0, Inputs - 1, Peaks[1..], IsConnected[1..], Status)
        {
            Speed = References,
        };
}

/// <summary>What can be read of a controller while it plays.</summary>
/// <param name="Filter">Its filter, which may be a mix of two that followed each other; null for orders.</param>
/// <param name="SecondaryPath">Its model.</param>
/// <param name="ClockDrift">As in <see cref="ControllerTrace"/>.</param>
internal sealed record ControllerView(Responses? Filter, Responses SecondaryPath, double ClockDrift);

/// <summary>What a controller had learnt when the stream ended.</summary>
/// <param name="Filter">The filter that was playing; null for tones and orders.</param>
/// <param name="SecondaryPath">Its model; null for tones.</param>
/// <param name="State">As <see cref="BroadbandController.SaveState"/> writes it.</param>
internal sealed record Learnt(Responses? Filter, Responses? SecondaryPath, byte[] State);

/// <summary>The stream has ended for good, and the output is silent. The message says why, and what to do.</summary>
internal sealed class LinkException(string message) : Exception(message);

/// <summary>
/// A running audio stream with a controller on it, as a session sees it. It starts silent. One thread reads and may
/// block; <see cref="Play"/> and the commands may come from that thread or from one other.
/// </summary>
internal interface IAudioLink : IDisposable
{
    /// <summary>The interface's, in hertz.</summary>
    double InterfaceRate { get; }

    /// <summary>What may keep the callback from its deadlines, and what to do about each.</summary>
    IReadOnlyList<string> Shortcomings { get; }

    /// <summary>
    /// Waits for the next block. In real time, a reader that is seconds behind loses samples. While the server
    /// freewheels, the stream waits for the reader and for learning instead.
    /// </summary>
    /// <exception cref="LinkException">The server has gone, or the worker has failed.</exception>
    LinkBlock Read(CancellationToken cancellation);

    /// <summary>Queues a test signal of up to 20 s, which is played while the controller is stopped.</summary>
    void Play(SampleBlock drives);

    /// <summary>Fades out and drops whatever is queued, and fades out and stops the controller.</summary>
    void Stop();

    /// <summary>
    /// Stops, gives the controller its paths, of the plan's length, and resets it or restores a state. It then runs
    /// unheard, until <see cref="SetAudible"/>. A state brings its own limit.
    /// </summary>
    /// <exception cref="InvalidDataException">
    /// The state does not fit. The controller then runs from a reset.
    /// </exception>
    void Start(RigPaths paths, byte[]? state);

    /// <summary>Fades the controller's output in or out, over about half a second. It learns either way.</summary>
    void SetAudible(bool isAudible);

    void SetFrozen(bool isFrozen);

    /// <summary>Sets C, for a controller that has one.</summary>
    void SetLimit(double limit);

    /// <summary>Gives a running controller another feedback path, of the plan's length.</summary>
    void SetFeedback(Responses feedback);

    /// <summary>
    /// Looks at the controller without stopping it. Gives null for tones, or if the stream has ended.
    /// </summary>
    ControllerView? Peek();

    /// <summary>
    /// Fades out, leaves the server, and gives what the controller had learnt; null if it never started or was lost. It
    /// works after a <see cref="LinkException"/> too.
    /// </summary>
    Learnt? Finish();
}
