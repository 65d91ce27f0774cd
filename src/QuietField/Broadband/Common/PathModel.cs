using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Common;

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
    private const double InBand = 0.01;

    /// <summary>
    /// A loudspeaker is often louder above the noise's band than within it. A peak that is this many times the gain
    /// in the band, 20 dB, is something else, such as an offset in a measurement, and is left out.
    /// </summary>
    private const double MostOutOfBand = 100;

    /// <summary>
    /// The gain only scales γ, so it is measured again when the model's energy has moved by this share.
    /// </summary>
    private const double StaleShare = 0.15;

    private readonly RealFft _fft;
    private readonly Spectra _drive;
    private readonly Spectra _atMicrophones;

    private readonly Spectra _gains;
    private readonly Spectra _lengths;
    private readonly Schedule _derivation;
    private double _largestAnywhere;
    private double _measuredEnergy;
    private bool _isStale;

    public PathModel(Arena arena, RealFft fft, Responses taps)
    {
        _fft = fft;
        Taps = taps;
        Spectrum = new Spectra(arena, fft.Bins, taps.Outputs, taps.Inputs).WithSingles(arena);
        _drive = new(arena, Spectra.TileBins, taps.Inputs, 1);
        _atMicrophones = new(arena, Spectra.TileBins, taps.Outputs, 1);
        _gains = new(arena, fft.Bins, 1, 1);
        _lengths = new(arena, Spectra.TileBins, 1, 1);
        _derivation = new([.. Transform(), Stage.Once(() => _measuredEnergy = Energy), .. FindGains()]);
        _derivation.RunAll();
    }

    public Responses Taps { get; }

    public Spectra Spectrum { get; }

    /// <summary>The largest eigenvalue of ĜᴴĜ at each bin.</summary>
    public Spectra Gains => _gains;

    /// <summary>Grows whenever the taps have changed.</summary>
    public long Edition { get; private set; }

    /// <summary>What γ is a share of: the largest eigenvalue of ĜᴴĜ, leaving out a peak far from the noise.</summary>
    public double LargestGain { get; private set; }

    private double Energy => TensorPrimitives.SumOfSquares<double>(Taps.Values);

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

    /// <summary>Measures a corrected model, if it has changed enough to matter.</summary>
    public IEnumerable<Stage> MeasureGain() => [Stage.Once(CheckEnergy), .. FindGains().When(() => _isStale)];

    /// <summary>Brings <see cref="LargestGain"/> into line with the references' spectrum S.</summary>
    [MethodImpl(Compile.Kernel)]
    public void FocusOn(Spectra references)
    {
        double least = InBand * references.Trace() / _fft.Bins;
        double inBand = 0;
        for (int bin = 0; bin < _fft.Bins; bin++)
        {
            inBand = Power(references, bin) >= least ? Math.Max(inBand, _gains[bin, 0, 0].Real) : inBand;
        }

        LargestGain = inBand > 0 && _largestAnywhere > MostOutOfBand * inBand ? inBand : _largestAnywhere;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("taps", Taps.Values);
        if (state.IsRestoring)
        {
            _derivation.RunAll();
        }

        state.SaveOrRestoreLags("gains", _fft, _gains);
        _largestAnywhere = state.SaveOrRestore("largest_anywhere", _largestAnywhere);
        _measuredEnergy = state.SaveOrRestore("measured_energy", _measuredEnergy);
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

    private void CheckEnergy()
    {
        double energy = Energy;
        _isStale = LargestGain == 0 || Math.Abs(energy - _measuredEnergy) > StaleShare * _measuredEnergy;
        _measuredEnergy = _isStale ? energy : _measuredEnergy;
    }

    private IEnumerable<Stage> FindGains() =>
        [
            Stage.Once(() => _largestAnywhere = 0),
            new(Spectrum.Tiles, 4.0 * FewestIterations * Spectra.ProductCost * Taps.Count, Iterate),
            Stage.Once(() => LargestGain = _largestAnywhere),
        ];

    /// <summary>Power iteration at all of a tile's bins at once, from phases that favour no direction.</summary>
    private void Iterate(int tile)
    {
        int loudspeakers = Taps.Inputs;
        double size = 1 / Math.Sqrt(loudspeakers);
        for (int i = 0; i < Spectra.TileBins * loudspeakers; i++)
        {
            _drive[i / loudspeakers, i % loudspeakers, 0] = Complex.FromPolarCoordinates(size, (double)i * i);
        }

        double largest = 0;
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            if (iteration >= FewestIterations && largest <= Contender * _largestAnywhere)
            {
                break;
            }

            _atMicrophones.SetProduct(Spectrum.Tile(tile), _drive);
            _drive.SetProduct(Spectrum.Tile(tile), _atMicrophones, Adjoint.First);
            largest = NormaliseDrives(_gains.Tile(tile));
        }

        _largestAnywhere = Math.Max(_largestAnywhere, largest);
    }

    /// <summary>
    /// Scales each bin's drive to unit length, notes the lengths that they had, and gives the longest.
    /// </summary>
    private double NormaliseDrives(Spectra gains)
    {
        double longest = 0;
        _lengths.SetProduct(_drive, _drive, Adjoint.First);
        for (int bin = 0; bin < Spectra.TileBins; bin++)
        {
            double length = Math.Sqrt(_lengths[bin, 0, 0].Real);
            gains[bin, 0, 0] = length;
            longest = Math.Max(longest, length);
            _lengths[bin, 0, 0] = length > 0 ? 1 / length : 0;
        }

        _drive.SetScaled(_drive, _lengths);
        return longest;
    }
}
