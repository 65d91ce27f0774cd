using QuietField.IO;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>Serves a broadband scene as JACK ports, in place of a room, loudspeakers and microphones.</summary>
internal sealed class RigServer : IDisposable
{
    /// <summary>How late a second may be reported, or a stop noticed.</summary>
    private const int PollMilliseconds = 10;

    /// <summary>Enough for the plant's code to be compiled before the first cycle.</summary>
    private const int RehearsedFrames = 8192;

    private readonly BroadbandCase _case;
    private readonly JackClient _client;
    private readonly RigLoop _loop;

    /// <summary>Joins the server, and starts the noise.</summary>
    /// <exception cref="InputException">There is no library or no server, or its rate is too low.</exception>
    public RigServer(BroadbandCase at, string name)
    {
        _case = at;
        _client = new(name);
        try
        {
            int loudspeakers = at.Scene.Rig.LoudspeakerCount;
            _client.Ports.Offer("loudspeaker", loudspeakers, isInput: true);
            _client.Ports.Offer("reference", at.Scene.ReferenceCount, isInput: false);
            _client.Ports.Offer("microphone", at.Scene.Rig.MicrophoneCount, isInput: false);
            _client.Ports.Offer("listener", at.Scene.Listeners.Count, isInput: false);
            _client.Ports.Offer("virtual_microphone", at.Scene.Rig.VirtualMicrophoneCount, isInput: false);
            int tachometers = at.Scene.Speed is null ? 0 : 1;
            _client.Ports.Offer("tachometer", tachometers, isInput: false);
            _client.Activate();
            if (at.Plan.SampleRate > InterfaceRate)
            {
                throw LibJack.Refusal(
                    $"the server runs at {InterfaceRate} Hz, below the scenario's {at.Plan.SampleRate} Hz. "
                        + "Lower broadband.sample_rate."
                );
            }

            int sensors = at.Scene.ReferenceCount + at.Rig.Receivers.Virtual.End + tachometers;
            new RigLoop(at, InterfaceRate).Process(
                PortBuffers.Allocate(loudspeakers, sensors, RehearsedFrames),
                default
            );
            _loop = new(at, InterfaceRate);
            _client.Start(_loop);
        }
        catch
        {
            _client.Dispose();
            throw;
        }
    }

    public int InterfaceRate => _client.SampleRate;

    public int BufferFrames => _client.BufferFrames;

    /// <summary>Whether anything plays into the loudspeakers.</summary>
    public bool IsConnected =>
        !_client.HasEnded && Enumerable.Range(0, _client.Ports.Inputs).Any(_client.Ports.IsConnected);

    /// <summary>
    /// A warning if the noise leads by less than a controller on this server takes. A loop between two clients costs
    /// one buffer, which is left in, as an interface costs at least that.
    /// </summary>
    public string? Shortfall()
    {
        double rate = _case.Plan.SampleRate;
        double buffer = 1000.0 * BufferFrames / InterfaceRate;
        double filters = rate == InterfaceRate ? 0 : 1000 * 2 * RateFilter.Delay / rate;
        if (1000 * LeastLead() / rate is not double lead || lead >= buffer + filters)
        {
            return null;
        }

        string advice = lead > filters ? "Give the server a shorter buffer, or move" : "Move";
        return $"The noise leads the loudspeakers by {lead:0.0#} ms, but the server's buffer of {BufferFrames} frames "
            + $"takes {buffer:0.0#} ms and a controller's filters {filters:0.0#} ms, so only its predictable part can "
            + $"be cancelled. {advice} the sources and references further upstream, or lower broadband.latency.";
    }

    /// <summary>Gives each second as it ends, until some time of the stream or a stop.</summary>
    /// <exception cref="LinkException">The server has gone.</exception>
    public IEnumerable<RigSecond> Run(double seconds, CancellationToken cancellation)
    {
        for (bool isOver = false; !isOver; )
        {
            isOver = cancellation.WaitHandle.WaitOne(PollMilliseconds) || _loop.Now >= seconds * _case.Plan.SampleRate;
            while (_loop.Seconds.TryDequeue(out RigSecond second) && second.Time <= seconds)
            {
                yield return second;
            }

            if (!isOver && _client.Fault.Message is { } message)
            {
                throw new LinkException(message);
            }
        }
    }

    public void Dispose() => _client.Dispose();

    /// <summary>In samples, for noise that cannot be predicted; null if there is none, or only a recording.</summary>
    private double? LeastLead()
    {
        Scene scene = _case.Scene;
        TruePaths paths = _case.Rig.Initial;
        return (
            from m in Enumerable.Range(0, scene.IsRecorded ? 0 : scene.Rig.MicrophoneCount)
            let antiNoise = Enumerable.Range(0, paths.Secondary.Inputs).Min(l => paths.Secondary.Arrival(m, l))
            from source in scene.Heard
            where scene.Sources[source].Signal is not (Signal.Tone or Signal.RunUp)
            let heard = Enumerable.Range(0, paths.Reference.Outputs).Min(r => paths.Reference.Arrival(r, source))
            select paths.Primary.Arrival(m, source) - heard - antiNoise
        ).Min();
    }
}
