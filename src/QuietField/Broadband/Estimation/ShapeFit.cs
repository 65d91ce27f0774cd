using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>A gain and a delay in samples, and the share of the innovation that they leave unexplained.</summary>
internal readonly record struct Shape(double Gain, double Delay, double Unexplained);

/// <summary>
/// Fits the newest samples' innovation with the few shapes that faults of a rig have: one gain and delay on all
/// loudspeakers, or a gain on each. With so few unknowns a tenth of a second is enough. The bins are whitened first, or
/// any gain would explain wind or one loud tone (the generalised cross-correlation of Knapp and Carter, 1976).
/// </summary>
internal sealed class ShapeFit
{
    /// <summary>Long enough for a hundred independent samples of most noise.</summary>
    private const double WindowSeconds = 0.128;
    private const int FewestSamples = 128;

    /// <summary>The search for a delay covers this share of the window: 21 ms, a large audio buffer.</summary>
    private const double DelayShare = 1.0 / 6;

    /// <summary>
    /// A loudspeaker with under this share of the mean drive shows little of its gain, which is held.
    /// </summary>
    private const double FaintDrive = 0.03;

    /// <summary>
    /// Conjugate gradients find this many wrong loudspeakers' gains exactly, and more of them nearly.
    /// </summary>
    private const int Iterations = 6;

    /// <summary>If the first leaves more than this share, the rest will not find a fault either.</summary>
    private const double Hopeless = 0.85;

    private readonly EstimatorParts _parts;
    private readonly SpectralModel _model;
    private readonly Innovation _innovation;
    private readonly double[] _window;
    private readonly double[] _weights;
    private readonly double[] _work;
    private readonly PathCorrection _correction;
    private readonly DelayFit _delay;

    // Under the short window, and whitened.
    private readonly Spectra _error;
    private readonly Spectra _noise;
    private readonly Spectra _antiNoise;
    private readonly Spectra _residual;
    private readonly Spectra _trial;
    private readonly Spectra _drives;
    private readonly Spectra _cross;
    private readonly Spectra _whitening;

    // Conjugate gradients, with a number for each loudspeaker.
    private readonly double[] _gradient;
    private readonly double[] _direction;
    private readonly double[] _curvatures;
    private double _slope;
    private double _whole;

    public ShapeFit(EstimatorParts parts, Innovation innovation, PathCorrection correction)
    {
        SpectralModel model = parts.Model;
        int m = model.Microphones;
        _parts = parts;
        _model = model;
        _innovation = innovation;
        int length = (int)
            Math.Min(Math.Max(WindowSeconds * parts.Timing.SampleRate, FewestSamples), parts.Frame.CleanSamples);
        _window = [.. Enumerable.Range(0, length).Select(n => double.SinPi((n + 0.5) / length))];
        _correction = correction;
        _delay = new(model, correction.Frequencies);
        _weights = parts.Axis.Take();
        _work = parts.Axis.Take();
        _error = model.Take(m, 1);
        _noise = model.Take(m, 1);
        _antiNoise = model.Take(m, 1);
        _residual = model.Take(m, 1);
        _trial = model.Take(m, 1);
        _drives = model.Take(model.Loudspeakers, 1);
        _cross = model.Take(1, 1);
        _whitening = model.Take(1, 1);
        _gradient = new double[model.Loudspeakers];
        _direction = new double[model.Loudspeakers];
        _curvatures = new double[model.Loudspeakers];
        Gains = new double[model.Loudspeakers];
    }

    /// <summary>The number of samples that a fit sees.</summary>
    public int Samples => _window.Length;

    /// <summary>The innovation's whitened power over the anti-noise's.</summary>
    public double Size { get; private set; }

    /// <summary>The innovation's whitened power over what the model's variance accounts for.</summary>
    public double Surprise { get; private set; }

    /// <summary>About how many independent frequencies the anti-noise has.</summary>
    public double Breadth { get; private set; }

    /// <summary>The best gain and delay on all loudspeakers.</summary>
    public Shape Common { get; private set; }

    /// <summary>The best gain and delay on the primary path instead.</summary>
    public Shape Rival { get; private set; }

    /// <summary>The best gain on each loudspeaker.</summary>
    public double[] Gains { get; }

    /// <summary>The share of the innovation that those leave.</summary>
    public double UnexplainedByGains { get; private set; }

    /// <summary>Takes the newest samples.</summary>
    /// <param name="isSilent">Gives whether to take the anti-noise that the filter would have made.</param>
    /// <param name="familiarity">How far each frequency is to count, from 0 to 1.</param>
    /// <param name="expected">The innovation's density that the model's variance accounts for.</param>
    public IEnumerable<Stage> Taking(Func<bool> isSilent, double[] familiarity, double[] expected)
    {
        int m = _model.Microphones;
        RealFft fft = _model.Fft;
        yield return _model.ShareTiles(m * (_model.Loudspeakers + _model.References), tile =>
        {
            Spectra references = _parts.Frame.References.Tile(tile);
            _noise.Tile(tile).SetProduct(_model.Primary.Tile(tile), references);
            if (isSilent())
            {
                _antiNoise.Tile(tile).SetProduct(_parts.Filter.AntiNoise.Tile(tile), references);
            }
            else
            {
                _antiNoise.Tile(tile).SetProduct(_model.Path.Tile(tile), _innovation.Drives.Tile(tile));
            }
        });
        yield return _model.Share(m, 5 * fft.Cost, channel =>
        {
            Window(_noise, channel);
            Window(_antiNoise, channel);
            _innovation.Samples[channel].CopyTo(_parts.Frame.Clean(fft.Time));
            WindowTime(_error, channel);
        });
        yield return _parts.AtOnce(8 * m, () => Whiten(familiarity, expected));
    }

    /// <summary>Finds <see cref="Common"/>.</summary>
    public Stage FittingCommon() => _parts.AtOnce(40, () => Common = Fit(_antiNoise));

    /// <summary>Finds <see cref="Rival"/>.</summary>
    public Stage FittingRival() => _parts.AtOnce(40, () => Rival = Fit(_noise));

    /// <summary>Finds <see cref="Gains"/>.</summary>
    public IEnumerable<Stage> FittingEach()
    {
        int m = _model.Microphones;
        int l = _model.Loudspeakers;
        Stage windowing = _model.Share(m, 2 * _model.Fft.Cost, channel => Window(_trial, channel));
        IEnumerable<Stage> iteration =
        [
            _parts.AtOnce(m, () => _trial.SetScaled(_residual, _whitening)),
            windowing,
            _model.ShareTiles(m * l, tile =>
                _drives.Tile(tile).SetProduct(_model.Path.Tile(tile), _trial.Tile(tile), Adjoint.First)
            ),
            _parts.AtOnce(3 * l, ChooseDirection),
            _model.ShareTiles(m * l, tile => _trial.Tile(tile).SetProduct(_model.Path.Tile(tile), _drives.Tile(tile))),
            windowing,
            _parts.AtOnce(4 * m, Step),
        ];
        IEnumerable<Stage> later = iteration.When(() => UnexplainedByGains < Hopeless);
        return
        [
            _parts.AtOnce(m + (2 * l), BeginGains),
            .. iteration,
            .. Enumerable.Repeat(later, Math.Min(l, Iterations) - 1).SelectMany(stages => stages),
        ];
    }

    /// <summary>
    /// For a silent frame: the innovation's regression on the anti-noise under some delay, and on the change that a
    /// shape would make to it.
    /// </summary>
    public (double OnAntiNoise, double OnChange) Regress(Shape shape)
    {
        _correction.Respond(shape.Delay, _cross);
        _trial.SetScaled(_antiNoise, _cross);
        double onAntiNoise = _trial.Dot(_error) / (_trial.Dot(_trial) + FrequencyAxis.Tiny);
        _trial.SetSum(shape.Gain, _trial, -1, _antiNoise);
        return (onAntiNoise, _trial.Dot(_error) / (_trial.Dot(_trial) + FrequencyAxis.Tiny));
    }

    private void Window(Spectra spectra, int channel)
    {
        _model.Fft.Inverse(spectra, channel);
        WindowTime(spectra, channel);
    }

    private void WindowTime(Spectra spectra, int channel)
    {
        Span<double> samples = _model.Fft.Time;
        TensorPrimitives.Multiply(samples[^Samples..], _window, samples[^Samples..]);
        samples[..^Samples].Clear();
        _model.Fft.Forward(spectra, channel);
    }

    [MethodImpl(Compile.Kernel)]
    private void Whiten(double[] familiarity, double[] expected)
    {
        FrequencyAxis axis = _parts.Axis;
        double resolution = (double)_model.Fft.Size / Samples;
        axis.Power(_noise, 1, _weights);
        axis.Power(_error, 1, _work);
        TensorPrimitives.Add<double>(_weights, _work, _weights);
        FrequencyAxis.Smooth(_weights, resolution, _weights);
        for (int k = 0; k < _weights.Length; k++)
        {
            _weights[k] = familiarity[k] * _innovation.Relevance[k] / (_weights[k] + FrequencyAxis.Tiny);
        }

        // The window's energy is half its length.
        FrequencyAxis.Smooth(expected, resolution, _work);
        double accounted = TensorPrimitives.Dot<double>(_weights, _work) * _model.Microphones * Samples / 2;
        TensorPrimitives.Sqrt<double>(_weights, _work);
        _whitening.Set(axis.AtBins(_work));
        _error.SetScaled(_error, _whitening);
        _noise.SetScaled(_noise, _whitening);
        _antiNoise.SetScaled(_antiNoise, _whitening);
        axis.Power(_antiNoise, 1, _work);
        double antiNoise = TensorPrimitives.Sum<double>(_work);
        _whole = _error.Dot(_error) + FrequencyAxis.Tiny;
        Size = _whole / (antiNoise + FrequencyAxis.Tiny);
        Surprise = _whole / (accounted + FrequencyAxis.Tiny);
        Breadth =
            antiNoise * antiNoise / (resolution * TensorPrimitives.SumOfSquares<double>(_work) + FrequencyAxis.Tiny);
    }

    /// <summary>The gain and delay that bring a part of the prediction nearest to itself plus the innovation.</summary>
    private Shape Fit(Spectra part)
    {
        _trial.SetSum(1, _error, 1, part);
        _cross.SetProduct(part, _trial, Adjoint.First);
        var (delay, correlation) = _delay.Find(_cross, (int)(DelayShare * Samples));
        double gain = correlation / (part.Dot(part) + FrequencyAxis.Tiny);
        return new(gain, delay, Math.Max(0, _trial.Dot(_trial) - (gain * correlation)) / _whole);
    }

    /// <summary>Each gain's step is scaled by its loudspeaker's drive, which is near enough its curvature.</summary>
    private void BeginGains()
    {
        Array.Fill(Gains, 1);
        Array.Clear(_direction);
        Array.Clear(_curvatures);
        _innovation.Drives.AddRowDots(_innovation.Drives, _curvatures);
        double mean = FrequencyAxis.Mean(_curvatures);
        TensorPrimitives.Add<double>(_curvatures, (FaintDrive * mean) + FrequencyAxis.Tiny, _curvatures);
        _residual.Set(_error);
        _slope = 0;
    }

    private void ChooseDirection()
    {
        Array.Clear(_gradient);
        _innovation.Drives.AddRowDots(_drives, _gradient);
        double slope = 0;
        for (int l = 0; l < _gradient.Length; l++)
        {
            slope += _gradient[l] * _gradient[l] / _curvatures[l];
        }

        for (int l = 0; l < _gradient.Length; l++)
        {
            _direction[l] = (_gradient[l] / _curvatures[l]) + (_slope > 0 ? slope / _slope * _direction[l] : 0);
        }

        _slope = slope;
        _drives.Set(_innovation.Drives);
        _drives.ScaleRows(_direction);
    }

    private void Step()
    {
        _trial.SetScaled(_trial, _whitening);
        double length = _trial.Dot(_residual) / (_trial.Dot(_trial) + FrequencyAxis.Tiny);
        TensorPrimitives.MultiplyAdd<double>(_direction, length, Gains, Gains);
        _residual.Add(_trial, -length);
        UnexplainedByGains = _residual.Dot(_residual) / _whole;
    }
}
