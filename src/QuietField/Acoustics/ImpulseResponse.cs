using System.Numerics;
using QuietField.Signals;

namespace QuietField.Acoustics;

/// <summary>
/// Paths in the time domain, for three-dimensional spaces: one band-limited pulse for each image source.
/// </summary>
internal static class ImpulseResponse
{
    /// <summary>
    /// A dipole's near field grows without bound towards 0 Hz, so it has no finite impulse response. Where a rig has
    /// directional loudspeakers, all its loudspeakers get a second-order high-pass at this frequency in hertz, as real
    /// ones have.
    /// </summary>
    public const double HighPass = 20;

    /// <summary>The periods of that frequency in which the high-pass rings down by over 90 dB.</summary>
    private const double HighPassPeriods = 2.5;

    /// <summary>The share of a response's energy that its cut tail may hold: 70 dB less.</summary>
    private const double TailShare = 1e-7;

    /// <summary>A response is judged by its energy, for which less will do than at a single frequency.</summary>
    private const double LossDb = 60;

    /// <summary>The highest frequency in a band-limited pulse, in cycles per sample.</summary>
    private const double PulseBand = 0.55;

    /// <summary>The power gain of that high-pass.</summary>
    public static double HighPassPower(double frequency, double sampleRate) =>
        Math.Pow(HighPassAt(frequency, sampleRate).Magnitude, 2);

    /// <summary>And its frequency response.</summary>
    public static Complex HighPassAt(double frequency, double sampleRate) =>
        Section(1, 0, sampleRate).At(frequency / sampleRate);

    /// <summary>The response at a point, delayed by some samples.</summary>
    public static double[] Of(
        Space space,
        Radiator radiator,
        Point point,
        double sampleRate,
        double delay,
        bool highPass
    )
    {
        double[] At(double frequency) =>
            Render(space.Images(frequency, LossDb), radiator, point, space.Medium, sampleRate, delay, highPass);
        double[] taps = space.Room is { Bands.Length: > 1 } room ? BandBlend.Of(room, sampleRate, At) : At(0);
        return space.Room is null && !highPass ? taps : WithoutTail(taps);
    }

    private static double[] Render(
        ImageSources images,
        Radiator radiator,
        Point point,
        Medium medium,
        double sampleRate,
        double delay,
        bool highPass
    )
    {
        double samplesPerMetre = sampleRate / medium.SoundSpeed;
        double ringing = highPass ? HighPassPeriods * sampleRate / HighPass : 0;
        double length = (images.Farthest(radiator, point) * samplesPerMetre) + delay + Resampler.Reach + 1 + ringing;
        Require.Within(Math.Ceiling(length), 1, Limits.PathTaps, "The number of taps in a path");
        var pulses = new Pulses(
            new double[(int)length],
            highPass ? new double[(int)length] : [],
            samplesPerMetre,
            delay
        );
        images.Trace(radiator, point, 2 * Math.PI * PulseBand * samplesPerMetre, ref pulses);
        double[] taps = pulses.Far;
        if (highPass)
        {
            // The near field is c/s times its amplitude, and the bilinear transform's s is in units of twice the sample
            // rate.
            Section(1, 0, sampleRate).Filter(taps);
            Section(0, 0.5 / samplesPerMetre, sampleRate).Filter(pulses.Near);
            System.Numerics.Tensors.TensorPrimitives.Add<double>(taps, pulses.Near, taps);
        }

        return taps;
    }

    private static double[] WithoutTail(double[] taps)
    {
        double spare = TailShare * taps.Sum(tap => tap * tap);
        int end = taps.Length;
        while (end > 1 && spare >= taps[end - 1] * taps[end - 1])
        {
            end--;
            spare -= taps[end] * taps[end];
        }

        return taps[..end];
    }

    private static Biquad Section(double square, double linear, double sampleRate)
    {
        double corner = double.TanPi(HighPass / sampleRate);
        return new(square, linear, Math.Sqrt(2) * corner, corner * corner);
    }

    private readonly record struct Pulses(double[] Far, double[] Near, double SamplesPerMetre, double Delay) : IRaySink
    {
        public void Add(Vector<double> distance, Vector<double> far, Vector<double> near)
        {
            for (int lane = 0; lane < Vector<double>.Count; lane++)
            {
                double time = (distance[lane] * SamplesPerMetre) + Delay;
                if (far[lane] != 0)
                {
                    Resampler.AddImpulse(Far, time, far[lane]);
                }

                if (near[lane] != 0)
                {
                    Resampler.AddImpulse(Near, time, near[lane]);
                }
            }
        }
    }
}
