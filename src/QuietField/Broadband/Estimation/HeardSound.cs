using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// What the microphones hear besides the loudspeakers: e − ĝ∗y. Nothing checks ĝ during a pause, while clocks drift on,
/// so ĝ∗y is taken at the delay that fits best. Otherwise the filter's own sound would pass for a source.
/// </summary>
internal sealed class HeardSound
{
    /// <summary>Delays are searched for over this share of the errors' window, where that is still broad.</summary>
    private const double ReachShare = 0.25;

    private readonly EstimatorParts _parts;
    private readonly SpectralModel _model;
    private readonly Innovation _innovation;
    private readonly PathCorrection _correction;
    private readonly DelayFit _delay;
    private readonly Spectra _antiNoise;
    private readonly Spectra _numbers;
    private readonly double[] _work;

    public HeardSound(EstimatorParts parts, Innovation innovation, PathCorrection correction)
    {
        _parts = parts;
        _model = parts.Model;
        _innovation = innovation;
        _correction = correction;
        _delay = new(_model, correction.Frequencies);
        _antiNoise = _model.Take(_model.Microphones, 1);
        _numbers = _model.Take(1, 1);
        _work = parts.Axis.Take();
        Spectrum = _model.Take(_model.Microphones, 1);
        Density = parts.Axis.Take();
    }

    /// <summary>Under the errors' window.</summary>
    public Spectra Spectrum { get; }

    /// <summary>For each microphone, in order of frequency.</summary>
    public double[] Density { get; }

    /// <summary>Takes the frame, once the innovation has.</summary>
    public IEnumerable<Stage> Stages()
    {
        int m = _model.Microphones;
        RealFft fft = _model.Fft;
        return
        [
            _model.ShareTiles(m * _model.Loudspeakers, tile =>
                _antiNoise.Tile(tile).SetProduct(_model.Path.Tile(tile), _innovation.Drives.Tile(tile))
            ),
            new(m, fft.Cost, TakeErrors),
            _parts.AtOnce(50 + (7 * m), AlignAntiNoise),
            new(m, 2 * fft.Cost, Subtract),
            _parts.AtOnce(m, MeasureDensity),
        ];
    }

    private ReadOnlySpan<double> Errors(int channel) =>
        _parts.Streams.Errors.Before(_parts.Frame.End, _parts.Frame.CleanSamples, channel);

    private void TakeErrors(int channel)
    {
        Errors(channel).CopyTo(_parts.Frame.Clean(_model.Fft.Time));
        _parts.Frame.WindowAsError(Spectrum, channel);
    }

    private void MeasureDensity() =>
        _parts.Axis.Power(Spectrum, _parts.Frame.ErrorDensityScale / Spectrum.Rows, Density);

    /// <summary>Weighs the bins so that a correlation has one sharp peak (Knapp and Carter, 1976).</summary>
    private void Whiten()
    {
        MeasureDensity();
        FrequencyAxis.Smooth(Density, _parts.ResolutionBins, _work);
        TensorPrimitives.Add<double>(_work, FrequencyAxis.Tiny, _work);
        TensorPrimitives.Divide<double>(_innovation.Relevance, _work, _work);
        Spectrum.SetScaled(Spectrum, _parts.Axis.AtBins(_work));
    }

    private void AlignAntiNoise()
    {
        _parts.Axis.Power(_antiNoise, 1, _work);
        double power = TensorPrimitives.Sum<double>(_work);
        double squares = TensorPrimitives.SumOfSquares<double>(_work);
        if (power * power > DelayFit.LeastBreadth * _parts.ResolutionBins * squares)
        {
            Whiten();
            _numbers.SetProduct(_antiNoise, Spectrum, Adjoint.First);
            var (delay, correlation) = _delay.Find(_numbers, (int)(ReachShare * _parts.Frame.CleanSamples));
            _correction.Respond(correlation > 0 ? delay : 0, _numbers);
            _antiNoise.SetScaled(_antiNoise, _numbers);
        }
    }

    private void Subtract(int channel)
    {
        Span<double> samples = _parts.Frame.Clean(_model.Fft.Inverse(_antiNoise, channel));
        TensorPrimitives.Subtract(Errors(channel), samples, samples);
        _parts.Frame.WindowAsError(Spectrum, channel);
    }
}
