using System.Numerics.Tensors;

namespace QuietField.Live;

/// <summary>Keeps those parts of an estimated response that stand out from the estimate's noise.</summary>
internal static class Significance
{
    /// <summary>A tap is judged with this many on either side, which hold most of a band-limited pulse.</summary>
    private const int Neighbours = 8;

    /// <summary>
    /// A response is there at all if some neighbourhood has this many times the noise's power. The noise is coloured,
    /// so a neighbourhood may hold only two or three independent values, and chance reaches about ten.
    /// </summary>
    private const double Certain = 16;

    /// <summary>Within such a response, a neighbourhood is dropped below this many times the noise's power.</summary>
    private const double Likely = 2;

    /// <summary>Scales each tap by the share of its neighbourhood that is not noise.</summary>
    /// <param name="taps">The response, which is changed.</param>
    /// <param name="noise">The mean square of one tap's error.</param>
    /// <returns>The energy of the error that is left: the noise that is kept, and the response that is not.</returns>
    public static double Shrink(Span<double> taps, double noise)
    {
        double[] powers = new double[taps.Length];
        for (int tap = 0; tap < taps.Length; tap++)
        {
            Span<double> around = taps[Math.Max(0, tap - Neighbours)..Math.Min(taps.Length, tap + Neighbours + 1)];
            powers[tap] = TensorPrimitives.SumOfSquares<double>(around) / ((2 * Neighbours) + 1);
        }

        bool isThere = powers.Max() > Certain * noise;
        double error = 0;
        for (int tap = 0; tap < taps.Length; tap++)
        {
            double gain = isThere && powers[tap] > Likely * noise ? 1 - (Likely * noise / powers[tap]) : 0;
            taps[tap] *= gain;
            error += (gain * gain * noise) + ((1 - gain) * (1 - gain) * Math.Max(0, powers[tap] - noise));
        }

        return isThere ? error : 0;
    }
}
