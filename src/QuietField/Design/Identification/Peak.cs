using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>The top of a correlation, between its samples.</summary>
/// <param name="Delay">Where it lies, in samples, within half a transform of 0.</param>
/// <param name="Deviation">The standard deviation of that, from how the phases scatter about a straight line.</param>
/// <param name="Pace">The root-mean-square frequency, in radians per sample.</param>
/// <param name="Clearness">Its height, in standard deviations of a correlation with random phases.</param>
internal readonly record struct Peak(double Delay, double Deviation, double Pace, double Clearness)
{
    /// <summary>On a grid this much finer than the samples, the highest point lies on the highest lobe.</summary>
    public const int Oversampling = 4;

    /// <summary>Newton's method needs no more from so near the top.</summary>
    private const int Steps = 3;

    /// <summary>Finds the top from a cross-spectrum, with a transform that is longer by the oversampling.</summary>
    public static Peak Of(Complex[] spectrum, OrderedFft fine)
    {
        // Negative lags wrap around with their sign changed.
        double[] correlation = fine.Inverse(spectrum);
        TensorPrimitives.Negate<double>(correlation.AsSpan(fine.Bins), correlation.AsSpan(fine.Bins));
        int top = TensorPrimitives.IndexOfMax<double>(correlation);
        var peak = new Peak { Delay = (double)(top < fine.Bins ? top : top - fine.Size) / Oversampling };
        for (int step = 0; step < Steps; step++)
        {
            peak = Improve(spectrum, peak.Delay);
        }

        return double.IsFinite(peak.Delay + peak.Deviation + peak.Pace) && peak.Deviation >= 0 ? peak : default;
    }

    [MethodImpl(Compile.Kernel)]
    private static Peak Improve(Complex[] spectrum, double delay)
    {
        double spacing = Math.PI / spectrum.Length;
        Complex turn = Complex.FromPolarCoordinates(1, spacing * delay);
        Complex phasor = Complex.FromPolarCoordinates(1, spacing * delay / 2);
        double height = 0;
        double slope = 0;
        double curvature = 0;
        double scatter = 0;
        double power = 0;
        for (int bin = 0; bin < spectrum.Length; bin++)
        {
            double pace = spacing * (bin + 0.5);
            Complex value = spectrum[bin] * phasor;
            phasor *= turn;
            height += value.Real;
            slope += pace * value.Imaginary;
            curvature += pace * pace * value.Real;
            scatter += pace * pace * value.Imaginary * value.Imaginary;
            power += value.Power();
        }

        return new(
            delay - (slope / curvature),
            Math.Sqrt(scatter) / curvature,
            Math.Sqrt(curvature / height),
            height / Math.Sqrt(power / 2)
        );
    }
}
