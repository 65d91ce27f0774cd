using QuietField.Broadband;
using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// A controller with its callback and its worker, rehearsed and silent. It knows nothing of JACK or of pipes.
/// </summary>
internal sealed class AudioEngine : IDisposable
{
    /// <summary>
    /// Between samples, the filter's output passes their peak. At the controller's rate the drives keep to this share
    /// of the limit, so that the last limiter, which the controller cannot know of, is seldom needed.
    /// </summary>
    public const double Headroom = 0.8;

    /// <summary>
    /// The rehearsal lasts for this many of the controller's frames, so that filters are handed over.
    /// </summary>
    private const int RehearsedFrames = 2;

    /// <summary>Loud enough that the rehearsal reaches the limits, whatever they are.</summary>
    private const double RehearsedLevel = 100;

    /// <summary>
    /// The controller runs no further ahead than the feedback path's leading zeros, which are fixed when it is built.
    /// Buffers may shrink later, so those are at most this long, which any interface's whole loop takes.
    /// </summary>
    private const double SurestSeconds = 0.0013;

    private readonly IHostedController _hosted;
    private readonly StreamingController _controller;

    /// <summary>The samples before which no drive can come back to an input.</summary>
    private readonly int _leastLatency;
    private bool _hasStarted;

    /// <summary>Builds everything, and runs every path of the callback once.</summary>
    /// <exception cref="ArgumentException">The rig or the settings cannot be used.</exception>
    public AudioEngine(
        StreamingRig rig,
        BroadbandSettings settings,
        double interfaceRate,
        int bufferFrames,
        Fault fault,
        TonePlan? tones = null
    )
    {
        double limit = settings.DriveLimit ?? throw new ArgumentException("A live controller needs a drive limit.");
        double share = rig.SampleRate == interfaceRate ? 1 : Headroom;
        int buffer = (int)(bufferFrames * rig.SampleRate / interfaceRate);
        RequireRoom(buffer, rig.SecondaryPath.GetLength(2));
        _leastLatency = Math.Max(1, Math.Min(buffer, (int)(SurestSeconds * rig.SampleRate)));
        Secondary = Placeholder(rig.SecondaryPath);
        Feedback = rig.FeedbackPath is null ? null : Placeholder(rig.FeedbackPath);
        rig = rig with { FeedbackPath = Feedback?.ToArray() };

        // Pulses would not survive the filter between the rates, so they become a speed before it.
        PulseDecoder? Pulses(double? perRevolution) => perRevolution is double count ? new(count, interfaceRate) : null;
        double? pulses = settings.PulsesPerRevolution;
        settings = pulses is null
            ? settings
            : settings with
            {
                PulsesPerRevolution = null,
                RpmPerUnit = Tachometer.SecondsPerMinute,
            };
        _hosted = tones is null
            ? new HostedFir(
                rig with
                {
                    SecondaryPath = Secondary.ToArray(),
                },
                settings with
                {
                    DriveLimit = share * limit,
                }
            )
            : new HostedTones(rig, tones, share * limit);
        _controller = _hosted.Controller;
        SeenFilter = Copy(_hosted.Filter);
        SeenPath = Copy(_hosted.SecondaryPath);
        Worker = new(_hosted.Learn, fault);
        Source = new(_hosted, share * limit, fault);
        Loop = new(_controller, Source, Worker, interfaceRate, limit) { Pulses = Pulses(pulses) };
        Rehearse(interfaceRate, bufferFrames);

        // The stream starts with counts of its own.
        Source = new(_hosted, share * limit, fault);
        Loop = new(_controller, Source, Worker, interfaceRate, limit) { Pulses = Pulses(pulses) };
        _hasStarted = false;
    }

    /// <summary>The paths for the next <see cref="Start"/>, to be filled in.</summary>
    public Responses Secondary { get; }

    public Responses? Feedback { get; }

    public double Drift { get; set; }

    /// <summary>The filter at the latest <see cref="Peek"/>; null for tones and orders.</summary>
    public Responses? SeenFilter { get; }

    /// <summary>The model of the secondary path then; null for tones.</summary>
    public Responses? SeenPath { get; }

    public LearningWorker Worker { get; }

    public DriveSource Source { get; }

    public AudioLoop Loop { get; }

    /// <summary>The size of a saved state.</summary>
    public long StateBytes { get; private set; }

    public void SetLimit(double limit) => _hosted.SetLimit(limit);

    /// <summary>Copies the filter and the model, and gives the clock's drift. It allocates nothing.</summary>
    public double Peek()
    {
        lock (Worker.Turn)
        {
            _hosted.Filter?.Values.CopyTo(SeenFilter!.Values, 0);
            _hosted.SecondaryPath?.Values.CopyTo(SeenPath!.Values, 0);
            return _hosted.ClockDrift;
        }
    }

    /// <summary>After a stop: runs the controller on the paths, unheard. Only a state makes it allocate.</summary>
    /// <exception cref="InvalidDataException">The state does not fit. It then runs from a reset.</exception>
    public void Start(byte[]? state)
    {
        lock (Worker.Turn)
        {
            Source.Feedback.Withdraw();
            _hosted.SetPaths(Secondary, Feedback, Drift);
            try
            {
                if (state is not null)
                {
                    _hosted.RestoreState(new MemoryStream(state));
                }
            }
            finally
            {
                _hasStarted = true;
                Source.Run();
            }
        }
    }

    /// <summary>After a stop, or the last callback. It is null if the controller never started.</summary>
    public Learnt? Save()
    {
        if (!_hasStarted)
        {
            return null;
        }

        lock (Worker.Turn)
        {
            _controller.Frozen = Source.IsFrozen;
            byte[] state = SaveState();
            return new(Copy(_hosted.Filter), Copy(_hosted.SecondaryPath), state);
        }
    }

    public void Dispose()
    {
        Worker.Dispose();
        _hosted.Dispose();
    }

    private static Responses? Copy(Responses? paths) => paths?.Resized(paths.Taps);

    private static void RequireRoom(int buffer, int taps)
    {
        if (buffer >= taps)
        {
            throw Require.Bad(
                $"The server's buffer alone delays by {buffer} samples, and the paths have only {taps} ",
                $"taps. Give the server a shorter buffer."
            );
        }
    }

    /// <summary>
    /// A learner that has failed may fail again here, and the filter is worth having without a state.
    /// </summary>
    private byte[] SaveState()
    {
        try
        {
            using var stream = new MemoryStream();
            _hosted.SaveState(stream);
            return stream.ToArray();
        }
        catch (Exception) when (Worker.HasFailed)
        {
            return [];
        }
    }

    /// <summary>Paths of some size, with an impulse at the least latency.</summary>
    private Responses Placeholder(double[,,] sizes)
    {
        var paths = new Responses(sizes.GetLength(0), sizes.GetLength(1), sizes.GetLength(2));
        for (int entry = 0; entry < paths.Count; entry++)
        {
            paths[entry][_leastLatency] = 1;
        }

        return paths;
    }

    /// <summary>Has the runtime compile the callback's code, and the system provide its memory.</summary>
    private void Rehearse(double interfaceRate, int bufferFrames)
    {
        int inputs = _controller.References + _controller.Microphones;
        var ports = PortBuffers.Allocate(inputs, _controller.Loudspeakers, bufferFrames);
        var random = new GaussianStream(1);
        int calls = 0;
        void Call()
        {
            for (int frame = 0; frame < bufferFrames; frame++)
            {
                float sound = (float)(RehearsedLevel * random.Next());
                for (int input = 0; input < inputs; input++)
                {
                    ports.Input(input)[frame] = sound;
                }
            }

            Loop.Process(ports, new(Xruns: 0, IsFreewheeling: calls++ % 2 == 0));
        }

        void Stop()
        {
            for (Source.BeginStop(); Source.IsStopping; )
            {
                Call();
            }
        }

        Loop.DismissReader();
        Source.Signal.Commit(1);
        Stop();
        Start(null);
        Source.IsAudible = true;
        if (Feedback is not null)
        {
            Source.Feedback.Offer(Feedback);
        }

        while (
            (double)calls * bufferFrames / interfaceRate < RehearsedFrames * Source.HoldSamples / _controller.SampleRate
        )
        {
            Call();
        }

        Stop();
        StateBytes = SaveState().Length;
        _controller.Reset();
        Precompile.Methods<AudioLoop>();
        Precompile.Methods<DriveSource>();
        Precompile.Methods<BangGuard>();
        Precompile.Methods<BangCanceller>();
    }
}
