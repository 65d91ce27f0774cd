using System.Collections.Concurrent;
using System.Numerics.Tensors;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>What a rig measured in one second.</summary>
/// <param name="Time">Its end, in seconds of the stream.</param>
/// <param name="ResidualDb">
/// The sound at the microphones against the noise alone, free of sensor noise; null if there was no noise.
/// </param>
/// <param name="PeakDrive">The largest magnitude at any loudspeaker port.</param>
internal readonly record struct RigSecond(long Time, double? ResidualDb, double PeakDrive)
{
    /// <summary>The same change at each listener, at the virtual microphones and over the region.</summary>
    public required Heard Places { get; init; }
}

/// <summary>
/// A scene as an audio callback: loudspeakers in, and references, microphones and places out. The plant runs at the
/// scene's rate. The filters to and from that delay the anti-noise, so the noise at the microphones is delayed to
/// match, and keeps the lead that the scene gives it.
/// </summary>
internal sealed class RigLoop : IAudioCallback
{
    /// <summary>Those of the tachometer, which is the last port where the scene has a speed.</summary>
    public const int PulsesPerRevolution = 12;

    /// <summary>They swing by this share of full scale either way.</summary>
    private const float PulseHeight = 0.5f;

    private readonly double _interfaceRate;
    private readonly SimulatedPlant _plant;
    private readonly RigLevels _levels;
    private readonly RateConverter _converter;
    private readonly int _references;
    private readonly int _microphones;
    private readonly Receivers _receivers;

    /// <summary>The microphones, the listeners and the virtual microphones, in the order of the receivers.</summary>
    private readonly int _served;
    private readonly int _samplesPerSecond;
    private readonly SampleBlock _driveFrames;
    private readonly SampleBlock _sensorFrames;
    private readonly SampleBlock _drives;
    private readonly SampleBlock _sensors;
    private readonly SampleBlock _antiNoise;

    /// <summary>The noise that is being delayed, and then room for a block of it.</summary>
    private readonly SampleBlock _noise;
    private readonly int _noiseDelay;
    private readonly double[] _peaks;
    private readonly double[] _noiseEnergies;
    private readonly double[] _residualEnergies;
    private long _now;
    private double _pulses;

    public RigLoop(BroadbandCase at, double interfaceRate)
    {
        const int Most = RateConverter.MostFrames;
        int loudspeakers = at.Scene.Rig.LoudspeakerCount;
        _plant = new(at, at.Rig.Initial, at.Scene.Changes);
        _interfaceRate = interfaceRate;
        _levels = RigLevels.Of(at);
        _references = at.Scene.ReferenceCount;
        _microphones = at.Scene.Rig.MicrophoneCount;
        _receivers = at.Rig.Receivers;
        _served = _receivers.Virtual.End;
        _noiseEnergies = new double[_plant.Receivers];
        _residualEnergies = new double[_plant.Receivers];
        _samplesPerSecond = (int)at.Plan.SampleRate;
        _converter = new(interfaceRate, at.Plan.SampleRate, loudspeakers, _references + _served);
        _noiseDelay = _converter.HasFilter ? (int)Math.Ceiling(2 * RateFilter.Delay) : 0;
        _driveFrames = new(loudspeakers, Most);
        _drives = new(loudspeakers, Most);
        _sensorFrames = new(_references + _served, Most);
        _sensors = new(_references + _served, Most);
        _antiNoise = new(_plant.Receivers, Most);
        _noise = new(_plant.Receivers, _noiseDelay + Most);
        _peaks = new double[loudspeakers];
    }

    public ConcurrentQueue<RigSecond> Seconds { get; } = new();

    /// <summary>The samples at the scene's rate so far. Any thread may read it.</summary>
    public long Now => Volatile.Read(ref _now);

    public void Process(PortBuffers ports, ServerState server)
    {
        for (int first = 0; first < ports.Frames; first += RateConverter.MostFrames)
        {
            int count = Math.Min(RateConverter.MostFrames, ports.Frames - first);
            SampleBlock driveFrames = _driveFrames.Take(count);
            Samples.Read(ports, first, driveFrames);
            Samples.Screen(driveFrames);
            Samples.RaisePeaks(driveFrames, _peaks);
            SampleBlock drives = _converter.Down(driveFrames, _drives);
            SampleBlock sensors = _sensors.Take(drives.Count);
            Scale(drives, _levels.Loudspeakers);
            Simulate(drives, sensors);
            Scale(sensors.Rows(0, _references), _levels.References);
            Scale(sensors.Rows(_references, _served), _levels.Microphones);
            _converter.Up(sensors, _sensorFrames.Take(count));
            Samples.Write(_sensorFrames.Take(count), ports, first, fullScale: 1);
            if (_plant.Speed is { } speed)
            {
                Pulse(ports.Output(_sensors.Channels).Slice(first, count), speed.At(_now));
            }
        }
    }

    private void Pulse(Span<float> frames, double revolutionsPerSecond)
    {
        foreach (ref float frame in frames)
        {
            _pulses = (_pulses + (PulsesPerRevolution * revolutionsPerSecond / _interfaceRate)) % 1;
            frame = _pulses < 0.5 ? PulseHeight : -PulseHeight;
        }
    }

    private static void Scale(SampleBlock block, double gain)
    {
        for (int channel = 0; channel < block.Channels; channel++)
        {
            TensorPrimitives.Multiply(block[channel], gain, block[channel]);
        }
    }

    private void Simulate(SampleBlock drives, SampleBlock sensors)
    {
        for (int done = 0, count; done < drives.Count; done += count)
        {
            long room = Math.Min(_plant.Clearance, _samplesPerSecond - (_now % _samplesPerSecond));
            count = (int)Math.Min(drives.Count - done, room);
            Advance(drives.Slice(done, count), sensors.Slice(done, count));
            if ((_now + count) % _samplesPerSecond == 0)
            {
                EndSecond((_now + count) / _samplesPerSecond);
            }

            Volatile.Write(ref _now, _now + count);
        }
    }

    private void Advance(SampleBlock drives, SampleBlock sensors)
    {
        int count = drives.Count;
        SampleBlock heard = _antiNoise.Take(count);
        _plant.Sense(sensors.Rows(0, _references), _noise.Slice(_noiseDelay, count));
        _plant.Play(drives, heard);
        heard.Add(_noise.Take(count));
        for (int row = 0; row < heard.Channels; row++)
        {
            _noiseEnergies[row] += TensorPrimitives.SumOfSquares<double>(_noise[row][..count]);
            _residualEnergies[row] += TensorPrimitives.SumOfSquares<double>(heard[row]);
        }

        heard.Rows(0, _served).CopyTo(sensors.Rows(_references, _served));
        _plant.AddErrorNoise(sensors.Rows(_references, _microphones));
        _noise.Slice(count, _noiseDelay).CopyTo(_noise);
    }

    private void EndSecond(long time)
    {
        Heard heard = _receivers.Compare(_noiseEnergies, _residualEnergies);
        Seconds.Enqueue(new(time, heard.Microphones, _peaks.Max()) { Places = heard });
        Array.Clear(_noiseEnergies);
        Array.Clear(_residualEnergies);
        Array.Clear(_peaks);
    }
}
