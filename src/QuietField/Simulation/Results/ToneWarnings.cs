using QuietField.Broadband.Tones;
using static System.FormattableString;

namespace QuietField.Simulation;

/// <summary>Says which of a run's tones were not there, and which had a wrong path.</summary>
internal static class ToneWarnings
{
    public static IEnumerable<string> Of(Scene scene, ControllerPlan plan, ControllerResult result)
    {
        if (Missing(scene, plan) is { } missing)
        {
            yield return $"{plan.Name}: {missing}.";
        }

        foreach (var (frequency, factor) in plan.Tones!.Zip(result.PathFactors!).Where(tone => tone.Second != 1))
        {
            yield return Invariant($"{plan.Name} found the secondary path at {frequency:G6} Hz off its model by ")
                + Invariant(
                    $"{double.RadiansToDegrees(factor.Phase):0}° and {20 * Math.Log10(factor.Magnitude):0} dB, "
                )
                + "and allowed for that. Measure the path again.";
        }
    }

    /// <summary>The likely cause of a shortfall that the paths do not explain.</summary>
    public static string Cause(Scene scene, ControllerPlan plan) =>
        Missing(scene, plan) ?? "the tones move too fast to be foretold, or the references are noisy";

    /// <summary>Names the stated tones that no source has; null if there are none, or it cannot be told.</summary>
    private static string? Missing(Scene scene, ControllerPlan plan)
    {
        double[] stated = plan.Tones!;
        string[] missing =
        [
            .. stated
                .Where((_, tone) => ToneField.SourceTone(scene, stated, tone) is null)
                .Select(hertz => Invariant($"{hertz:G6}")),
        ];
        return missing.Length == 0 || scene.Sources.Any(source => source.Signal is Signal.Recording or Signal.RunUp)
            ? null
            : Invariant($"no source has a tone within {100 * Demodulator.Reach:0}% of {string.Join(", ", missing)}")
                + " Hz; correct tones";
    }
}
