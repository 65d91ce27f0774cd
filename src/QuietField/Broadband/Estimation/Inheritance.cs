using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

// A state of format 1 or 2 has spectra and no paths. This is how the estimator starts from those.
internal sealed partial class PathEstimator
{
    /// <summary>
    /// Takes up from a controller that kept only the spectra S and D, which must be in the model, and its filter.
    /// </summary>
    /// <param name="variance">How far off P is taken to be.</param>
    /// <param name="backOff">Its weights in each band, as <see cref="BackOff"/> gives them.</param>
    public void Inherit(double variance, double[] backOff)
    {
        _kalman.Inherit(variance);
        double[] doubts = _trustRegion.VarianceFor(backOff);
        if (doubts.Any(value => value > 0))
        {
            _kalman.WidenSecondary(doubts);
        }

        _openFrames = 0;
        _model.Anchor.Set(_parts.Filter.Drive);
        _trial.Waive();
        _trustRegion.Weigh();
    }
}

internal sealed partial class KalmanFilter
{
    /// <summary>
    /// Starts from the model's spectra, as P̂ = (D + Ĝ·W·S)·S⁻¹ − Ĝ·W. In that form an inexact inverse spoils only the
    /// residual, and leaves a deep null deep.
    /// </summary>
    public void Inherit(double variance)
    {
        const double Loading = 1e-3;
        Spectra antiNoise = _parts.Filter.AntiNoise;
        Array.Fill(_work, 1);
        _widening.Set(_model.Reference);
        _widening.AddToDiagonal(_axis.AtBins(_work), Loading * _model.Reference.Trace() / _axis.Bins);
        _widening.Factor();
        _primaryStep.SetProduct(antiNoise, _model.Reference);
        _primaryStep.Add(_model.Cross);
        _primaryStep.DivideBy(_widening);
        _primaryStep.Add(antiNoise, -1);
        for (int entry = 0; entry < PrimaryTaps.Count; entry++)
        {
            _model.Fft.Inverse(_primaryStep, entry)[..PrimaryTaps.Taps].CopyTo(PrimaryTaps[entry]);
        }

        TransformPrimary();
        _covariance.AddToDiagonal(_axis.AtBins(_work), variance);
    }
}
