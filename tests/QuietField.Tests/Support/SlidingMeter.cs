using System.Numerics;
using MathNet.Numerics.IntegralTransforms;
using QuietField.Acoustics;

namespace QuietField.Tests.Support;

/// <summary>The limit's definition, written out on whole signals. It uses no code of the library.</summary>
internal static class SlidingMeter
{
    /// <summary>2·y(t)ᵀ(a∗y)(t) for monopoles in air, or for the identity where there are no positions.</summary>
    public static double[] Radiation(double[][] drives, Point[]? positions, double rate)
    {
        int samples = drives[0].Length;
        if (positions is null)
        {
            return [.. Enumerable.Range(0, samples).Select(n => 2 * drives.Sum(drive => drive[n] * drive[n]))];
        }

        int size = (int)BitOperations.RoundUpToPowerOf2((uint)(samples + rate));
        Complex[][] spectra = [.. drives.Select(drive => new Complex[size])];
        foreach (var (drive, spectrum) in drives.Zip(spectra))
        {
            Array.ConvertAll(drive, value => (Complex)value).CopyTo(spectrum, 0);
            Fourier.Forward(spectrum);
        }

        double[] powers = new double[samples];
        for (int i = 0; i < drives.Length; i++)
        {
            var field = new Complex[size];
            for (int j = 0; j < drives.Length; j++)
            {
                Point a = positions[i];
                Point b = positions[j];
                double seconds = double.Hypot(a.X - b.X, double.Hypot(a.Y - b.Y, a.Z - b.Z)) / 343;
                for (int bin = 0; bin < size; bin++)
                {
                    double kr = 2 * Math.PI * Math.Min(bin, size - bin) * rate / size * seconds;
                    field[bin] += (kr == 0 ? 1 : Math.Sin(kr) / kr) / (8 * Math.PI * 1.3 * 343) * spectra[j][bin];
                }
            }

            Fourier.Inverse(field);
            for (int n = 0; n < samples; n++)
            {
                powers[n] += 2 * drives[i][n] * field[n].Real;
            }
        }

        return powers;
    }

    /// <summary>
    /// The largest radiated energy of any second, over the most that it may claim of the references'.
    /// </summary>
    public static double WorstSecond(double[] radiation, double[] referencePowers, int second, int taps)
    {
        double[] radiated = Seconds(radiation, second);
        double[] heard = Seconds([.. new double[taps], .. referencePowers], second);
        return radiated
            .Select(
                (energy, start) =>
                    energy / System.Numerics.Tensors.TensorPrimitives.Max<double>(heard.AsSpan(start, taps + 1))
            )
            .Max();
    }

    /// <summary>Running sums in decimal, whose 28 digits outlast any jump here.</summary>
    private static double[] Seconds(double[] powers, int second)
    {
        double scale = 1e12 / powers.Max();
        decimal[] sums = new decimal[powers.Length + 1];
        for (int n = 0; n < powers.Length; n++)
        {
            sums[n + 1] = sums[n] + (decimal)(scale * powers[n]);
        }

        return
        [
            .. Enumerable
                .Range(0, powers.Length - second + 1)
                .Select(start => (double)(sums[start + second] - sums[start]) / scale),
        ];
    }
}
