using System.Numerics.Tensors;
using QuietField.Design;
using QuietField.Numerics;

namespace QuietField.Live;

/// <summary>Finds a steady line at a frequency of the mains in a recording.</summary>
internal static class MainsHum
{
    /// <summary>The mains stay within 0.2 Hz, and the window of a few seconds spreads a line by the rest.</summary>
    private const double LineHz = 0.6;

    /// <summary>The line is compared with what lies this near to it.</summary>
    private const double AroundHz = 6;

    /// <summary>Its density must be this many times the median there, 15 dB. Noise reaches about 8 dB.</summary>
    private const double Prominent = 30;

    /// <summary>And it must have this share of the channel's power, −30 dB, to bound the reduction.</summary>
    private const double NotableShare = 1e-3;

    private static readonly double[] Frequencies = [50, 60];

    /// <summary>The line's frequency in hertz; null for none.</summary>
    public static double? In(ReadOnlySpan<double> signal, double sampleRate)
    {
        double mean = TensorPrimitives.Average(signal);
        double[] windowed = new double[signal.Length];
        for (int n = 0; n < signal.Length; n++)
        {
            windowed[n] = (signal[n] - mean) * Math.Pow(double.SinPi((n + 0.5) / signal.Length), 2);
        }

        var fourier = new OrderedFft(signal.Length);
        double[] powers = [.. fourier.Forward(windowed).Select(bin => bin.Power())];
        double[] Near(double hertz, double reach) =>
            [
                .. Frames.Part(
                    powers,
                    (int)((hertz - reach) * fourier.Size / sampleRate),
                    1 + (int)(2 * reach * fourier.Size / sampleRate)
                ),
            ];
        foreach (double hertz in Frequencies)
        {
            double[] line = Near(hertz, LineHz);
            double[] around = [.. Near(hertz, AroundHz).Order()];
            bool isPeak = line.Max() == around[^1] && line.Average() > Prominent * around[around.Length / 2];
            if (isPeak && line.Sum() > NotableShare * powers.Sum())
            {
                return hertz;
            }
        }

        return null;
    }
}
