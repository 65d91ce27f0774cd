using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// Raises a <see cref="KalmanFilter"/>'s variance until it accounts for an error that the model is known to have
/// (covariance matching: Mehra, IEEE Trans. Automatic Control 17, 1972). Densities are smoothed over a band first.
/// </summary>
internal sealed class ProcessNoise(EstimatorParts parts, Innovation innovation, KalmanFilter kalman)
{
    /// <summary>Where the inputs have under this share of their mean power, a path is doubted as on average.</summary>
    private const double OutOfBand = 0.001;

    /// <summary>
    /// A moving tone's error grows while it is measured, so at a new frequency the variance is this many times that.
    /// </summary>
    private const double NewFrequencyMargin = 3;

    /// <summary>
    /// A band counts as having this share of the mean noise, so that a faint one puts G in little doubt.
    /// </summary>
    private const double LeastNoise = 0.01;

    /// <summary>A move whose effect is below this share of the noise, −25 dB, is too small to be blamed.</summary>
    private const double LeastMove = 0.003;

    /// <summary>G's share of the blame goes with this power of the references' familiarity.</summary>
    private const double FamiliarityPower = 4;

    /// <summary>A doubt of G below this share of its gain, −25 dB, is not worth the work of learning it.</summary>
    public const double LeastDoubt = 0.003;

    private readonly double[] _missing = parts.Axis.Take();
    private readonly double[] _level = parts.Axis.Take();
    private readonly double[] _work = parts.Axis.Take();
    private long _measuredEdition = -1;

    /// <summary>The mean power gain of one of G's paths, smoothed over a band.</summary>
    public double[] SecondaryGain { get; } = parts.Axis.Take();

    /// <summary>Whether Ĝ has changed since that was measured.</summary>
    public bool IsGainStale => _measuredEdition != parts.Model.Secondary.Edition;

    public void MeasureSecondaryGain()
    {
        _measuredEdition = parts.Model.Secondary.Edition;
        parts.Axis.Power(parts.Model.Path, 1.0 / parts.Model.Path.Entries, SecondaryGain);
        FrequencyAxis.Smooth(SecondaryGain, parts.BandBins, SecondaryGain);
    }

    /// <summary>A variance of G over the sum of that and G's gain, in the noise's band.</summary>
    public double ShareOfSecondary(double[] variance)
    {
        double doubt = TensorPrimitives.Dot<double>(variance, innovation.ReferenceDensity);
        double gain = TensorPrimitives.Dot<double>(SecondaryGain, innovation.ReferenceDensity);
        return doubt / (doubt + gain + FrequencyAxis.Tiny);
    }

    /// <summary>Adds a share of P's mean gain to its variance, for a change too slow to be detected.</summary>
    public void Drift(double share)
    {
        Array.Fill(_missing, share * innovation.NoisePower / parts.Frame.ReferencePower);
        kalman.WidenPrimary(_missing);
    }

    /// <summary>Takes the whole innovation as P's error.</summary>
    public void BlameAllOnPrimary()
    {
        FrequencyAxis.Smooth(innovation.Density, parts.BandBins, _missing);
        Blame(_missing, noveltyIfShared: null);
    }

    /// <summary>Accounts for an error that the references predict.</summary>
    /// <param name="error">Its density.</param>
    /// <param name="noveltyIfShared">
    /// If G may be to blame: the share of the references' power that is unfamiliar.
    /// </param>
    public void Blame(double[] error, double? noveltyIfShared)
    {
        FrequencyAxis.Smooth(kalman.Expected, parts.BandBins, _work);
        TensorPrimitives.Subtract<double>(error, _work, _missing);
        TensorPrimitives.Max<double>(_missing, 0, _missing);
        if (noveltyIfShared is double novelty)
        {
            ShareWithSecondary(Math.Pow(1 - novelty, FamiliarityPower));
        }

        DivideBy(innovation.ReferenceDensity);
        kalman.WidenPrimary(_missing);
    }

    /// <summary>
    /// Takes the innovation at unfamiliar frequencies as P's error, as far as the noise could explain it.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public void BlameNewFrequencies(double[] familiarity)
    {
        FrequencyAxis.Smooth(innovation.Density, parts.ResolutionBins, _missing);
        FrequencyAxis.Smooth(kalman.Expected, parts.ResolutionBins, _work);
        FrequencyAxis.Smooth(innovation.ReferenceDensity, parts.ResolutionBins, _level);
        double floor = OutOfBand * parts.Frame.ReferencePower;
        double gain = innovation.NoisePower / parts.Frame.ReferencePower;
        for (int k = 0; k < _missing.Length; k++)
        {
            double error = (1 - familiarity[k]) * double.MinNative(_missing[k], gain * _level[k]);
            _missing[k] = double.MaxNative(0, (NewFrequencyMargin * error) - _work[k]) / (_level[k] + floor);
        }

        kalman.WidenPrimary(_missing);
    }

    /// <summary>
    /// Accounts for an error that a probe predicts. No model is doubted by more than its own gain, and far less outside
    /// the noise's band. The probe is too faint there to bring Ĝ back, and a doubt that grew with Ĝ would run away.
    /// </summary>
    public void BlameOnSecondary(double[] error, double[] probeDensity)
    {
        error.CopyTo(_missing, 0);
        DivideBy(probeDensity);
        if (parts.Model.Secondary.LargestGain > 0)
        {
            TensorPrimitives.Min<double>(_missing, SecondaryGain, _missing);
            TensorPrimitives.Multiply<double>(_missing, innovation.Relevance, _missing);
        }

        kalman.WidenSecondary(_missing);
    }

    /// <summary>Doubts G by a share of its gain.</summary>
    public void DoubtSecondary(double share)
    {
        TensorPrimitives.Multiply<double>(SecondaryGain, share, _missing);
        kalman.WidenSecondary(_missing);
    }

    /// <summary>Turns the missing density into a variance of the path from some inputs.</summary>
    [MethodImpl(Compile.Kernel)]
    private void DivideBy(double[] inputDensity)
    {
        FrequencyAxis.Smooth(inputDensity, parts.BandBins, _level);
        double missing = OutOfBand * FrequencyAxis.Mean(_missing);
        double floor = (OutOfBand * FrequencyAxis.Mean(_level)) + FrequencyAxis.Tiny;
        for (int k = 0; k < _missing.Length; k++)
        {
            _missing[k] = (_missing[k] + missing) / (_level[k] + floor);
        }
    }

    /// <summary>
    /// What changed P may have changed G by as large a share. And while the filter moves, G takes as much of the blame
    /// as the move can bear: blamed on P, it would erase what the earlier filters showed.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private void ShareWithSecondary(double familiarity)
    {
        FrequencyAxis.Smooth(innovation.NoiseDensity, parts.BandBins, _level);
        FrequencyAxis.Smooth(kalman.Move.Density, parts.BandBins, _work);
        double floor = (LeastNoise * innovation.NoisePower) + FrequencyAxis.Tiny;
        for (int k = 0; k < _work.Length; k++)
        {
            double noise = _level[k] + floor;
            double move = SecondaryGain[k] * _work[k];
            double cause = move + (LeastMove * noise);
            double shared = familiarity * _missing[k] / (_missing[k] + noise);
            double own = familiarity * _missing[k] / (_missing[k] + cause) * move / cause;
            double raised = double.MinNative(SecondaryGain[k], kalman.SecondaryVariance[k] + (own * SecondaryGain[k]));
            _work[k] = double.MaxNative(shared * SecondaryGain[k], raised);
            _missing[k] -= own * move;
        }

        if (kalman.DoubtsSecondary || ShareOfSecondary(_work) > LeastDoubt)
        {
            kalman.WidenSecondary(_work);
        }
    }
}
