using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>Each place's power is a part, and after all of those, each place's A-weighted power.</summary>
internal sealed class ListenerSplit : ISplit
{
    private readonly Arena _arena = new();
    private readonly int _places;
    private readonly Spectra _weights;
    private readonly ColumnScratch _scratch;

    /// <summary>Sets it up. Tiles with one of some numbers of columns then need no further memory.</summary>
    public ListenerSplit(RealFft fft, double sampleRate, int places, params int[] columns)
    {
        _places = places;
        _scratch = new(fft.Workers, places, columns);
        _weights = new(_arena, fft.Bins, 1, 1);
        for (int bin = 0; bin < fft.Bins; bin++)
        {
            _weights[bin, 0, 0] = ThirdOctaves.AWeighting(Math.Abs(fft.Frequency(bin)) * sampleRate);
        }
    }

    public int Count => 2 * _places;

    /// <summary>Sets the most that each listener may rise, flat and A-weighted. Null is no limit.</summary>
    public static void Limit(LevelLimit? limit, double? flatDb, double? weightedDb)
    {
        static double Factor(double? db) => db is double rise ? Decibels.ToPower(rise) : 0;
        limit?.Factor = (flatDb ?? weightedDb) is null ? null : Factor(new[] { flatDb, weightedDb }.Min());
        if (limit?.Places.Split is ListenerSplit { _places: int places })
        {
            limit.Factors =
            [
                .. Enumerable.Repeat(Factor(flatDb), places),
                .. Enumerable.Repeat(Factor(weightedDb), places),
            ];
        }
    }

    public void Add(int tile, Spectra a, Spectra b, Span<double> sums)
    {
        a.AddRowDots(b, sums[.._places]);
        a.AddRowDots(Weighted(tile, b), sums[_places..]);
    }

    public void Weigh(int tile, Spectra errors, double[] weights)
    {
        Spectra weighted = Weighted(tile, errors);
        weighted.ScaleRows(weights.AsSpan(_places));
        errors.ScaleRows(weights.AsSpan(0, _places));
        errors.Add(weighted);
    }

    private Spectra Weighted(int tile, Spectra values)
    {
        Spectra weighted = _scratch.Like(values);
        weighted.SetScaled(values, _weights.Tile(tile));
        return weighted;
    }
}
