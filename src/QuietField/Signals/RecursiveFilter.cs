using System.Numerics.Tensors;

namespace QuietField.Signals;

/// <summary>B(z)/A(z), with coefficients in rising powers of 1/z, as SciPy and MATLAB give them.</summary>
internal sealed record FilterSection(double[] Numerator, double[] Denominator);

/// <summary>Turns a cascade of recursive sections into an impulse response.</summary>
internal static class RecursiveFilter
{
    /// <summary>
    /// The share of the energy that is cut off the end, which leaves even a stop band of −120 dB right.
    /// </summary>
    private const double NegligibleShare = 1e-18;

    /// <summary>The share that may be left at the longest length: 0.01% of the amplitude.</summary>
    private const double TolerableShare = 1e-8;

    private const int ShortestTrial = 256;

    /// <summary>The response until it has died away; null if it does not within the longest path.</summary>
    public static double[]? ImpulseResponse(IReadOnlyList<FilterSection> sections)
    {
        // A response can be silent for as long as its order, so the half that is judged must be longer than that.
        int order = sections.Sum(section => section.Numerator.Length + section.Denominator.Length);
        int length = Math.Min(Math.Max(ShortestTrial, 4 * order), Limits.PathTaps);
        while (true)
        {
            double[] taps = FirstTaps(sections, length);
            double energy = TensorPrimitives.SumOfSquares<double>(taps);
            double late = TensorPrimitives.SumOfSquares<double>(taps.AsSpan(length / 2));
            bool isLongest = length == Limits.PathTaps;
            if (double.IsFinite(energy) && late <= (isLongest ? TolerableShare : NegligibleShare) * energy)
            {
                return Tail.Trimmed(taps, NegligibleShare);
            }

            if (isLongest || !double.IsFinite(energy))
            {
                return null;
            }

            length = Math.Min(4 * length, Limits.PathTaps);
        }
    }

    private static double[] FirstTaps(IReadOnlyList<FilterSection> sections, int length)
    {
        double[] taps = new double[length];
        double[] input = new double[length];
        taps[0] = 1;
        foreach (FilterSection section in sections)
        {
            taps.CopyTo(input, 0);
            Filter(section, input, taps);
        }

        return taps;
    }

    /// <summary>a₀·y[n] = Σ b[k]·x[n − k] − Σ a[k]·y[n − k].</summary>
    private static void Filter(FilterSection section, double[] input, double[] output)
    {
        double[] forward = [.. Enumerable.Reverse(section.Numerator)];
        double[] backward = [.. Enumerable.Reverse(section.Denominator[1..])];
        for (int n = 0; n < input.Length; n++)
        {
            double sum = Latest(forward, input.AsSpan(0, n + 1)) - Latest(backward, output.AsSpan(0, n));
            output[n] = sum / section.Denominator[0];
        }
    }

    /// <summary>The dot product of some weights, oldest first, with the end of a signal.</summary>
    private static double Latest(ReadOnlySpan<double> weights, ReadOnlySpan<double> signal)
    {
        int count = Math.Min(weights.Length, signal.Length);
        return count == 0 ? 0 : TensorPrimitives.Dot(weights[^count..], signal[^count..]);
    }
}
