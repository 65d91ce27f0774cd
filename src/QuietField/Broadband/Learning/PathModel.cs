using System.Numerics;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// The model of the secondary path, Ĝ, with everything that follows from it. It is the only place that holds it, so a
/// new model is new <see cref="Taps"/> and a run of <see cref="Derive"/>.
/// </summary>
internal sealed class PathModel
{
    /// <summary>Enough for the power iteration to settle even where two singular values lie close.</summary>
    private const int MostIterations = 60;

    /// <summary>After this many it is within a few percent, which shows whether a tile may hold the peak.</summary>
    private const int FewestIterations = 6;

    /// <summary>A tile that is then below this share of the largest gain so far does not.</summary>
    private const double Contender = 0.8;

    private readonly RealFft _fft;
    private readonly Spectra _drive;
    private readonly Spectra _atMicrophones;
    private double _largestSoFar;

    public PathModel(Arena arena, RealFft fft, Responses taps)
    {
        _fft = fft;
        Taps = taps;
        Spectrum = new(arena, fft.Bins, taps.Outputs, taps.Inputs);
        _drive = new(arena, Spectra.TileBins, taps.Inputs, 1);
        _atMicrophones = new(arena, Spectra.TileBins, taps.Outputs, 1);
        new Schedule(Derive()).RunAll();
    }

    public Responses Taps { get; }

    public Spectra Spectrum { get; }

    /// <summary>The largest eigenvalue of ĜᴴĜ at any bin.</summary>
    public double LargestGain { get; private set; }

    /// <summary>Works out the rest from the taps.</summary>
    public IEnumerable<Stage> Derive() =>
        [
            new(Taps.Count, _fft.Cost, entry => _fft.Forward(Taps[entry], Spectrum, entry)),
            Stage.Once(() => _largestSoFar = 0),
            new(Spectrum.Tiles, 2.0 * FewestIterations * Spectra.ProductCost * Taps.Count, FindLargestGain),
            Stage.Once(() => LargestGain = _largestSoFar),
        ];

    /// <summary>Scales one bin's vector to unit length, and gives the length that it had.</summary>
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

    /// <summary>Power iteration at all of a tile's bins at once, from phases that favour no direction.</summary>
    private void FindLargestGain(int tile)
    {
        int loudspeakers = Taps.Inputs;
        for (int i = 0; i < Spectra.TileBins * loudspeakers; i++)
        {
            _drive[i / loudspeakers, i % loudspeakers, 0] = Complex.FromPolarCoordinates(1 / Math.Sqrt(loudspeakers), (double)i * i);
        }

        double largest = 0;
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            if (iteration >= FewestIterations && largest <= Contender * _largestSoFar)
            {
                break;
            }

            _atMicrophones.SetProduct(Spectrum.Tile(tile), _drive);
            _drive.SetProduct(Spectrum.Tile(tile), _atMicrophones, Adjoint.First);
            largest = 0;
            for (int bin = 0; bin < Spectra.TileBins; bin++)
            {
                largest = Math.Max(largest, Normalise(_drive, bin));
            }
        }

        _largestSoFar = Math.Max(_largestSoFar, largest);
    }
}
