using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// Some sums over the tiles of a grid. Where a <see cref="WorkerPool"/> may share them, each tile has its own, and
/// those are added in order, so the totals do not depend on who worked them out.
/// </summary>
internal sealed class TileSums(RealFft fft, int count)
{
    private readonly double[] _sums = new double[count * (fft.Workers > 1 ? fft.Bins / Spectra.TileBins : 1)];

    /// <summary>What a tile is to add to.</summary>
    public Span<double> Of(int tile) => _sums.AsSpan(fft.Workers > 1 ? tile * count : 0, count);

    public void Clear() => Array.Clear(_sums);

    /// <summary>Ends the sums. Call it once between two clearings.</summary>
    public ReadOnlySpan<double> Total()
    {
        Span<double> total = Of(0);
        for (int start = count; start < _sums.Length; start += count)
        {
            TensorPrimitives.Add(total, _sums.AsSpan(start, count), total);
        }

        return total;
    }
}
