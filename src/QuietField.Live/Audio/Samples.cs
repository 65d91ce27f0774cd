using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>Moves samples between ports and blocks, and keeps bad values from the filters.</summary>
internal static class Samples
{
    /// <summary>120 dB over full scale is a fault, not a sound, and a filter would ring with it for long.</summary>
    private const double Absurd = 1e6;

    /// <summary>Fills a block from the inputs, from some frame on.</summary>
    [MethodImpl(Compile.Kernel)]
    public static void Read(PortBuffers ports, int first, SampleBlock frames)
    {
        for (int channel = 0; channel < frames.Channels; channel++)
        {
            ReadOnlySpan<float> from = ports.Input(channel)[first..];
            Span<double> to = frames[channel];
            for (int n = 0; n < to.Length; n++)
            {
                to[n] = from[n];
            }
        }
    }

    /// <summary>Writes a block to the outputs, and clips it at full scale as a converter does.</summary>
    [MethodImpl(Compile.Kernel)]
    public static void Write(SampleBlock frames, PortBuffers ports, int first, double fullScale)
    {
        for (int channel = 0; channel < frames.Channels; channel++)
        {
            ReadOnlySpan<double> from = frames[channel];
            Span<float> to = ports.Output(channel)[first..];
            for (int n = 0; n < from.Length; n++)
            {
                to[n] = (float)double.ClampNative(from[n], -fullScale, fullScale);
            }
        }
    }

    /// <summary>Puts 0 for each value that is NaN, infinite or absurd, and counts them.</summary>
    [MethodImpl(Compile.Kernel)]
    public static int Screen(SampleBlock block)
    {
        int count = 0;
        for (int channel = 0; channel < block.Channels; channel++)
        {
            foreach (ref double sample in block[channel])
            {
                if (!(Math.Abs(sample) < Absurd))
                {
                    sample = 0;
                    count++;
                }
            }
        }

        return count;
    }

    /// <summary>Raises each channel's peak to its largest magnitude in a block.</summary>
    [MethodImpl(Compile.Kernel)]
    public static void RaisePeaks(SampleBlock block, Span<double> peaks)
    {
        for (int channel = 0; channel < block.Channels; channel++)
        {
            double peak = peaks[channel];
            foreach (double sample in block[channel])
            {
                peak = double.MaxNative(peak, Math.Abs(sample));
            }

            peaks[channel] = peak;
        }
    }

    public static void Clear(SampleBlock block)
    {
        for (int channel = 0; channel < block.Channels; channel++)
        {
            block[channel].Clear();
        }
    }
}
