using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// The sound by which the secondary path is measured: a random filter on the references, drawn anew for each period and
/// added to the control filter. So it lies in the noise's band, follows its level, is silent with it, and passes
/// through the same limits as the anti-noise.
/// </summary>
internal sealed class Probe
{
    /// <summary>At its loudest it adds this share to the residual, which is 1 dB.</summary>
    private const double FullShare = 0.25;

    /// <summary>It never fades below this part of that, 0.05 dB, so that a slow drift is still followed.</summary>
    private const double Faintest = 0.05;

    /// <summary>At its loudest it takes no more than this share of the radiation limit.</summary>
    private const double LargestLimitShare = 0.15;

    /// <summary>
    /// Bands where the loudspeakers are weaker than this share of their best are not driven any harder.
    /// </summary>
    private const double WeakestGain = 0.01;

    /// <summary>
    /// No band gets more than this many times the mean, as a short filter spills into its neighbours.
    /// </summary>
    private const double LoudestBand = 4;

    /// <summary>With no model, no limit and no idea of units, the drives start 40 dB below the references.</summary>
    private const double BlindPower = 1e-4;

    /// <summary>The bands' levels are averaged over this many frames, so that the probe does not flutter.</summary>
    private const double LevelFrames = 3;

    /// <summary>Other sound counts towards the residual up to this share of the noise, −25 dB, and no more.</summary>
    private const double MostOtherSound = 0.003;

    private readonly SpectralModel _model;
    private readonly FrequencyAxis _axis;
    private readonly PathEstimator _estimator;
    private readonly Spectra _residual;
    private readonly Bands _bands;
    private readonly double[] _density;

    /// <summary>The taps are shaped on a grid that is just fine enough for them.</summary>
    private readonly RealFft _fft;
    private readonly int[] _bandOfBin;
    private readonly int[] _bandOfModelBin;
    private readonly Spectra _shape;
    private readonly Spectra _spectrum;

    // For each band: sums over its bins.
    private readonly double[] _errors;
    private readonly double[] _references;
    private readonly double[] _gains;
    private readonly double[] _efficiencies;
    private readonly double[] _amplitudes;
    private long _draws;

    /// <summary>Sets up a probe that follows a residual, which is under the inputs' window.</summary>
    public Probe(EstimatorParts parts, PathEstimator estimator, Spectra residual)
    {
        Bands bands = estimator.Bands;
        SpectralModel model = parts.Model;
        _model = model;
        _axis = parts.Axis;
        _estimator = estimator;
        _residual = residual;
        _bands = bands;
        _density = _axis.Take();
        Taps = new(model.Loudspeakers, model.References, model.Taps);
        _fft = RealFft.AtLeast(2 * model.Taps);
        _shape = new(model.Arena, _fft.Bins, 1, 1);
        _spectrum = new(model.Arena, _fft.Bins, 1, 1);
        _bandOfBin = [.. Enumerable.Range(0, _fft.Bins).Select(bin => bands.Of(_fft.Frequency(bin)))];
        _bandOfModelBin = [.. Enumerable.Range(0, model.Fft.Bins).Select(bin => bands.Of(model.Fft.Frequency(bin)))];
        _errors = new double[bands.Count];
        _references = new double[bands.Count];
        _gains = new double[bands.Count];
        _amplitudes = new double[bands.Count];
        Spectra radiation = model.TakeTile(model.Loudspeakers, model.Loudspeakers);
        Spectra identity = Spectra.IdentityTile(model.Arena, model.Loudspeakers);
        Spectra traces = model.Take(1, 1);
        for (int tile = 0; tile < model.Path.Tiles; tile++)
        {
            model.Radiation.Unpack(tile, radiation);
            traces.Tile(tile).SetProduct(radiation.Flattened, identity.Stacked);
        }

        _axis.Read(traces, _density);
        _efficiencies = [.. _gains.Select((_, band) => bands.Mean(_density, band))];
    }

    public Responses Taps { get; }

    /// <summary>What it radiates for each unit of reference power.</summary>
    public double Radiation { get; private set; }

    /// <summary>What the model says it puts at the microphones, likewise.</summary>
    public double Power { get; private set; }

    /// <summary>The share of the residual that it was shaped to add.</summary>
    public double ResidualShare { get; private set; }

    /// <summary>Sets its spectrum by the frame.</summary>
    /// <param name="limit">Gives C, or 0 for none.</param>
    public Stage Shaping(Func<double> limit) => new(1, 8.0 * _residual.Length, _ =>
        {
            Measure();
            Shape(Math.Clamp(Wanted(), Faintest, 1), limit());
        });

    /// <summary>Ends the shaping, with the share of that power that other limits have room for.</summary>
    public void Admit(double share)
    {
        Radiation *= share;
        Power *= share;
        TensorPrimitives.Multiply<double>(_amplitudes, Math.Sqrt(share), _amplitudes);
        Spread();
    }

    /// <summary>Sets one tile of the model's bins to its amplitudes.</summary>
    public void SpreadTile(int tile, Spectra amplitudes)
    {
        for (int bin = 0; bin < Spectra.TileBins; bin++)
        {
            amplitudes[bin, 0, 0] = _amplitudes[_bandOfModelBin[(tile * Spectra.TileBins) + bin]];
        }
    }

    /// <summary>Draws new taps.</summary>
    public Stage Drawing() => new(Taps.Count, 2 * _fft.Cost, Draw);

    /// <summary>Stops it until it is next shaped, and says whether it was sounding.</summary>
    public bool Silence()
    {
        bool wasSounding = Radiation > 0;
        if (wasSounding)
        {
            Array.Clear(Taps.Values);
        }

        Radiation = 0;
        Power = 0;
        return wasSounding;
    }

    public void Clear()
    {
        Silence();
        Array.Clear(_errors);
        Array.Clear(_references);
        _draws = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("taps", Taps.Values);
        state.SaveOrRestore("amplitudes", _amplitudes);
        Spread();
        state.SaveOrRestore("errors", _errors);
        state.SaveOrRestore("references", _references);
        Radiation = state.SaveOrRestore("radiation", Radiation);
        Power = state.SaveOrRestore("power", Power);
        _draws = state.SaveOrRestore("draws", _draws);
    }

    /// <summary>Noise that has just moved shows P to be unknown there, and says nothing of G.</summary>
    private double Wanted() =>
        true switch
        {
            _ when _model.Secondary.LargestGain == 0 => 1,
            _ when _estimator.Familiarity.IsNew => 0,
            _ => Math.Pow(_estimator.SecondaryUncertainty / SecondaryDoubt.Large, 2),
        };

    private void Measure()
    {
        Innovation innovation = _estimator.Innovation;
        int microphones = _model.Microphones;
        _axis.Power(_residual, 1, _density);
        for (int band = 0; band < _bands.Count; band++)
        {
            double noise = _bands.Sum(innovation.NoiseDensity, band);
            double unexplained = Math.Min(_bands.Sum(innovation.Density, band), MostOtherSound * noise);

            // A residual above the noise might be the probe's own sound through a wrong model.
            double residual = Math.Min(_bands.Sum(_density, band) + (microphones * unexplained), microphones * noise);
            _errors[band] = double.Lerp(_errors[band], residual, 1 / LevelFrames);
            _references[band] = double.Lerp(
                _references[band],
                _bands.Sum(innovation.ReferenceDensity, band),
                1 / LevelFrames
            );
            _gains[band] =
                _model.Path.Entries
                * (_bands.Mean(_estimator.SecondaryGain, band) + _bands.Mean(_estimator.SecondaryVariance, band));
        }
    }

    /// <summary>Gives each band the amplitude at which the microphones hear a share of its residual.</summary>
    private void Shape(double strength, double limit)
    {
        double best = TensorPrimitives.Max<double>(_gains);
        double references = TensorPrimitives.Sum<double>(_references);
        double whole = TensorPrimitives.Sum<double>(_errors) / references;
        double radiation = 0;
        double heard = 0;
        for (int band = 0; band < _bands.Count; band++)
        {
            double own = _references[band] > 0 ? _errors[band] / _references[band] : 0;
            double residual = Math.Min(own, LoudestBand * whole);
            double power = best > 0 ? FullShare * residual / Math.Max(_gains[band], WeakestGain * best) : BlindPower;
            heard += power * _gains[band] * _references[band] / references;
            radiation += 2 * power * _efficiencies[band] * _references[band] / references;
            _amplitudes[band] = power;
        }

        ResidualShare = FullShare * strength;
        double scale = strength;
        if (limit > 0 && radiation > 0 && (best == 0 || radiation > LargestLimitShare * limit))
        {
            scale *= LargestLimitShare * limit / radiation;
        }

        Radiation = scale * radiation;
        Power = scale * heard;
        TensorPrimitives.Multiply<double>(_amplitudes, scale, _amplitudes);
        TensorPrimitives.Sqrt<double>(_amplitudes, _amplitudes);
    }

    private void Spread()
    {
        for (int bin = 0; bin < _fft.Bins; bin++)
        {
            _shape[bin, 0, 0] = _amplitudes[_bandOfBin[bin]];
        }
    }

    /// <summary>Random signs, which have a flat spectrum on average, through the bands' amplitudes.</summary>
    [MethodImpl(Compile.Kernel)]
    private void Draw(int entry)
    {
        const int BitsPerDraw = 64;
        Span<double> taps = Taps[entry];
        double size = 1 / Math.Sqrt(taps.Length);
        ulong bits = 0;
        for (int tap = 0; tap < taps.Length; tap++)
        {
            bits = tap % BitsPerDraw == 0 ? Seeds.Mix((ulong)_draws++, 0) : bits >> 1;
            taps[tap] = size * (1 - (2 * (long)(bits & 1)));
        }

        _fft.Forward(taps, _spectrum, 0);
        _spectrum.SetScaled(_spectrum, _shape);
        _fft.Inverse(_spectrum, 0)[..taps.Length].CopyTo(taps);
    }
}
