using System.Numerics.Tensors;

namespace QuietField.Design;

/// <summary>Some successive samples.</summary>
internal readonly record struct Stretch(int Start, int Length)
{
    public int End => Start + Length;

    public Stretch Widened(int samples) => new(Start - samples, Length + (2 * samples));

    public Stretch Scaled(double ratio) => new((int)(Start * ratio), (int)Math.Ceiling(Length * ratio));
}

/// <summary>Finds the samples of a recorded channel that cannot be what the microphone heard.</summary>
internal static class Damage
{
    /// <summary>Samples within this share of the extreme are at it. That allows for a converter's last bits.</summary>
    private const double AtExtreme = 2e-4;

    /// <summary>
    /// Under a wave's crest, this share of the range holds ten times the samples that are at the extreme. Clipping
    /// piles up more at the extreme than that whole band holds, once it takes 1% off.
    /// </summary>
    private const double CrestBand = 0.02;

    private const double ClippedPile = 0.5;
    private const int FewestClipped = 4;

    /// <summary>
    /// A signal whose next value lies this share of its range from the extreme is a pattern of levels.
    /// </summary>
    private const double LevelsApart = 0.05;

    /// <summary>Noise does not stay on one value for so many samples, unless it is below the last bit.</summary>
    private const int ShortestGap = 16;

    /// <summary>Beside a gap, the signal moves by at least so many of its smallest steps.</summary>
    private const double LivelySteps = 20;

    /// <summary>The runs that are held at the highest or the lowest value, at full scale or below it.</summary>
    public static List<Stretch> Clipping(ReadOnlySpan<double> samples)
    {
        double highest = TensorPrimitives.Max(samples);
        double lowest = TensorPrimitives.Min(samples);
        List<Stretch> runs =
        [
            .. HeldAt(samples, highest, highest - lowest),
            .. HeldAt(samples, lowest, highest - lowest),
        ];
        runs.Sort((a, b) => a.Start.CompareTo(b.Start));
        return runs;
    }

    /// <summary>The runs in which a lively signal stands still, as where a driver fills in for lost samples.</summary>
    public static List<Stretch> Gaps(ReadOnlySpan<double> samples, int longest)
    {
        List<Stretch> runs = [];
        double step = double.PositiveInfinity;
        int start = 0;
        for (int n = 1; n < samples.Length; n++)
        {
            if (samples[n] != samples[start])
            {
                step = Math.Min(step, Math.Abs(samples[n] - samples[start]));
                if (n - start >= ShortestGap && n - start <= longest)
                {
                    runs.Add(new(start, n - start));
                }

                start = n;
            }
        }

        List<Stretch> gaps = [];
        double highest = TensorPrimitives.Max(samples);
        double lowest = TensorPrimitives.Min(samples);
        foreach (Stretch run in runs)
        {
            double before = Range(Frames.Part(samples, run.Start - ShortestGap, ShortestGap + 1));
            double after = Range(Frames.Part(samples, run.End - 1, ShortestGap + 1));
            double level = samples[run.Start];
            bool extreme = level != 0 && (level == highest || level == lowest);
            if (!extreme && Math.Min(before, after) > LivelySteps * step)
            {
                gaps.Add(run);
            }
        }

        return gaps;
    }

    private static double Range(ReadOnlySpan<double> samples) =>
        TensorPrimitives.Max(samples) - TensorPrimitives.Min(samples);

    private static List<Stretch> HeldAt(ReadOnlySpan<double> samples, double extreme, double range)
    {
        double tolerance = AtExtreme * range / 2;
        double next = double.PositiveInfinity;
        List<Stretch> runs = [];
        for (int n = 0; n < samples.Length; n++)
        {
            double depth = Math.Abs(samples[n] - extreme);
            if (depth > tolerance)
            {
                next = Math.Min(next, depth);
            }
            else if (runs.Count > 0 && runs[^1].End == n)
            {
                runs[^1] = runs[^1] with { Length = runs[^1].Length + 1 };
            }
            else
            {
                runs.Add(new(n, 1));
            }
        }

        // In a quiet recording the band must still span a few steps of the converter.
        double band = Math.Max(CrestBand * range / 2, 4 * next);
        int below = 0;
        foreach (double sample in samples)
        {
            double depth = Math.Abs(sample - extreme);
            below += depth > tolerance && depth <= band ? 1 : 0;
        }

        int held = runs.Sum(run => run.Length);
        bool piled = held >= FewestClipped && held > ClippedPile * below && next < LevelsApart * range;
        bool atFullScale = Math.Abs(extreme) is >= 0.99 and <= 1 && runs.Any(run => run.Length >= 3);
        return piled || atFullScale ? runs : [];
    }
}
