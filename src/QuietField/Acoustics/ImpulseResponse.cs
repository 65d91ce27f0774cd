using System.Numerics;
using QuietField.Signals;

namespace QuietField.Acoustics;

/// <summary>Paths in the time domain, for three-dimensional spaces: one band-limited pulse for each image source.</summary>
internal static class ImpulseResponse
{
    /// <summary>
    /// A dipole's near field grows without bound towards 0 Hz, so it has no finite impulse response. Where a rig has directional
    /// loudspeakers, all its loudspeakers get a second-order high-pass at this frequency in hertz, as real ones have.
    /// </summary>
    public const double HighPass = 20;

    /// <summary>The power gain of that high-pass.</summary>
    public static double HighPassPower(double frequency, double sampleRate) =>
        Math.Pow(Section(1, 0, sampleRate).At(frequency / sampleRate).Magnitude, 2);

    /// <summary>The response at a point, delayed by some samples. A reverberant tail ends where 70 dB less than the whole is left.</summary>
    public static double[] Of(
        Space space,
        Radiator radiator,
        Point point,
        double sampleRate,
        double delay,
        bool highPass
    )
    {
        double samplesPerMetre = sampleRate / space.Medium.SoundSpeed;
        var farthest = default(Farthest);
        space.Images.Trace(radiator, point, ref farthest);
        double length =
            (farthest.Distance * samplesPerMetre)
            + delay
            + Resampler.Reach
            + 1
            + (highPass ? 2.5 * sampleRate / HighPass : 0);
        Require.Within(Math.Ceiling(length), 1, Limits.PathTaps, "The number of taps in a path");
        var pulses = new Pulses(
            new double[(int)length],
            highPass ? new double[(int)length] : [],
            samplesPerMetre,
            delay
        );
        space.Images.Trace(radiator, point, ref pulses);
        double[] taps = pulses.Far;
        if (highPass)
        {
            // The near field is c/s times its amplitude, and the bilinear transform's s is in units of twice the sample rate.
            Section(1, 0, sampleRate).Filter(taps);
            Section(0, 0.5 / samplesPerMetre, sampleRate).Filter(pulses.Near);
            System.Numerics.Tensors.TensorPrimitives.Add<double>(taps, pulses.Near, taps);
        }

        int end = taps.Length;
        for (
            double spare = 1e-7 * taps.Sum(tap => tap * tap);
            end > 1 && (spare -= taps[end - 1] * taps[end - 1]) >= 0;

        )
        {
            end--;
        }

        return space.Room is null && !highPass ? taps : taps[..end];
    }

    private static Biquad Section(double square, double linear, double sampleRate)
    {
        double corner = double.TanPi(HighPass / sampleRate);
        return new(square, linear, Math.Sqrt(2) * corner, corner * corner);
    }

    private struct Farthest : IRaySink
    {
        public double Distance;

        public void Add(Vector<double> distance, Vector<double> far, Vector<double> near)
        {
            for (int lane = 0; lane < Vector<double>.Count; lane++)
            {
                Distance = far[lane] != 0 || near[lane] != 0 ? Math.Max(Distance, distance[lane]) : Distance;
            }
        }
    }

    private readonly record struct Pulses(double[] Far, double[] Near, double SamplesPerMetre, double Delay) : IRaySink
    {
        public void Add(Vector<double> distance, Vector<double> far, Vector<double> near)
        {
            for (int lane = 0; lane < Vector<double>.Count; lane++)
            {
                Resampler.AddImpulse(far[lane] == 0 ? [] : Far, (distance[lane] * SamplesPerMetre) + Delay, far[lane]);
                Resampler.AddImpulse(
                    near[lane] == 0 ? [] : Near,
                    (distance[lane] * SamplesPerMetre) + Delay,
                    near[lane]
                );
            }
        }
    }
}
