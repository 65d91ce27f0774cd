using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>A way to cut the power at some places into parts, each of which can have a weight of its own.</summary>
internal interface ISplit
{
    int Count { get; }

    /// <summary>Adds each part's share of Re tr(aᴴ·b), summed over one tile's bins, to that part's sum.</summary>
    void Add(int tile, Spectra a, Spectra b, Span<double> sums);

    /// <summary>Multiplies each part of one tile by its weight.</summary>
    void Weigh(int tile, Spectra errors, double[] weights);
}

/// <summary>Each place is a part.</summary>
internal sealed class PlaceSplit(int places) : ISplit
{
    public int Count => places;

    public void Add(int tile, Spectra a, Spectra b, Span<double> sums) => a.AddRowDots(b, sums);

    public void Weigh(int tile, Spectra errors, double[] weights) => errors.ScaleRows(weights);
}

/// <summary>
/// Each of the <see cref="ThirdOctaves"/> is a part. A bin on an edge counts by its share on each side.
/// </summary>
internal sealed class BandSplit : ISplit
{
    private readonly Arena _arena = new();
    private readonly TileScratch _numbers;

    /// <summary>Every bin's pieces, one bin after the other, and where each bin's start.</summary>
    private readonly (int Band, double Share)[] _pieces;
    private readonly int[] _starts;

    public BandSplit(RealFft fft, double sampleRate)
    {
        double[] edges = new ThirdOctaves(sampleRate).Edges;
        double width = sampleRate / fft.Size;
        List<(int, double)> pieces = [];
        Count = edges.Length - 1;
        _starts = new int[fft.Bins + 1];
        for (int bin = 0; bin < fft.Bins; bin++)
        {
            double low = (Math.Abs(fft.Frequency(bin)) * sampleRate) - (width / 2);
            for (int band = 0; band < Count && edges[band] < low + width; band++)
            {
                double share = (Math.Min(edges[band + 1], low + width) - Math.Max(edges[band], low)) / width;
                if (share > 0)
                {
                    pieces.Add((band, share));
                }
            }

            _starts[bin + 1] = pieces.Count;
        }

        _pieces = [.. pieces];
        _numbers = new(_arena, fft.Workers, 1, 1);
    }

    public int Count { get; }

    [MethodImpl(Compile.Kernel)]
    public void Add(int tile, Spectra a, Spectra b, Span<double> sums)
    {
        Spectra numbers = _numbers.Own;
        numbers.SetProduct(a.Flattened, b.Flattened, Adjoint.Second);
        int width = SpectralKernels.Width;
        int bin = tile * Spectra.TileBins;
        for (int first = 0; first < Spectra.TileBins; first += width)
        {
            foreach (double value in numbers.RealParts(first))
            {
                for (int piece = _starts[bin++]; piece < _starts[bin]; piece++)
                {
                    sums[_pieces[piece].Band] += _pieces[piece].Share * value;
                }
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    public void Weigh(int tile, Spectra errors, double[] weights)
    {
        Spectra numbers = _numbers.Own;
        numbers.Clear();
        int width = SpectralKernels.Width;
        int bin = tile * Spectra.TileBins;
        for (int first = 0; first < Spectra.TileBins; first += width)
        {
            foreach (ref double value in numbers.RealParts(first))
            {
                for (int piece = _starts[bin++]; piece < _starts[bin]; piece++)
                {
                    value += _pieces[piece].Share * weights[_pieces[piece].Band];
                }
            }
        }

        errors.SetScaled(errors, numbers);
    }
}
