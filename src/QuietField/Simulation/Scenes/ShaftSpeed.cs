using QuietField.Broadband.References;

namespace QuietField.Simulation;

/// <summary>A shaft's speed at each sample of a run, in revolutions per second.</summary>
/// <param name="At">Gives it for a sample.</param>
internal sealed record ShaftSpeed(Func<long, double> At)
{
    /// <summary>What a controller is told of that unit.</summary>
    public const double RpmPerUnit = Tachometer.SecondsPerMinute;

    /// <summary>That of a run-up's fundamental.</summary>
    public static ShaftSpeed Of(RunUp runUp, BroadbandPlan plan) =>
        new(sample => double.Lerp(runUp.From, runUp.To, (sample - 0.5) / (plan.Seconds * plan.SampleRate)));

    /// <summary>
    /// Readings at their own rate, joined by straight lines, and looped after some of the run's samples. Each of those
    /// is the mean since the one before, so no revolution is lost or gained.
    /// </summary>
    /// <param name="readings">In revolutions per second.</param>
    /// <param name="step">The readings for each sample of the run.</param>
    /// <param name="samples">The length of the loop.</param>
    public static ShaftSpeed Of(double[] readings, double step, int samples)
    {
        // The last reading stands for the time until a next one, so its line goes on for that long.
        readings = [.. readings, Math.Max(0, (2 * readings[^1]) - readings[Math.Max(0, readings.Length - 2)])];
        double[] sums = new double[readings.Length];
        for (int n = 1; n < sums.Length; n++)
        {
            sums[n] = sums[n - 1] + ((readings[n - 1] + readings[n]) / 2);
        }

        double Integral(double place)
        {
            int n = Math.Clamp((int)place, 0, readings.Length - 1);
            double slope = place < 0 ? 0 : readings[Math.Min(n + 1, readings.Length - 1)] - readings[n];
            return sums[n] + ((place - n) * (readings[n] + (slope * (place - n) / 2)));
        }

        double[] speeds =
        [
            .. Enumerable.Range(0, samples).Select(n => (Integral(n * step) - Integral((n - 1) * step)) / step),
        ];
        return new(sample => speeds[sample % samples]);
    }

    public void Fill(Span<double> speeds, long start)
    {
        for (int n = 0; n < speeds.Length; n++)
        {
            speeds[n] = At(start + n);
        }
    }
}
