using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// Explains a <see cref="ProbeFit"/> by a delay τ and a gain c for each loudspeaker, or one for all. With
/// N = ΣD·|Ĝ|² and r(τ) = Re Σ (Ĝ*·C + D·|Ĝ|²)·e^(jωτ), the best gain is r/N, and its log-likelihood r²/N.
/// </summary>
internal sealed class ProbeShape
{
    /// <summary>Buffers and converters change the latency by no more than this.</summary>
    private const double LongestShiftSeconds = 0.02;

    /// <summary>
    /// A tone is fitted as well by a delay of half a cycle more. So each millisecond costs this share of the
    /// likelihood, and the shortest delay wins.
    /// </summary>
    private const double SharePerMillisecond = 0.01;

    /// <summary>The delay is found to this part of a sample.</summary>
    private const int StepsPerSample = 8;

    /// <summary>What each unknown must add to the log-likelihood. Chance does so once in a million.</summary>
    private const double Significant = 12;

    private readonly EstimatorParts _parts;
    private readonly SpectralModel _model;
    private readonly ProbeFit _fit;
    private readonly PathCorrection _correction;
    private readonly int _reach;

    /// <summary>What each loudspeaker's r sums.</summary>
    private readonly Spectra[] _terms;
    private readonly Spectra _product;
    private readonly double[] _information;

    /// <summary>The likelihood of each whole delay, from −reach.</summary>
    private readonly double[] _likelihoods;
    private double _bestLikelihood;
    private double _wholeDelay;
    private double _delay;

    public ProbeShape(EstimatorParts parts, ProbeFit fit, PathCorrection correction)
    {
        _parts = parts;
        _model = parts.Model;
        _fit = fit;
        _correction = correction;
        _reach = (int)Math.Min(LongestShiftSeconds * parts.Timing.SampleRate, parts.Frame.CleanSamples / 4);
        _terms = [.. Enumerable.Range(0, _model.Loudspeakers).Select(_ => _model.Take(1, 1))];
        _product = _model.Take(1, 1);
        _information = new double[_model.Loudspeakers];
        _likelihoods = new double[(2 * _reach) + 1];
    }

    /// <summary>The sum of N.</summary>
    public double Information { get; private set; }

    /// <summary>The standard deviation of one gain for all.</summary>
    public double Deviation => 1 / Math.Sqrt((2 * Information) + FrequencyAxis.Tiny);

    /// <summary>The root mean square of the gains that were found.</summary>
    public double Gain { get; private set; }

    /// <summary>
    /// The share of the model's power by which that shape differs from it. The shape is left in the
    /// <see cref="PathCorrection"/>.
    /// </summary>
    public double Error { get; private set; }

    /// <summary>Whether chance cannot explain that.</summary>
    public bool IsSignificant => Error * Information > Significant;

    public IEnumerable<Stage> Stages()
    {
        double entryCost = 8.0 * _model.Fft.Bins;
        return
        [
            Stage.Once(() => Array.Clear(_likelihoods)),
            new(_terms.Length, (4 * _model.Microphones * entryCost) + _model.Fft.Cost, Correlate),
            Stage.Once(ChooseWholeDelay),
            new(StepsPerSample + 1, (_terms.Length + 10) * entryCost, Refine),
            new(1, (2 * _terms.Length + 10) * entryCost, _ => Conclude()),
        ];
    }

    private void Correlate(int loudspeaker)
    {
        Spectra term = _terms[loudspeaker];
        Spectra exposure = _parts.Axis.AtBins(_fit.Exposure);
        term.Clear();
        for (int entry = loudspeaker; entry < _model.Path.Entries; entry += _terms.Length)
        {
            SpectralKernels.Instance.MultiplyEntries(_fit.SeenPath, entry, _fit.SeenPath, entry, _product);
            term.Add(_product);
        }

        _information[loudspeaker] = term.Dot(exposure) + FrequencyAxis.Tiny;
        term.SetScaled(term, exposure);
        for (int entry = loudspeaker; entry < _model.Path.Entries; entry += _terms.Length)
        {
            SpectralKernels.Instance.MultiplyEntries(_fit.Cross, entry, _fit.SeenPath, entry, _product);
            term.Add(_product);
        }

        Span<double> lags = _model.Fft.Inverse(term, 0);
        for (int lag = -_reach; lag <= _reach; lag++)
        {
            double sum = _model.Fft.Bins * lags[(lag + lags.Length) % lags.Length];
            _likelihoods[lag + _reach] += sum * sum / _information[loudspeaker];
        }
    }

    private void ChooseWholeDelay()
    {
        double best = -1;
        for (int lag = -_reach; lag <= _reach; lag++)
        {
            double milliseconds = 1000 * Math.Abs(lag) / _parts.Timing.SampleRate;
            double likelihood = _likelihoods[lag + _reach] * (1 - (SharePerMillisecond * milliseconds));
            _wholeDelay = likelihood > best ? lag : _wholeDelay;
            best = Math.Max(best, likelihood);
        }

        _bestLikelihood = -1;
    }

    private void Refine(int step)
    {
        double delay = _wholeDelay - 0.5 + ((double)step / StepsPerSample);
        double likelihood = Fit(delay).Each;
        _delay = likelihood > _bestLikelihood ? delay : _delay;
        _bestLikelihood = Math.Max(_bestLikelihood, likelihood);
    }

    /// <summary>
    /// Leaves each loudspeaker's gain at some delay, and gives the likelihood of those and the sum of r.
    /// </summary>
    private (double Each, double Sum) Fit(double delay)
    {
        _correction.Respond(delay, _product);
        double likelihood = 0;
        double total = 0;
        for (int l = 0; l < _terms.Length; l++)
        {
            double sum = _terms[l].Dot(_product);
            _correction.Gains[l] = sum / _information[l];
            likelihood += sum * _correction.Gains[l];
            total += sum;
        }

        return (likelihood, total);
    }

    private void Conclude()
    {
        Information = System.Numerics.Tensors.TensorPrimitives.Sum<double>(_information);
        double unchanged = (2 * Fit(0).Sum) - Information;
        var (each, sum) = Fit(_delay);
        double common = sum * sum / Information;
        bool differs = each - common > Significant + _terms.Length;
        _correction.Delay = _delay;
        if (!differs)
        {
            _correction.Set(sum / Information, _delay);
        }

        double likelihood = differs ? each : common;
        Gain = Math.Sqrt(likelihood / Information);
        Error = Math.Max(0, likelihood - unchanged) / Information;
    }
}
