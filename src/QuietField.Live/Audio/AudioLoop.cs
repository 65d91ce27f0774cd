using System.Diagnostics;
using System.Runtime;
using QuietField.Broadband;
using QuietField.Broadband.Playback;
using QuietField.Broadband.References;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// The audio callback: references and microphones down to the controller's rate, and drives back up and through the
/// drive limit. It never allocates, and neither locks nor waits unless the server freewheels.
/// </summary>
internal sealed class AudioLoop : IAudioCallback
{
    /// <summary>While freewheeling, the stream gets at most a quarter of a second ahead of the ring's reader.</summary>
    private const int MostWaitingBlocks = 8;

    private readonly DriveSource _source;
    private readonly LearningWorker _worker;
    private readonly double _interfaceRate;
    private readonly RateConverter _converter;
    private readonly OutputStage _limiter;
    private readonly SampleBlock _inputFrames;
    private readonly SampleBlock _outputFrames;

    /// <summary>At the controller's rate: the inputs, and then the drives.</summary>
    private readonly SampleBlock _signals;
    private volatile bool _hasReader = true;
    private ServerState _server;
    private int _bufferFrames;
    private int _resizes;
    private long _badInputs;
    private double _load;
    private long _compiledBefore;

    public AudioLoop(
        StreamingController controller,
        DriveSource source,
        LearningWorker worker,
        double interfaceRate,
        double driveLimit
    )
    {
        int inputs = controller.References + controller.Microphones;
        int outputs = controller.Loudspeakers;
        _source = source;
        _worker = worker;
        _interfaceRate = interfaceRate;
        _converter = new(interfaceRate, controller.SampleRate, inputs, outputs);
        _limiter = new(driveLimit, interfaceRate, RateConverter.MostFrames);
        _inputFrames = new(inputs, RateConverter.MostFrames);
        _outputFrames = new(outputs, RateConverter.MostFrames);
        _signals = new(inputs + outputs, RateConverter.MostFrames);
        Blocks = new(inputs + outputs, controller.SampleRate);
    }

    public BlockRing Blocks { get; }

    /// <summary>Turns the first input into a speed, if that is a tachometer's pulses.</summary>
    public PulseDecoder? Pulses { get; init; }

    /// <summary>From now on, nothing waits for the reader.</summary>
    public void DismissReader() => _hasReader = false;

    public void Process(PortBuffers ports, ServerState server)
    {
        long start = Stopwatch.GetTimestamp();
        Notice(server, ports.Frames);
        for (int first = 0; first < ports.Frames; first += RateConverter.MostFrames)
        {
            Advance(ports, first, Math.Min(RateConverter.MostFrames, ports.Frames - first));
        }

        if (server.IsFreewheeling)
        {
            Wait();
        }
        else
        {
            double seconds = (double)(Stopwatch.GetTimestamp() - start) / Stopwatch.Frequency;
            _load = Math.Max(_load, seconds * _interfaceRate / ports.Frames);
        }
    }

    private void Notice(ServerState server, int frames)
    {
        if (_bufferFrames == 0)
        {
            _compiledBefore = JitInfo.GetCompiledMethodCount(currentThread: true);
        }

        bool isResized = _bufferFrames != 0 && frames != _bufferFrames;
        if (isResized || server.Xruns != _server.Xruns)
        {
            _source.Hold();
        }

        _resizes += isResized ? 1 : 0;
        _bufferFrames = frames;
        _server = server;
    }

    private void Advance(PortBuffers ports, int first, int count)
    {
        SampleBlock inputFrames = _inputFrames.Take(count);
        SampleBlock outputFrames = _outputFrames.Take(count);
        Samples.Read(ports, first, inputFrames);
        _badInputs += Samples.Screen(inputFrames);
        Pulses?.Decode(inputFrames[0]);
        SampleBlock inputs = _converter.Down(inputFrames, _signals.Rows(0, inputFrames.Channels));
        SampleBlock signals = _signals.Take(inputs.Count);
        SampleBlock drives = signals.Rows(inputs.Channels, outputFrames.Channels);
        if (drives.Count > 0)
        {
            _source.Drive(inputs, drives);
        }

        _converter.Up(drives, outputFrames);
        _limiter.Apply(outputFrames, 0);
        Samples.Write(outputFrames, ports, first, float.MaxValue);
        Samples.RaisePeaks(inputFrames, Blocks.Open.Peaks);
        Samples.RaisePeaks(outputFrames, Blocks.Open.Peaks.AsSpan(inputs.Channels));
        Record(signals);
    }

    private void Record(SampleBlock signals)
    {
        for (int done = 0; done < signals.Count; )
        {
            done += Blocks.Append(signals.Slice(done, signals.Count - done));
            if (Blocks.IsOpenBlockFull)
            {
                Blocks.Close(Status(), _source.Signal.Taken);
                _load = 0;
            }
        }
    }

    private LinkStatus Status() =>
        new()
        {
            BufferFrames = _bufferFrames,
            Xruns = _server.Xruns + _resizes,
            Load = _load,
            IsFreewheeling = _server.IsFreewheeling,
            IsSilenced = _source.IsSuspended,
            Gain = _source.Gain,
            LimitedFrames = _limiter.LimitedSamples,
            Compilations = JitInfo.GetCompiledMethodCount(currentThread: true) - _compiledBefore,
            Controller = _source.Status with { NonFiniteInputs = _source.Status.NonFiniteInputs + _badInputs },
        };

    /// <summary>With no deadline, nothing need be left out. A reader may itself be waiting for a stop.</summary>
    private void Wait()
    {
        _worker.CatchUp();
        while (Blocks.Waiting > MostWaitingBlocks && _hasReader && !_source.IsStopping)
        {
            Thread.Sleep(1);
        }
    }
}
