using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>Finds the delay at which one sound is most like another, to a small part of a sample.</summary>
/// <param name="model">Lends its transform.</param>
/// <param name="frequencies">Each bin's ω, in radians per sample.</param>
internal sealed class DelayFit(SpectralModel model, double[] frequencies)
{
    /// <summary>With fewer independent frequencies than this, some gain and delay fit any change.</summary>
    public const double LeastBreadth = 12;

    /// <summary>A tone fits many delays alike, so the longest must fit this much better than none.</summary>
    private const double DelayPenalty = 0.3;

    /// <summary>Newton's method settles on the peak within these steps, from half a sample away.</summary>
    private const int RefiningSteps = 3;

    /// <summary>The peak of a cross-spectrum's correlation, of either sign, within some samples of no delay.</summary>
    public (double Delay, double Correlation) Find(Spectra cross, int reach) =>
        Refine(cross, CoarseDelay(cross, reach));

    private int CoarseDelay(Spectra cross, int reach)
    {
        Span<double> lags = model.Fft.Inverse(cross, 0);
        int best = 0;
        double bestScore = 0;
        for (int lag = -reach; lag <= reach; lag++)
        {
            double score =
                Math.Abs(lags[lag < 0 ? lags.Length + lag : lag]) * (1 - (DelayPenalty * Math.Abs(lag) / reach));
            if (score > bestScore)
            {
                bestScore = score;
                best = lag;
            }
        }

        return best;
    }

    /// <summary>Newton's method on the correlation r(τ) = Σ Re(C·e^(jωτ)).</summary>
    [MethodImpl(Compile.Kernel)]
    private (double Delay, double Correlation) Refine(Spectra cross, double delay)
    {
        for (int step = 0; ; step++)
        {
            double value = 0;
            double slope = 0;
            double curvature = 0;
            for (int bin = 0; bin < frequencies.Length; bin++)
            {
                double omega = frequencies[bin];
                Complex term = cross[bin, 0, 0] * Complex.FromPolarCoordinates(1, omega * delay);
                value += term.Real;
                slope -= omega * term.Imaginary;
                curvature -= omega * omega * term.Real;
            }

            if (step == RefiningSteps || !(curvature * value < 0))
            {
                return (delay, value);
            }

            delay -= Math.Clamp(slope / curvature, -0.5, 0.5);
        }
    }
}
