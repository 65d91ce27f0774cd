using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// The sound by which the secondary path is measured: a random filter on the references, drawn anew for each period and
/// added to the control filter. So it lies in the noise's band, follows its level, is silent with it, and passes
/// through the same limits as the anti-noise.
/// </summary>
internal sealed class Probe
{
    /// <summary>
    /// It is at its loudest while the model moves by this share of itself, −25 dB, and fades with less.
    /// </summary>
    public const double UnsettledMovement = 0.003;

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

    private readonly SpectralModel _model;
    private readonly StreamFrame _frame;
    private readonly Bands _bands;
    private readonly GoalSpectra? _goal;

    /// <summary>The taps are shaped on a grid that is just fine enough for them.</summary>
    private readonly RealFft _fft;
    private readonly int[] _bandOfBin;
    private readonly Spectra _shape;
    private readonly Spectra _spectrum;

    // For each band: sums over its bins.
    private readonly double[] _errors;
    private readonly double[] _references;
    private readonly double[] _gains;
    private readonly double[] _efficiencies;
    private readonly double[] _amplitudes;
    private double _noiseLevel;
    private long _draws;

    public Probe(SpectralModel model, StreamFrame frame, Bands bands, GoalSpectra? goal)
    {
        _goal = goal;
        _model = model;
        _frame = frame;
        _bands = bands;
        Taps = new(model.Loudspeakers, model.References, model.Taps);
        _fft = RealFft.AtLeast(2 * model.Taps);
        _shape = new(model.Arena, _fft.Bins, 1, 1);
        _spectrum = new(model.Arena, _fft.Bins, 1, 1);
        _bandOfBin = [.. Enumerable.Range(0, _fft.Bins).Select(bin => bands.Of(_fft.Frequency(bin)))];
        _errors = new double[bands.Count];
        _references = new double[bands.Count];
        _gains = new double[bands.Count];
        _efficiencies = new double[bands.Count];
        _amplitudes = new double[bands.Count];
        Spectra radiation = model.TakeTile(model.Loudspeakers, model.Loudspeakers);
        Spectra identity = Spectra.IdentityTile(model.Arena, model.Loudspeakers);
        for (int tile = 0; tile < model.Path.Tiles; tile++)
        {
            model.Radiation.Unpack(tile, radiation);
            bands.Add(tile, radiation, identity, _efficiencies);
        }
    }

    public Responses Taps { get; }

    /// <summary>What it radiates for each unit of reference power.</summary>
    public double Radiation { get; private set; }

    /// <summary>What the model says it puts at the microphones, likewise.</summary>
    public double Power { get; private set; }

    /// <summary>Sets its spectrum by the frame.</summary>
    /// <param name="strength">Gives how much of it is wanted, from 0 to 1.</param>
    /// <param name="limit">Gives C, or 0 for none.</param>
    public IEnumerable<Stage> Shaping(Func<double> strength, Func<double> limit)
    {
        double Strength() => Math.Clamp(strength(), Faintest, 1);
        return
        [
            Stage.Once(BeginSums),
            _model.EachTile(_model.Microphones * (_model.Loudspeakers + 1), Measure),
            Stage.Once(() => Shape(Strength(), limit())),
            .. _goal?.Probing((tile, shape) => _bands.Spread(tile, _amplitudes, shape)) ?? [],
            Stage.Once(() => Soften(_goal?.AdmitProbe(FullShare * Strength()) ?? 1)),
            Stage.Once(Spread),
        ];
    }

    /// <summary>
    /// Takes the level of the noise without control, for each unit of reference power, before it first sounds. It never
    /// answers a residual above that, which might be its own sound through a wrong model.
    /// </summary>
    public void NoteNoise(double level) => _noiseLevel = Math.Max(_noiseLevel, level);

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
        _noiseLevel = 0;
        _draws = 0;
    }

    public void Sync(SavedState state)
    {
        state.Sync("taps", Taps.Values);
        state.Sync("amplitudes", _amplitudes);
        Spread();
        state.Sync("errors", _errors);
        state.Sync("references", _references);
        Radiation = state.Sync("radiation", Radiation);
        Power = state.Sync("power", Power);
        _noiseLevel = state.Sync("noise_level", _noiseLevel);
        _draws = state.Sync("draws", _draws);
    }

    private void BeginSums()
    {
        TensorPrimitives.Multiply<double>(_errors, 1 - (1 / LevelFrames), _errors);
        TensorPrimitives.Multiply<double>(_references, 1 - (1 / LevelFrames), _references);
        Array.Clear(_gains);
    }

    private void Measure(int tile)
    {
        _bands.Add(tile, _frame.Errors.Tile(tile), _frame.Errors.Tile(tile), _errors);
        _bands.Add(tile, _frame.WindowedReferences.Tile(tile), _frame.WindowedReferences.Tile(tile), _references);
        _bands.Add(tile, _model.Path.Tile(tile), _model.Path.Tile(tile), _gains);
    }

    /// <summary>Gives each band the amplitude at which the microphones hear a share of its residual.</summary>
    private void Shape(double strength, double limit)
    {
        double best = 0;
        for (int band = 0; band < _bands.Count; band++)
        {
            _gains[band] /= _bands.Sizes[band];
            best = Math.Max(best, _gains[band]);
        }

        double references = TensorPrimitives.Sum<double>(_references);
        double whole = _frame.ErrorDensityScale * TensorPrimitives.Sum<double>(_errors) / references;
        double share = FullShare * (whole > _noiseLevel ? _noiseLevel / whole : 1);
        double radiation = 0;
        double heard = 0;
        for (int band = 0; band < _bands.Count; band++)
        {
            double own = _references[band] > 0 ? _frame.ErrorDensityScale * _errors[band] / _references[band] : 0;
            double residual = Math.Min(own, LoudestBand * whole);
            double power = best > 0 ? share * residual / Math.Max(_gains[band], WeakestGain * best) : BlindPower;
            heard += power * _gains[band] * _references[band] / references;
            radiation += 2 * power * _efficiencies[band] / _bands.Sizes[band] * _references[band] / references;
            _amplitudes[band] = power;
        }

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

    private void Soften(double share)
    {
        Radiation *= share;
        Power *= share;
        TensorPrimitives.Multiply<double>(_amplitudes, Math.Sqrt(share), _amplitudes);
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
