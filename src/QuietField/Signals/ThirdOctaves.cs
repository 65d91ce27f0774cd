using QuietField.Numerics;

namespace QuietField.Signals;

/// <summary>
/// The third octaves (base ten) from 20 Hz up, of which the last may end early at half the sample rate. Band 0 is no
/// third octave, but all that lies below them.
/// </summary>
internal sealed class ThirdOctaves
{
    /// <summary>In a rebound, a band below this share of the loudest, −40 dB, counts as that loud.</summary>
    public const double ReboundFloor = 1e-4;

    /// <summary>Band n has its middle at 10^(n/10) Hz, so this one is 20 Hz.</summary>
    private const int FirstNumber = 13;

    public ThirdOctaves(double sampleRate)
    {
        IEnumerable<double> edges = Enumerable
            .Range(FirstNumber, int.MaxValue - FirstNumber)
            .Select(number => Math.Pow(10, (number - 0.5) / 10))
            .TakeWhile(edge => edge < sampleRate / 2);
        Edges = [0, .. edges, sampleRate / 2];
    }

    /// <summary>In hertz.</summary>
    public double[] Edges { get; }

    public int Count => Edges.Length - 1;

    public static double Middle(int band) => Math.Pow(10, (FirstNumber + band - 1) / 10.0);

    /// <summary>The power gain of the A-weighting of IEC 61672-1.</summary>
    public static double AWeighting(double frequency)
    {
        double f = frequency * frequency;
        double top = 12194.0 * 12194;
        return Math.Pow(10, 0.2)
            * Math.Pow(top * f * f / ((f + (20.6 * 20.6)) * (f + top)), 2)
            / ((f + (107.7 * 107.7)) * (f + (737.9 * 737.9)));
    }

    /// <summary>The power of the loudest third octave, given each band's.</summary>
    public static double Loudest(ReadOnlySpan<double> powers) =>
        System.Numerics.Tensors.TensorPrimitives.Max(powers[1..]);

    /// <summary>The largest rise between two sets of band powers, and that band's middle; null from silence.</summary>
    public static (double Decibels, double Hertz)? Rebound(double[] before, double[] after)
    {
        double floor = ReboundFloor * Loudest(before);
        double Rise(int band) => after[band] / Math.Max(before[band], floor);
        int worst = Enumerable.Range(1, before.Length - 1).MaxBy(Rise);
        return floor > 0 ? (Decibels.Ratio(Rise(worst), 1)!.Value, Middle(worst)) : null;
    }
}
