using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Live;

/// <summary>
/// The one delay at which some signals best match others, when each pair may have its own gain. It is the peak of the
/// sum of their squared cross-correlations, found to a fraction of a sample.
/// </summary>
internal static class DelaySearch
{
    /// <summary>Peaks are first looked for at this many points in each sample, so that none is missed.</summary>
    private const int Oversampling = 4;

    /// <summary>Each halves the step, which ends below a thousandth of a sample.</summary>
    private const int Refinements = 8;

    /// <summary>Adds the later signal's spectrum times the conjugate of the earlier's to a cross-spectrum.</summary>
    public static void AddCross(Complex[] cross, Complex[] later, Complex[] earlier)
    {
        for (int bin = 0; bin < cross.Length; bin++)
        {
            cross[bin] += later[bin] * Complex.Conjugate(earlier[bin]);
        }
    }

    /// <summary>The delay in samples, up to some number either way, from each pair's cross-spectrum.</summary>
    public static double Best(Complex[][] crosses, int reach)
    {
        var fine = new OrderedFft(2 * Oversampling * crosses[0].Length);
        double[] heights = new double[fine.Size];
        foreach (Complex[] cross in crosses)
        {
            double[] correlation = fine.Inverse(cross);
            TensorPrimitives.MultiplyAdd<double>(correlation, correlation, heights, heights);
        }

        int points = Oversampling * reach;
        int peak = Enumerable.Range(-points, (2 * points) + 1).MaxBy(lag => heights[lag < 0 ? fine.Size + lag : lag]);
        double delay = (double)peak / Oversampling;
        double Height(double lag) => crosses.Sum(cross => Math.Pow(Correlation(cross, lag), 2));
        for (int round = 1; round <= Refinements; round++)
        {
            double step = Math.ScaleB(1.0 / Oversampling, -round);
            delay += Height(delay + step) > Height(delay - step) ? step : -step;
        }

        return delay;
    }

    /// <summary>Σ later(n)·earlier(n − delay), from a cross-spectrum of an <see cref="OrderedFft"/>.</summary>
    public static double Correlation(Complex[] cross, double delay)
    {
        double angle = Math.PI * delay / cross.Length;
        var turn = Complex.FromPolarCoordinates(1, angle);
        var phase = Complex.FromPolarCoordinates(1, angle / 2);
        double sum = 0;
        foreach (Complex bin in cross)
        {
            sum += (bin * phase).Real;
            phase *= turn;
        }

        return sum / cross.Length;
    }
}
