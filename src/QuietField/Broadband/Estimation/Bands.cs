using System.Numerics.Tensors;
using QuietField.Broadband.Common;

namespace QuietField.Broadband.Estimation;

/// <summary>Bands of frequency, each as narrow as a filter can treat on its own.</summary>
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

    /// <summary>In cycles per sample.</summary>
    private readonly double[] _edges;

    public Bands(int taps, double sampleRate)
    {
        double narrowest = Math.Max(LeastWidth / taps, LeastHertz / sampleRate);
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
    }

    /// <summary>In hertz, from 0 to half the sample rate.</summary>
    public double[] Edges { get; }

    public int Count => Edges.Length - 1;

    /// <summary>The band of a frequency in cycles per sample, of either sign.</summary>
    public int Of(double cycles) => Array.FindLastIndex(_edges, edge => edge <= Math.Abs(cycles));

    /// <summary>A band's part of some values that are in order of frequency.</summary>
    public Span<double> Part(double[] values, int band)
    {
        int First(int edge) => (int)Math.Ceiling((2 * _edges[edge] * values.Length) - 0.5);
        return values.AsSpan(First(band)..First(band + 1));
    }

    /// <summary>The sum of that part.</summary>
    public double Sum(double[] values, int band) => TensorPrimitives.Sum<double>(Part(values, band));

    /// <summary>Its mean.</summary>
    public double Mean(double[] values, int band) => FrequencyAxis.Mean(Part(values, band));
}
