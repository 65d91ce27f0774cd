using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Bands of frequency, each as narrow as a filter can treat on its own, and a grid's bins sorted into them.
/// </summary>
internal sealed class Bands
{
    /// <summary>A third of an octave, which keeps their number small at any sample rate.</summary>
    private const double LeastRelativeWidth = 0.26;

    /// <summary>
    /// In units of the filter's resolution. A narrower band would spill most of a change into its neighbours.
    /// </summary>
    private const double LeastWidth = 4;

    /// <summary>A narrower band's level cannot be measured in half a second.</summary>
    private const double LeastHertz = 60;

    private readonly double[] _edges;
    private readonly int[] _bandOfBin;
    private readonly Spectra _powers;

    public Bands(SpectralModel model, double sampleRate)
    {
        double narrowest = Math.Max(LeastWidth / model.Taps, LeastHertz / sampleRate);
        List<double> edges = [0];
        while (true)
        {
            double width = Math.Max(narrowest, LeastRelativeWidth * edges[^1]);
            // What is left at the top joins the last band if it is under half as wide.
            if (edges[^1] + width + (width / 2) > 0.5)
            {
                break;
            }

            edges.Add(edges[^1] + width);
        }

        edges.Add(0.5);
        Edges = [.. edges.Select(edge => edge * sampleRate)];
        _edges = [.. edges];
        _bandOfBin = [.. Enumerable.Range(0, model.Fft.Bins).Select(bin => Of(model.Fft.Frequency(bin)))];
        Sizes = [.. Enumerable.Range(0, Count).Select(band => _bandOfBin.Count(own => own == band))];
        _powers = model.TakeTile(1, 1);
    }

    /// <summary>In hertz, from 0 to half the sample rate.</summary>
    public double[] Edges { get; }

    public int Count => Edges.Length - 1;

    /// <summary>The number of bins in each.</summary>
    public int[] Sizes { get; }

    /// <summary>The band of a frequency in cycles per sample, of either sign.</summary>
    public int Of(double cycles) => Array.FindLastIndex(_edges, edge => edge <= Math.Abs(cycles));

    /// <summary>Adds Re tr(aᴴ·b) at each bin of one tile to its band's sum.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Add(int tile, Spectra a, Spectra b, double[] sums)
    {
        _powers.SetProduct(a.Flattened, b.Flattened, Adjoint.Second);
        for (int bin = 0; bin < Spectra.TileBins; bin++)
        {
            sums[_bandOfBin[(tile * Spectra.TileBins) + bin]] += _powers[bin, 0, 0].Real;
        }
    }

    /// <summary>Sets a number at each bin of one tile to its band's value.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Spread(int tile, double[] values, Spectra numbers)
    {
        for (int bin = 0; bin < Spectra.TileBins; bin++)
        {
            numbers[bin, 0, 0] = values[_bandOfBin[(tile * Spectra.TileBins) + bin]];
        }
    }
}
