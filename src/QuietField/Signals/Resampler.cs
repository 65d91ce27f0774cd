using System.Numerics.Tensors;
using MathNet.Numerics;

namespace QuietField.Signals;

/// <summary>
/// Changes sample rates and delays by fractions of a sample, with a Kaiser-windowed sinc of 48 taps at the lower rate.
/// It is flat to 0.01 dB up to 0.45 of that rate.
/// </summary>
public static class Resampler
{
    /// <summary>How far an impulse spreads each way, in samples at the lower rate.</summary>
    internal const int Reach = 24;

    private const int Width = 2 * Reach;

    /// <summary>
    /// The fractions of a sample that are tabulated. Interpolating between them errs by less than −100 dB.
    /// </summary>
    private const int Phases = 512;

    /// <summary>The Kaiser window's shape, which puts the stop band about 70 dB down.</summary>
    private const double Beta = 7;

    /// <summary>
    /// Row p holds the kernel for an impulse p/Phases past a sample, from Reach − 1 samples before that one.
    /// </summary>
    private static readonly double[] Kernel = Tabulate();

    /// <summary>
    /// Resamples impulse responses so that each keeps its frequency response, gain and delay included. What would ring
    /// before time 0 is dropped, which matters only for a response that starts within 24 samples of it.
    /// </summary>
    /// <param name="paths">As [output, input, tap].</param>
    /// <param name="fromRate">Their sample rate, in hertz.</param>
    /// <param name="toRate">The rate wanted.</param>
    public static double[,,] Paths(double[,,] paths, double fromRate, double toRate) =>
        Paths(Responses.From(paths, nameof(paths)), Require.Positive(toRate) / Require.Positive(fromRate), 0).ToArray();

    /// <summary>Resamples by a ratio of new rate to old, and delays by some samples of the new rate.</summary>
    internal static Responses Paths(Responses paths, double ratio, double delay)
    {
        bool exact = ratio == 1 && double.IsInteger(delay);
        double length = Math.Max(
            1,
            Math.Ceiling((paths.Taps * ratio) + delay + (exact ? 0 : Reach * Math.Max(1, ratio)))
        );
        Require.Within(length, 1, Limits.PathTaps, "The number of taps in a path");
        var result = new Responses(paths.Outputs, paths.Inputs, (int)length);
        for (int entry = 0; entry < paths.Count; entry++)
        {
            Convert(paths[entry], result[entry], ratio, delay, 1);
        }

        return result;
    }

    /// <summary>How far a delay spreads each tap either way, in samples: not at all if it is a whole number.</summary>
    internal static int Spread(double delay) => double.IsInteger(delay) ? 0 : Reach;

    /// <summary>One response, later by some samples.</summary>
    internal static double[] Delayed(ReadOnlySpan<double> taps, double delay)
    {
        double length = Math.Ceiling(taps.Length + delay + Spread(delay));
        Require.Within(length, 1, Limits.PathTaps, "The number of taps in a path");
        double[] result = new double[(int)length];
        Convert(taps, result, 1, delay, 1);
        return result;
    }

    /// <summary>Resamples a signal so that it keeps its amplitude.</summary>
    internal static double[] Signal(ReadOnlySpan<double> signal, double ratio)
    {
        Require.Memory(8.0 * 8 * signal.Length * ratio, "The resampled recording");
        double[] result = new double[Math.Max(1, (int)Math.Round(signal.Length * ratio))];
        Convert(signal, result, ratio, 0, ratio);
        return result;
    }

    /// <summary>Adds a band-limited impulse at a time in samples. What falls outside the target is dropped.</summary>
    internal static void AddImpulse(Span<double> target, double time, double amplitude)
    {
        if (Locate(time, target.Length) is var (start, count, row, share) && count > 0)
        {
            Span<double> part = target.Slice(start, count);
            TensorPrimitives.MultiplyAdd(Kernel.AsSpan(row, count), amplitude * (1 - share), part, part);
            TensorPrimitives.MultiplyAdd(Kernel.AsSpan(row + Width, count), amplitude * share, part, part);
        }
    }

    private static void Convert(ReadOnlySpan<double> from, Span<double> to, double ratio, double delay, double gain)
    {
        // At whole samples the kernel is a single 1.
        if (ratio == 1 && double.IsInteger(delay) && delay >= 0 && delay + from.Length <= to.Length)
        {
            TensorPrimitives.Multiply(from, gain, to[(int)delay..]);
            return;
        }

        for (int i = 0; ratio <= 1 && i < from.Length; i++)
        {
            AddImpulse(to, (i * ratio) + delay, gain * from[i]);
        }

        for (int i = 0; ratio > 1 && i < to.Length; i++)
        {
            if (Locate((i - delay) / ratio, from.Length) is var (start, count, row, share) && count > 0)
            {
                ReadOnlySpan<double> part = from.Slice(start, count);
                to[i] =
                    gain
                    / ratio
                    * double.Lerp(
                        TensorPrimitives.Dot(Kernel.AsSpan(row, count), part),
                        TensorPrimitives.Dot(Kernel.AsSpan(row + Width, count), part),
                        share
                    );
            }
        }
    }

    /// <summary>
    /// The samples that an impulse reaches, where its kernel starts in the table, and how much of the next row to mix
    /// in.
    /// </summary>
    private static (int Start, int Count, int Row, double Share) Locate(double time, int length)
    {
        double whole = Math.Floor(Math.Clamp(time, -Width, length + Width));
        double phase = Math.Clamp(time - whole, 0, 1) * Phases;
        int first = (int)whole - Reach + 1;
        int start = Math.Max(first, 0);
        int row = Math.Min((int)phase, Phases - 1);
        return (start, Math.Min(first + Width, length) - start, (row * Width) + start - first, phase - row);
    }

    private static double[] Tabulate()
    {
        double[] kernel = new double[(Phases + 1) * Width];
        double middle = SpecialFunctions.BesselI0(Beta);
        for (int i = 0; i < kernel.Length; i++)
        {
            double t = (i % Width) - Reach + 1 - ((double)(i / Width) / Phases);
            kernel[i] =
                t == 0
                    ? 1
                    : double.SinPi(t)
                        / (Math.PI * t)
                        * SpecialFunctions.BesselI0(Beta * Math.Sqrt(1 - (t * t / (Reach * Reach))))
                        / middle;
        }

        return kernel;
    }
}
