using System.Numerics;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>All places together are one part, whose power is zᴴTz for a Hermitian T at each frequency.</summary>
internal sealed class WeightedSplit : ISplit
{
    private readonly RadiationSpectra _weight;
    private readonly ColumnScratch _scratch;

    /// <summary>Sets it up. Tiles with one of some numbers of columns then need no further memory.</summary>
    public WeightedSplit(
        RealFft fft,
        Func<double, Complex[,]> weight,
        double sampleRate,
        int places,
        params int[] columns
    )
    {
        _weight = new(fft, weight, sampleRate, places);
        _scratch = new(fft.Workers, places, columns);
    }

    public int Count => 1;

    public void Add(int tile, Spectra a, Spectra b, Span<double> sums) => sums[0] += a.Dot(Weighted(tile, b));

    public void Weigh(int tile, Spectra errors, double[] weights) => errors.Set(Weighted(tile, errors), weights[0]);

    private Spectra Weighted(int tile, Spectra values)
    {
        Spectra weighted = _scratch.Like(values);
        _weight.Apply(tile, values, weighted);
        return weighted;
    }
}
