using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// Measures the model's error Δ = G − Ĝ from what a probe leaves in d̂ = d + Δ∗y, by least squares. Each bin counts by
/// the inverse of d̂'s density Φ, so the noise's tones and any talk hardly count. It sums C = Σ d̂·Yᴴ/Φ and
/// D = Σ |Y|²/Φ, and then Δ is about C/D. The drives must be independent of the noise and of each other.
/// </summary>
internal sealed class ProbeFit
{
    /// <summary>Φ is a mean over about this many earlier frames, and rises where the latest is louder.</summary>
    private const double DensityFrames = 6;

    /// <summary>That rise is measured over this many of the estimator's bands.</summary>
    private const double WideBands = 3;

    /// <summary>It is taken as at least this share of its mean, −50 dB, below which only leakage is left.</summary>
    private const double Floor = 1e-5;

    /// <summary>(Σw²)² over Σw⁴, for each sample of a Hann window: the share of them that are independent.</summary>
    private const double HannShare = 18.0 / 35;

    private readonly EstimatorParts _parts;
    private readonly SpectralModel _model;
    private readonly double[] _window;
    private readonly Spectra _noise;
    private readonly Spectra _drives;
    private readonly double[] _density;
    private readonly double[] _weights;
    private readonly double[] _usual;

    /// <summary>The model's power gain from all loudspeakers to one microphone.</summary>
    private readonly double[] _pathGain;
    private readonly double[] _work;
    private readonly double _windowEnergy;

    /// <summary>The drives' window ends this many samples before the microphones', as their sound is late.</summary>
    private int _lag;
    private bool _isPathStale;
    private double _frames;
    private double _latestDensity;

    public ProbeFit(EstimatorParts parts)
    {
        _parts = parts;
        _model = parts.Model;
        int length = parts.Frame.CleanSamples;
        _window = [.. Enumerable.Range(0, length).Select(n => Math.Pow(double.SinPi((n + 0.5) / length), 2))];
        _windowEnergy = TensorPrimitives.SumOfSquares<double>(_window);
        _noise = _model.Take(_model.Microphones, 1);
        _drives = _model.Take(_model.Loudspeakers, 1);
        _density = parts.Axis.Take();
        _weights = parts.Axis.Take();
        _pathGain = parts.Axis.Take();
        _usual = parts.Axis.Take();
        _work = parts.Axis.Take();
        Cross = _model.Take(_model.Microphones, _model.Loudspeakers);
        SeenPath = _model.Take(_model.Microphones, _model.Loudspeakers);
        Exposure = parts.Axis.Take();
    }

    /// <summary>C, in units of log-likelihood.</summary>
    public Spectra Cross { get; }

    /// <summary>D, likewise, as the mean over the loudspeakers and in order of frequency.</summary>
    public double[] Exposure { get; }

    /// <summary>Ĝ as C/D would show it: the two windows overlap less at its later taps.</summary>
    public Spectra SeenPath { get; }

    /// <summary>How many frames the sums hold.</summary>
    public long SummedFrames { get; private set; }

    /// <summary>Takes the frame's noise.</summary>
    public IEnumerable<Stage> Hearing()
    {
        int first = _model.References - _model.Microphones;
        return
        [
            new(_model.Microphones, _model.Fft.Cost, m =>
                Transform(_parts.Streams.References, first + m, 0, _noise, m)
            ),
            _parts.AtOnce(_model.Microphones, MeasureDensity),
        ];
    }

    /// <summary>
    /// Gives a probe the noise's smoothed spectrum, and the level at which it adds some share to that.
    /// </summary>
    public void Colour(ProbeColour probe, double share)
    {
        double power = Math.Min(_latestDensity, FrequencyAxis.Mean(_density)) / _windowEnergy;
        FrequencyAxis.Smooth(_density, _parts.BandBins, _weights);
        probe.Shape(_model.Fft.Inverse(_parts.Axis.AtBins(_weights), 0));
        _parts.Axis.Power(_model.Path, 1.0 / _model.Microphones, _pathGain);
        double gain = TensorPrimitives.Dot<double>(_pathGain, _weights) / TensorPrimitives.Sum<double>(_weights);
        probe.Level = gain > 0 ? Math.Sqrt(share * power / gain) : 0;
    }

    /// <summary>Adds that frame to the sums.</summary>
    public IEnumerable<Stage> Summing() =>
        [
            _parts.AtOnce(_model.Path.Entries, FindLag).When(() => _isPathStale),
            new Stage(_model.Path.Entries, _model.Fft.Cost, TaperPath).When(() => _isPathStale),
            Stage.Once(() => _isPathStale = false),
            new(_model.Loudspeakers, _model.Fft.Cost, l => Transform(_parts.Streams.Drives, l, _lag, _drives, l)),
            _parts.AtOnce(_model.Loudspeakers + _model.Microphones, Weigh),
            _model.EachTile(_model.Path.Entries, tile =>
                Cross.Tile(tile).AddProduct(_noise.Tile(tile), _drives.Tile(tile), Adjoint.Second)
            ),
        ];

    /// <summary>Keeps only a share of the sums.</summary>
    public void Fade(double kept)
    {
        Cross.Set(Cross, kept);
        TensorPrimitives.Multiply<double>(Exposure, kept, Exposure);
    }

    /// <summary>Empties the sums, for a model that has changed.</summary>
    public void Restart()
    {
        Cross.Clear();
        Array.Clear(Exposure);
        SummedFrames = 0;
        _isPathStale = true;
    }

    /// <summary>Forgets the noise too.</summary>
    public void Clear()
    {
        Restart();
        Array.Clear(_density);
        _frames = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestoreLags("cross", _model.Fft, Cross);
        state.SaveOrRestore("exposure", Exposure);
        SummedFrames = state.SaveOrRestore("summed_frames", SummedFrames);
        state.SaveOrRestore("density", _density);
        _frames = state.SaveOrRestore("frames", _frames);
        state.SaveOrRestore("path_gain", _pathGain);
        _isPathStale |= state.IsRestoring;
    }

    private void FindLag()
    {
        Signals.Responses path = _model.Secondary.Taps;
        _lag = TensorPrimitives.IndexOfMaxMagnitude<double>(path.Values) % path.Taps;
    }

    private void TaperPath(int entry)
    {
        Span<double> taps = _model.Secondary.Taps[entry];
        Span<double> tapered = _model.Fft.Time;
        tapered.Clear();
        for (int tap = 0; tap < taps.Length; tap++)
        {
            tapered[tap] = taps[tap] * Hann.Overlap((double)Math.Abs(tap - _lag) / _window.Length);
        }

        _model.Fft.Forward(SeenPath, entry);
    }

    private void Transform(Signals.History stream, int channel, int lag, Spectra spectra, int entry)
    {
        Span<double> frame = _model.Fft.Time;
        frame.Clear();
        ReadOnlySpan<double> samples = stream.Before(_parts.Frame.End - lag, _window.Length, channel);
        TensorPrimitives.Multiply(samples, _window, frame[^(_window.Length + lag)..]);
        _model.Fft.Forward(spectra, entry);
    }

    private void MeasureDensity()
    {
        _frames = Math.Min(_frames + 1, DensityFrames);
        _parts.Axis.Power(_noise, 1.0 / _model.Microphones, _work);
        FrequencyAxis.Smooth(_work, _parts.ResolutionBins, _work);
        _latestDensity = FrequencyAxis.Mean(_work);

        // A weight that followed the frame's own bins would shrink the estimate, so only wide bands of it count.
        FrequencyAxis.Smooth(_work, WideBands * _parts.BandBins, _weights);
        FrequencyAxis.Smooth(_density, WideBands * _parts.BandBins, _usual);
        for (int k = 0; k < _weights.Length; k++)
        {
            _weights[k] = _density[k] * Math.Max(1, _weights[k] / (_usual[k] + FrequencyAxis.Tiny));
        }

        TensorPrimitives.Lerp<double>(_density, _work, 1 / _frames, _density);
    }

    private void Weigh()
    {
        double independent = HannShare * _window.Length / _model.Fft.Size;
        _parts.Axis.Power(_drives, 1.0 / _model.Loudspeakers, _work);

        // Under a model that is quite wrong, each loudspeaker's probe is noise to the others'.
        FrequencyAxis.Smooth(_work, _parts.BandBins, _usual);
        TensorPrimitives.MultiplyAdd<double>(_usual, _pathGain, _weights, _weights);
        TensorPrimitives.Add<double>(_weights, (Floor * FrequencyAxis.Mean(_weights)) + FrequencyAxis.Tiny, _weights);
        TensorPrimitives.Divide<double>(independent, _weights, _weights);
        TensorPrimitives.MultiplyAdd<double>(_work, _weights, Exposure, Exposure);
        _noise.SetScaled(_noise, _parts.Axis.AtBins(_weights));
        SummedFrames++;
    }
}
