using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Playback;

/// <summary>
/// A bound on A that costs two products a loudspeaker and sample: A(f) ⪯ (Flat + Low·Λ(f))·I, where Λ is the
/// transform of Pole^|τ|. An array radiates most for its drive at low frequencies, where its loudspeakers can act
/// as one. For the identity the bound is exact.
/// </summary>
internal sealed record RadiationBound(double Flat, double Low, double Pole)
{
    /// <summary>Corner frequencies are tried in octaves down to one bin, and flat levels in this many steps.</summary>
    private const int FlatLevels = 16;

    /// <summary>The tightest such bound, by its geometric mean over frequency.</summary>
    public static RadiationBound Of(RadiationSpectra radiation, RealFft fft)
    {
        double[] eigenvalues = LargestEigenvalues(radiation, fft.Bins);
        double[] cosines = [.. Enumerable.Range(0, fft.Bins).Select(bin => double.CosPi(2 * fft.Frequency(bin)))];
        double[] levels = [.. eigenvalues.Order()];
        var best = new RadiationBound(levels[^1], 0, 0);
        double least = fft.Bins * Math.Log(best.Flat);
        for (double decay = 1; decay * fft.Bins > 1; decay /= 2)
        {
            double pole = Math.Exp(-decay);
            double[] shape =
            [
                .. cosines.Select(cosine => (1 - (pole * pole)) / (1 - (2 * pole * cosine) + (pole * pole))),
            ];
            for (int step = 0; step < FlatLevels; step++)
            {
                double flat = levels[step * levels.Length / FlatLevels];
                double low = eigenvalues.Select((value, bin) => (value - flat) / shape[bin]).Max();
                double size = shape.Sum(gain => Math.Log(flat + (low * gain)));
                if (low > 0 && size < least)
                {
                    least = size;
                    best = new(flat, low, pole);
                }
            }
        }

        return best;
    }

    /// <summary>
    /// From above, at each bin: the fourth root of the largest row sum of |A⁴|, by Gershgorin's theorem. The power
    /// makes it tight, and it is exact for a diagonal A.
    /// </summary>
    private static double[] LargestEigenvalues(RadiationSpectra radiation, int bins)
    {
        var arena = new Arena();
        int size = radiation.Loudspeakers;
        Spectra identity = Spectra.IdentityTile(arena, size);
        var power = new Spectra(arena, Spectra.TileBins, size, size);
        var next = new Spectra(arena, Spectra.TileBins, size, size);
        double scale = radiation.LargestDiagonal;
        double[] largest = new double[bins];
        for (int tile = 0; tile < bins / Spectra.TileBins; tile++)
        {
            power.Set(identity);
            for (int factor = 0; factor < 4; factor++)
            {
                radiation.Apply(tile, power, next);
                power.Set(next, 1 / scale);
            }

            for (int bin = 0; bin < Spectra.TileBins; bin++)
            {
                double RowSum(int i) => Enumerable.Range(0, size).Sum(j => Math.Sqrt(power[bin, i, j].Power()));
                largest[(tile * Spectra.TileBins) + bin] =
                    scale * Math.Pow(Enumerable.Range(0, size).Max(RowSum), 0.25);
            }
        }

        GC.KeepAlive(arena);
        return largest;
    }
}
