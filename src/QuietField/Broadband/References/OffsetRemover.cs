using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.References;

/// <summary>
/// Takes a constant offset off each channel, as converters and sensors have one. A high-pass would turn the phase of
/// every filter that is played or exported. So an input passes untouched until it shows an offset, and from then on
/// loses its mean since the offset last jumped.
/// </summary>
internal sealed class OffsetRemover
{
    /// <summary>A jump must be this many times the variance that the signal itself gives its detector: 5σ.</summary>
    private const double Significant = 25;

    /// <summary>The memory of the signal's power.</summary>
    private const double PowerSeconds = 0.03;

    /// <summary>The memory of the mean. It turns the phase at 20 Hz by under a milliradian.</summary>
    private const double MeanSeconds = 10;

    /// <summary>An offset below this share of the power, −50 dB, has gone.</summary>
    private const double Gone = 1e-5;

    /// <summary>
    /// Two low-passes of the second order watch for a jump: a quick one for a large jump, and a slow one for the rest.
    /// Each has a least share of the power, which is above what the onset of a low tone gives it.
    /// </summary>
    private static readonly (double Seconds, double LeastShare)[] Detectors = [(0.02, 1e-2), (0.5, 1e-4)];

    /// <summary>A detector's usual variance is averaged over this many of its time constants.</summary>
    private const double UsualTimeConstants = 30;

    // The numbers that each channel keeps, and after them each detector's two stages and usual share of the power.
    private const int Sum = 0;
    private const int Squares = 1;
    private const int Applied = 2;
    private const int Slope = 3;
    private const int Mean = 4;
    private const int Blocks = 5;
    private const int Power = 6;
    private const int FirstDetector = 7;
    private const int PerDetector = 3;

    private readonly double[][] _channels;
    private readonly int _block;
    private readonly double _sampleRate;
    private readonly double _blockSeconds;
    private int _filled;

    /// <summary>Sets up some channels, whose offsets are reviewed after each block of samples.</summary>
    public OffsetRemover(int channels, double sampleRate, int block)
    {
        _block = block;
        _sampleRate = sampleRate;
        _blockSeconds = block / sampleRate;
        _channels =
        [
            .. Enumerable.Range(0, channels).Select(_ => new double[FirstDetector + (PerDetector * Detectors.Length)]),
        ];
        Clear();
    }

    /// <summary>Copies samples without their offsets. The result does not depend on how the stream is cut.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Process(SampleBlock input, SampleBlock output)
    {
        for (int done = 0, count; done < input.Count; done += count)
        {
            count = Math.Min(input.Count - done, _block - _filled);
            _filled = (_filled + count) % _block;
            for (int channel = 0; channel < _channels.Length; channel++)
            {
                double[] own = _channels[channel];
                Subtract(own, input[channel].Slice(done, count), output[channel].Slice(done, count));
                if (_filled == 0)
                {
                    Review(own);
                }
            }
        }
    }

    public void Clear()
    {
        _filled = 0;
        foreach (double[] own in _channels)
        {
            Array.Clear(own);
            for (int i = 0; i < Detectors.Length; i++)
            {
                // That of white noise.
                own[FirstDetector + (PerDetector * i) + 2] = 1 / (4 * Detectors[i].Seconds * _sampleRate);
            }
        }
    }

    public void SaveOrRestore(SavedState state)
    {
        _filled = Math.Clamp(state.SaveOrRestore("filled", _filled), 0, _block - 1);
        for (int channel = 0; channel < _channels.Length; channel++)
        {
            state.SaveOrRestore($"channel_{channel}", _channels[channel]);
        }
    }

    [MethodImpl(Compile.Inline)]
    private static void Subtract(double[] own, ReadOnlySpan<double> input, Span<double> output)
    {
        double sum = own[Sum];
        double squares = own[Squares];
        double applied = own[Applied];
        double slope = own[Slope];
        for (int n = 0; n < input.Length; n++)
        {
            double sample = input[n];
            applied += slope;
            output[n] = sample - applied;
            sum += sample;
            squares += output[n] * output[n];
        }

        own[Sum] = sum;
        own[Squares] = squares;
        own[Applied] = applied;
    }

    [MethodImpl(Compile.Kernel)]
    private void Review(double[] own)
    {
        double mean = own[Sum] / _block;
        bool isDead = own[Sum] == 0 && own[Squares] == 0;
        own[Power] = double.Lerp(own[Power], own[Squares] / _block, Math.Min(1, _blockSeconds / PowerSeconds));
        own[Sum] = 0;
        own[Squares] = 0;
        if (!isDead && HasJumped(own, mean - own[Mean]))
        {
            own[Blocks] = 1;
            own[Mean] = mean;
        }
        else if (own[Blocks] > 0)
        {
            own[Blocks] = Math.Min(own[Blocks] + 1, Math.Max(2, MeanSeconds / _blockSeconds));
            own[Mean] = double.Lerp(own[Mean], mean, 1 / own[Blocks]);
        }

        // Digital silence has no offset.
        if (mean == 0 || (own[Blocks] * _blockSeconds > 1 && own[Mean] * own[Mean] < Gone * own[Power]))
        {
            own[Blocks] = 0;
            own[Mean] = 0;
            own[Applied] = 0;
        }

        own[Slope] = (own[Mean] - own[Applied]) / _block;
    }

    private bool HasJumped(double[] own, double deviation)
    {
        bool hasJumped = false;
        for (int i = 0; i < Detectors.Length; i++)
        {
            Span<double> detector = own.AsSpan(FirstDetector + (PerDetector * i), PerDetector);
            double taken = Math.Min(1, _blockSeconds / Detectors[i].Seconds);
            detector[0] = double.Lerp(detector[0], deviation, taken);
            detector[1] = double.Lerp(detector[1], detector[0], taken);
            double share = detector[1] * detector[1] / (own[Power] + FrequencyAxis.Tiny);
            double threshold = Math.Max(Significant * detector[2], Detectors[i].LeastShare);
            detector[2] = double.Lerp(detector[2], Math.Min(share, threshold), taken / UsualTimeConstants);
            hasJumped |= share > threshold;
        }

        for (int i = 0; hasJumped && i < Detectors.Length; i++)
        {
            own.AsSpan(FirstDetector + (PerDetector * i), 2).Clear();
        }

        return hasJumped;
    }
}
