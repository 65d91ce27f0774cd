using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// The model of the secondary path, Ĝ, with everything that follows from it. Nothing else holds it, so it can
/// be replaced: at once, or by changing <see cref="Taps"/> and running <see cref="Transform"/>.
/// </summary>
internal sealed class PathModel
{
    /// <summary>Enough for the power iteration to settle even where two singular values lie close.</summary>
    private const int MostIterations = 60;

    /// <summary>After this many it is within a few percent, which shows whether a tile may hold the peak.</summary>
    private const int FewestIterations = 6;

    /// <summary>A tile that is then below this share of the largest gain so far does not.</summary>
    private const double Contender = 0.8;

    /// <summary>A bin is in the noise's band if the references there have this share of their mean power.</summary>
    private const double InBand = 0.5;

    /// <summary>
    /// The gain only scales γ, so it is measured again when the model's energy has moved by this share.
    /// </summary>
    private const double StaleShare = 0.15;

    private readonly RealFft _fft;
    private readonly Spectra _drive;
    private readonly Spectra _atMicrophones;
    private readonly Spectra _lengths;
    private readonly Schedule _derivation;
    private double _largestSoFar;
    private double _givenGain;
    private double _meanPower;
    private double _measuredEnergy;
    private bool _isStale;

    public PathModel(Arena arena, RealFft fft, Responses taps)
    {
        _fft = fft;
        Taps = taps;
        Spectrum = new Spectra(arena, fft.Bins, taps.Outputs, taps.Inputs).WithSingles(arena);
        _drive = new(arena, Spectra.TileBins, taps.Inputs, 1);
        _atMicrophones = new(arena, Spectra.TileBins, taps.Outputs, 1);
        _lengths = new(arena, Spectra.TileBins, 1, 1);
        _derivation = new([.. Transform(), .. FindLargestGain(null), Stage.Once(TakeAsGiven)]);
        _derivation.RunAll();
    }

    public Responses Taps { get; }

    public Spectra Spectrum { get; }

    /// <summary>Grows whenever the taps have changed.</summary>
    public long Edition { get; private set; }

    /// <summary>The mean power gain of one path of the model that was given.</summary>
    public double GivenMeanGain { get; private set; }

    /// <summary>The largest eigenvalue of ĜᴴĜ at any bin.</summary>
    public double LargestGain { get; private set; }

    /// <summary>Takes another model of the same length, at once.</summary>
    public void Replace(Responses taps)
    {
        taps.Values.CopyTo(Taps.Values, 0);
        _derivation.RunAll();
    }

    public IEnumerable<Stage> Transform()
    {
        yield return Stage.Once(() => Edition++);
        yield return new Stage(Taps.Count, _fft.Cost, entry => _fft.Forward(Taps[entry], Spectrum, entry)).SharedLike(
            _fft
        );
        if (Spectrum.Rounded.Exist)
        {
            yield return new Stage(Spectrum.Tiles, Spectra.ProductCost * Taps.Count, tile =>
                Spectrum.Tile(tile).Round()
            ).SharedLike(_fft);
        }
    }

    /// <summary>
    /// Measures a corrected model. Outside the noise's band nothing holds that in check, so it counts there for no more
    /// than the model that was given.
    /// </summary>
    /// <param name="references">The references' spectrum S.</param>
    public IEnumerable<Stage> MeasureGain(Spectra references)
    {
        IEnumerable<Stage> measuring =
        [
            .. FindLargestGain(null),
            Stage.Once(() => LargestGain = Math.Min(_givenGain, _largestSoFar)),
            Stage.Once(() => _meanPower = 0),
            new(Spectrum.Tiles, Spectra.ProductCost * references.Rows, tile => AddPower(references.Tile(tile))),
            .. FindLargestGain(references),
            Stage.Once(() => LargestGain = Math.Max(LargestGain, _largestSoFar)),
        ];
        return [Stage.Once(CheckEnergy), .. measuring.When(() => _isStale)];
    }

    public void Sync(SavedState state)
    {
        state.Sync("taps", Taps.Values);
        LargestGain = state.Sync("largest_gain", LargestGain);
        _measuredEnergy = state.Sync("measured_energy", _measuredEnergy);
        if (state.IsRestoring)
        {
            new Schedule(Transform()).RunAll();
        }
    }

    private static double Power(Spectra references, int bin)
    {
        double power = 0;
        for (int r = 0; r < references.Rows; r++)
        {
            power += references[bin, r, r].Real;
        }

        return power;
    }

    private void TakeAsGiven()
    {
        LargestGain = _largestSoFar;
        _givenGain = _largestSoFar;
        _measuredEnergy = TensorPrimitives.SumOfSquares<double>(Taps.Values);
        GivenMeanGain = _measuredEnergy / Taps.Count;
    }

    private void CheckEnergy()
    {
        double energy = TensorPrimitives.SumOfSquares<double>(Taps.Values);
        _isStale = LargestGain == 0 || Math.Abs(energy - _measuredEnergy) > StaleShare * _measuredEnergy;
        _measuredEnergy = _isStale ? energy : _measuredEnergy;
    }

    private void AddPower(Spectra tile)
    {
        for (int bin = 0; bin < Spectra.TileBins; bin++)
        {
            _meanPower += Power(tile, bin) / _fft.Bins;
        }
    }

    /// <summary>In the band of some references, or at any bin.</summary>
    private IEnumerable<Stage> FindLargestGain(Spectra? references) =>
        [
            Stage.Once(() => _largestSoFar = 0),
            new(Spectrum.Tiles, 4.0 * FewestIterations * Spectra.ProductCost * Taps.Count, tile =>
                Iterate(tile, references)
            ),
        ];

    /// <summary>Power iteration at all of a tile's bins at once, from phases that favour no direction.</summary>
    private void Iterate(int tile, Spectra? references)
    {
        int loudspeakers = Taps.Inputs;
        for (int i = 0; i < Spectra.TileBins * loudspeakers; i++)
        {
            int bin = i / loudspeakers;
            bool counts = references is not { } band || Power(band.Tile(tile), bin) >= InBand * _meanPower;
            double size = counts ? 1 / Math.Sqrt(loudspeakers) : 0;
            _drive[bin, i % loudspeakers, 0] = Complex.FromPolarCoordinates(size, (double)i * i);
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
            largest = NormaliseDrives();
        }

        _largestSoFar = Math.Max(_largestSoFar, largest);
    }

    /// <summary>Scales each bin's drive to unit length, and gives the longest that there was.</summary>
    private double NormaliseDrives()
    {
        double longest = 0;
        _lengths.SetProduct(_drive, _drive, Adjoint.First);
        for (int bin = 0; bin < Spectra.TileBins; bin++)
        {
            double length = Math.Sqrt(_lengths[bin, 0, 0].Real);
            longest = Math.Max(longest, length);
            _lengths[bin, 0, 0] = length > 0 ? 1 / length : 0;
        }

        _drive.SetScaled(_drive, _lengths);
        return longest;
    }
}
