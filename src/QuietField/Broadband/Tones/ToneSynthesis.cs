using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Tones;

/// <summary>
/// Makes some channels' signals from their tones, on the demodulator's waves. Over a frame, each amplitude goes in a
/// straight line from where the last frame ended to where this one is to end, so the signals have no steps.
/// </summary>
internal sealed class ToneSynthesis(Demodulator demodulator, int channels)
{
    // As [tone, channel]: the values at the frame's start and just after its end, each with its phase at that instant.
    private readonly Complex[] _starts = new Complex[demodulator.Cycles.Length * channels];
    private readonly Complex[] _ends = new Complex[demodulator.Cycles.Length * channels];

    // The same, with their phases at the frame's middle: the first sample's amplitudes, and their change each sample.
    private readonly Complex[] _firsts = new Complex[demodulator.Cycles.Length * channels];
    private readonly Complex[] _slopes = new Complex[demodulator.Cycles.Length * channels];

    /// <summary>Starts a tone's next frame. The demodulator must be tuned for it.</summary>
    public void Aim(int tone, ReadOnlySpan<Complex> ends)
    {
        _ends.AsSpan(tone * channels, channels).CopyTo(_starts.AsSpan(tone * channels));
        ends.CopyTo(_ends.AsSpan(tone * channels));
        Prepare(tone);
    }

    /// <summary>Gives the samples from some offset within the frame.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Play(SampleBlock signals, int offset)
    {
        signals.Clear();
        for (int i = 0; i < _firsts.Length; i++)
        {
            var (tone, channel) = Math.DivRem(i, channels);
            Span<double> samples = signals[channel];
            ReadOnlySpan<double> realWave = demodulator.Waves[2 * tone].Slice(offset, samples.Length);
            ReadOnlySpan<double> imaginaryWave = demodulator.Waves[(2 * tone) + 1].Slice(offset, samples.Length);
            Complex first = _firsts[i];
            Complex slope = _slopes[i];
            for (int n = 0; n < samples.Length; n++)
            {
                double real = first.Real + (slope.Real * (offset + n));
                double imaginary = first.Imaginary + (slope.Imaginary * (offset + n));
                samples[n] += (real * realWave[n]) + (imaginary * imaginaryWave[n]);
            }
        }
    }

    public void Clear()
    {
        Array.Clear(_starts);
        Array.Clear(_ends);
        Array.Clear(_firsts);
        Array.Clear(_slopes);
    }

    /// <summary>The demodulator must have been restored first.</summary>
    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("starts", _starts);
        state.SaveOrRestore("ends", _ends);
        for (int tone = 0; tone < demodulator.Cycles.Length; tone++)
        {
            Prepare(tone);
        }
    }

    private void Prepare(int tone)
    {
        Complex fromStart = demodulator.Advance(tone, demodulator.Middle);
        Complex fromEnd = demodulator.Advance(tone, demodulator.Middle - demodulator.Frame);
        for (int i = tone * channels; i < (tone + 1) * channels; i++)
        {
            _firsts[i] = fromStart * _starts[i];
            _slopes[i] = ((fromEnd * _ends[i]) - _firsts[i]) / demodulator.Frame;
        }
    }
}
