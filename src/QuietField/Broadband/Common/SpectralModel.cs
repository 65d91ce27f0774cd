using System.Numerics;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Common;

/// <summary>
/// A rig on a grid of frequencies, with room for the noise's spectra: all that the best filter needs.
/// </summary>
internal sealed class SpectralModel
{
    /// <summary>
    /// With a megabyte in a filter's spectra, a stage takes far longer than handing it to another core.
    /// </summary>
    private const int SharedNumbers = 1 << 17;

    /// <summary>Room for a number at each bin, for each worker.</summary>
    private readonly Spectra _correlations;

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
            $"{path.Inputs} loudspeakers, {path.Outputs} microphones and {references} references, "
                + $"with a filter of {taps} taps and paths of {path.Taps},"
        );
        Fft = RealFft.AtLeast(
            size,
            IsWorthSharing(path.Inputs, path.Outputs, references, size) ? WorkerPool.MostWorkers : 1
        );
        Taps = taps;
        Secondary = new(Arena, Fft, path);
        Radiation = new RadiationSpectra(Fft, radiation, sampleRate, path.Inputs).Rounded();
        Reference = Take(references, references);
        Cross = Take(path.Outputs, references);
        TrustWeight = Take(1, 1);
        Primary = Take(path.Outputs, references);
        PrimaryLag = Take(path.Outputs, references);
        Anchor = Take(path.Inputs, references);
        _correlations = new(Arena, Fft.Workers * Fft.Bins, 1, 1);
    }

    public Arena Arena { get; } = new();

    public RealFft Fft { get; }

    public int Taps { get; }

    public PathModel Secondary { get; }

    /// <summary>G.</summary>
    public Spectra Path => Secondary.Spectrum;

    /// <summary>A.</summary>
    public RadiationSpectra Radiation { get; }

    /// <summary>S, the transform of the references' correlation E[x(t + τ)·x(t)ᵀ].</summary>
    public Spectra Reference { get; }

    /// <summary>D, the transform of E[d(t + τ)·x(t)ᵀ].</summary>
    public Spectra Cross { get; }

    /// <summary>P̂, by which a controller's D is about P̂·S. A design has no use for it.</summary>
    public Spectra Primary { get; }

    /// <summary>
    /// The running mean of P̂, less P̂. The estimator takes its steps off it, and the spectra let it fade.
    /// </summary>
    public Spectra PrimaryLag { get; }

    /// <summary>
    /// The trust region's weight κ at each bin. Where Ĝ is in doubt, the cost has κ·E‖(W − B)·x‖² more.
    /// </summary>
    public Spectra TrustWeight { get; }

    /// <summary>B: the filter whose effect has been heard.</summary>
    public Spectra Anchor { get; }

    /// <summary>Whether any of that is above 0.</summary>
    public bool HasTrustRegion { get; set; }

    /// <summary>A drift of the latency that was measured beforehand, in samples for each sample.</summary>
    public double KnownDrift { get; set; }

    /// <summary>How many times the stated uncertainty of Ĝ an internal model's loop must bear.</summary>
    public double MarginFactor { get; set; } = 1;

    public int Loudspeakers => Path.Columns;

    public int Microphones => Path.Rows;

    public int References => Reference.Rows;

    /// <summary>
    /// About the memory that a solver on such a grid takes, by the matrices that it keeps at each bin.
    /// </summary>
    public static double Bytes(int loudspeakers, int microphones, int references, double size)
    {
        double square = loudspeakers * ((3.0 * loudspeakers) + (2.0 * microphones));
        double filters = references * ((14.0 * loudspeakers) + (6.0 * microphones) + (4.0 * references));
        return sizeof(double) * size * (square + filters);
    }

    /// <summary>Whether a solver on such a grid gains from a <see cref="WorkerPool"/>.</summary>
    public static bool IsWorthSharing(int loudspeakers, int microphones, int references, double size) =>
        loudspeakers * Math.Max(loudspeakers / 2, microphones) >= SpectralKernels.LargeEntries
        || size * (loudspeakers + microphones) * references >= SharedNumbers;

    /// <summary>Refuses a path through which nothing can be controlled.</summary>
    public void RequirePath()
    {
        if (!(Secondary.LargestGain > 0 && double.IsFinite(Secondary.LargestGain)))
        {
            throw Require.Bad($"The secondary path is zero, or too large to square.");
        }
    }

    /// <summary>The lags of a·b*, for one entry of each of two columns. They last until the next transform.</summary>
    public Span<double> Correlate(Spectra a, int first, Spectra b, int second)
    {
        Spectra product = _correlations.Slice(Fft.Workers > 1 ? WorkerPool.WorkerIndex * Fft.Bins : 0, Fft.Bins);
        SpectralKernels.Instance.MultiplyEntries(a, first, b, second, product);
        return Fft.Inverse(product, 0);
    }

    public Spectra Take(int rows, int columns) => new(Arena, Fft.Bins, rows, columns);

    public Spectra TakeTile(int rows, int columns) => new(Arena, Spectra.TileBins, rows, columns);

    public TileScratch TakeScratch(int rows, int columns) => new(Arena, Fft.Workers, rows, columns);

    /// <summary>Work on each tile, as <see cref="Stage.SharedLike"/> allows it.</summary>
    public Stage ShareTiles(double products, Action<int> step) => EachTile(products, step).SharedLike(Fft);

    /// <summary>The same for each of some entries or channels, of about so many operations.</summary>
    public Stage Share(int steps, double cost, Action<int> step) => new Stage(steps, cost, step).SharedLike(Fft);

    /// <summary>Work on each tile of bins, of about so many complex products a bin.</summary>
    public Stage EachTile(double products, Action<int> step) => new(Path.Tiles, Spectra.ProductCost * products, step);
}
