namespace QuietField.Bench;

/// <summary>How long each frequency's frames took, and what it reached.</summary>
internal sealed record Timing(long Frames, (double Seconds, double ResidualDb, double Radiation)[] Bins)
{
    // Two runs with different noise differ by less than these over a window of 100 frames.
    private const double SameResidualDb = 0.6;
    private const double SameRadiation = 0.03;

    /// <summary>For each frame and frequency.</summary>
    public double Seconds => Bins.Average(bin => bin.Seconds) / Frames;

    public string Nanoseconds => $"{Seconds * 1e9:0.0}";

    /// <summary>
    /// Each frequency's shortest time. On a shared machine, a whole sweep is rarely left undisturbed, but each part of
    /// it is at some time.
    /// </summary>
    public static Timing Best(IEnumerable<Timing> runs) =>
        runs.Aggregate(
            (best, next) => best with { Bins = [.. best.Bins.Zip(next.Bins, (a, b) => a.Seconds <= b.Seconds ? a : b)] }
        );

    /// <summary>A peer's time and its ratio to ours, once it is clear that both did the same job.</summary>
    public string Beside(Timing ours)
    {
        double gap = Bins.Zip(ours.Bins, (a, b) => Math.Abs(a.ResidualDb - b.ResidualDb)).Average();
        double share = Bins.Zip(ours.Bins, (a, b) => Math.Abs((a.Radiation / b.Radiation) - 1)).Max();
        return gap < SameResidualDb && share < SameRadiation
            ? $"{Seconds * 1e9:0} ({Seconds / ours.Seconds:0.0}×)"
            : throw new InvalidOperationException(
                $"A peer's result differs from ours: by {gap:0.00} dB on average, "
                    + $"and by up to {share:0.0%} in radiation."
            );
    }
}
