using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Takes an interface's frames down to samples at a lower rate, and as many samples of other channels back up. Both
/// ways share one clock, and no sample waits for a later frame, so the <see cref="RateFilter"/> is the only delay.
/// Equal rates need no filter. It allocates nothing, and the result does not depend on how the stream is cut.
/// </summary>
internal sealed class RateConverter
{
    /// <summary>Longer buffers are taken in pieces of this many frames, which stay in the cache.</summary>
    public const int MostFrames = 256;

    private readonly double _frameRate;
    private readonly double _sampleRate;
    private readonly Modes _step;
    private readonly Modes[] _inputs;
    private readonly Modes[] _outputs;

    // For each sample of the present piece: the first frame at or after it, and its weights each way.
    private readonly int[] _frameOf = new int[MostFrames + 1];
    private readonly Modes[] _reading = new Modes[MostFrames];
    private readonly Modes[] _striking = new Modes[MostFrames];

    /// <summary>The time since the last sample, in units that keep it whole: 1/(both rates' product).</summary>
    private double _phase;

    // The weights for the phase of the last sample, which never changes if the ratio is whole.
    private double _weighedPhase = -1;
    private Modes _lastReading;
    private Modes _lastStriking;
    private int _count;

    public RateConverter(double frameRate, double sampleRate, int inputs, int outputs)
    {
        Require.Within(sampleRate, 1, frameRate);
        _frameRate = frameRate;
        _sampleRate = sampleRate;
        _step = RateFilter.Decay(sampleRate / frameRate);
        _inputs = new Modes[inputs];
        _outputs = new Modes[outputs];
        _phase = frameRate - sampleRate;
    }

    public bool HasFilter => _sampleRate != _frameRate;

    /// <summary>Takes the next piece of finite frames, and gives the part of a buffer that it has filled.</summary>
    public SampleBlock Down(SampleBlock frames, SampleBlock buffer)
    {
        if (!HasFilter)
        {
            frames.CopyTo(buffer);
            return buffer.Take(frames.Count);
        }

        Advance(frames.Count);
        for (int channel = 0; channel < _inputs.Length; channel++)
        {
            _inputs[channel] = Read(_inputs[channel], frames[channel], buffer[channel]).Flushed();
        }

        return buffer.Take(_count);
    }

    /// <summary>Gives the frames of that same piece, for as many finite samples as it had.</summary>
    public void Up(SampleBlock samples, SampleBlock frames)
    {
        if (!HasFilter)
        {
            samples.CopyTo(frames);
            return;
        }

        for (int channel = 0; channel < _outputs.Length; channel++)
        {
            _outputs[channel] = Strike(_outputs[channel], samples[channel], frames[channel]).Flushed();
        }
    }

    /// <summary>Finds the samples that fall within the next frames.</summary>
    private void Advance(int frames)
    {
        _count = 0;
        for (int frame = 0; frame < frames; frame++)
        {
            _phase += _sampleRate;
            if (_phase < _frameRate)
            {
                continue;
            }

            _phase -= _frameRate;
            if (_phase != _weighedPhase)
            {
                double frameLength = _sampleRate / _frameRate;
                double untilFrame = _phase / _frameRate;
                _lastReading = RateFilter.Response(frameLength - untilFrame) * frameLength;
                _lastStriking = RateFilter.Response(untilFrame);
                _weighedPhase = _phase;
            }

            _frameOf[_count] = frame;
            _reading[_count] = _lastReading;
            _striking[_count] = _lastStriking;
            _count++;
        }

        _frameOf[_count] = frames;
    }

    /// <summary>Each sample is Σ x·h(the time since x), over the frames x before it.</summary>
    [MethodImpl(Compile.Kernel)]
    private Modes Read(Modes state, ReadOnlySpan<double> frames, Span<double> samples)
    {
        Modes step = _step;
        for (int frame = 0, next = 0; frame < frames.Length; frame++)
        {
            if (frame == _frameOf[next])
            {
                samples[next] = (state * _reading[next]).RealSum;
                next++;
            }

            state = (state * step) + frames[frame];
        }

        return state;
    }

    /// <summary>Each frame is Σ y·h(the time since y), over the samples y before it.</summary>
    [MethodImpl(Compile.Kernel)]
    private Modes Strike(Modes state, ReadOnlySpan<double> samples, Span<double> frames)
    {
        Modes step = _step;
        for (int frame = 0, next = 0; frame < frames.Length; frame++)
        {
            state *= step;
            if (frame == _frameOf[next])
            {
                state += _striking[next] * samples[next];
                next++;
            }

            frames[frame] = state.RealSum;
        }

        return state;
    }
}
