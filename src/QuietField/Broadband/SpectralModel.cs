using System.Numerics;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>A rig on a grid of frequencies, with room for the noise's spectra: all that the best filter depends on.</summary>
internal sealed class SpectralModel
{
    public SpectralModel(
        Responses path,
        Func<double, Complex[,]>? radiation,
        double sampleRate,
        int references,
        int taps,
        int size
    )
    {
        Require.Memory(
            Bytes(path.Inputs, path.Outputs, references, size),
            $"{path.Inputs} loudspeakers, {path.Outputs} microphones and {references} references, with a filter of {taps} taps and paths of {path.Taps},"
        );
        (Fft, Taps) = (RealFft.AtLeast(size), taps);
        Path = path.Transform(Arena, Fft);
        Radiation = new(Fft, radiation, sampleRate, path.Inputs);
        Reference = Take(references, references);
        Cross = Take(path.Outputs, references);
        LargestGain = FindLargestGain();
        if (!(LargestGain > 0 && double.IsFinite(LargestGain)))
        {
            throw Require.Bad($"The secondary path is zero, or too large to square.");
        }
    }

    public Arena Arena { get; } = new();

    public RealFft Fft { get; }

    public int Taps { get; }

    /// <summary>G.</summary>
    public Spectra Path { get; }

    /// <summary>A.</summary>
    public RadiationSpectra Radiation { get; }

    /// <summary>S, the transform of the references' correlation E[x(t + τ)·x(t)ᵀ].</summary>
    public Spectra Reference { get; }

    /// <summary>D, the transform of E[d(t + τ)·x(t)ᵀ].</summary>
    public Spectra Cross { get; }

    /// <summary>The largest eigenvalue of GᴴG at any bin.</summary>
    public double LargestGain { get; }

    public int Loudspeakers => Path.Columns;

    public int Microphones => Path.Rows;

    public int References => Reference.Rows;

    /// <summary>About the memory that a solver on such a grid takes.</summary>
    public static double Bytes(int loudspeakers, int microphones, int references, double size) =>
        8
        * size
        * (
            (3.0 * loudspeakers * loudspeakers)
            + (2.0 * loudspeakers * microphones)
            + (references * ((14.0 * loudspeakers) + (6.0 * microphones) + (4.0 * references)))
        );

    public Spectra Take(int rows, int columns) => new(Arena, Fft.Bins, rows, columns);

    public Spectra TakeTile(int rows, int columns) => new(Arena, Spectra.TileBins, rows, columns);

    /// <summary>Work on each tile of bins, of about so many complex products a bin.</summary>
    public Stage EachTile(double products, Action<int> step) => new(Path.Tiles, 8 * Spectra.TileBins * products, step);

    /// <summary>Power iteration at all bins at once.</summary>
    private double FindLargestGain()
    {
        Spectra drive = TakeTile(Loudspeakers, 1),
            heard = TakeTile(Microphones, 1);
        double largest = 0;
        for (int tile = 0; tile < Path.Tiles; tile++)
        {
            for (int i = 0; i < Spectra.TileBins * Loudspeakers; i++)
            {
                drive[i / Loudspeakers, i % Loudspeakers, 0] = Complex.FromPolarCoordinates(
                    1 / Math.Sqrt(Loudspeakers),
                    (double)i * i
                );
            }

            // A tile is left as soon as it is plainly not the one with the peak.
            double own = double.PositiveInfinity;
            for (int iteration = 0; iteration < 60 && (iteration < 6 || own > 0.8 * largest); iteration++)
            {
                heard.SetProduct(Path.Tile(tile), drive);
                drive.SetProduct(Path.Tile(tile), heard, Adjoint.First);
                own = Enumerable.Range(0, Spectra.TileBins).Max(bin => Normalise(drive, bin));
            }

            largest = Math.Max(largest, own);
        }

        return largest;
    }

    private static double Normalise(Spectra vectors, int bin)
    {
        double length = 0;
        for (int row = 0; row < vectors.Rows; row++)
        {
            length += vectors[bin, row, 0].Power();
        }

        length = Math.Sqrt(length);
        for (int row = 0; row < vectors.Rows && length > 0; row++)
        {
            vectors[bin, row, 0] /= length;
        }

        return length;
    }
}
