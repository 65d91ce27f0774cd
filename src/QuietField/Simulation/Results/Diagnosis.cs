using static System.FormattableString;

namespace QuietField.Simulation;

/// <summary>Says in words what went wrong in a run, when, and the likely cause.</summary>
internal static class Diagnosis
{
    /// <summary>A final residual above this counts as having made the noise louder.</summary>
    public const double LouderDb = 0.5;

    /// <summary>The warnings for a scene's results.</summary>
    /// <param name="scene">The scene.</param>
    /// <param name="results">Controller by controller.</param>
    /// <param name="illConditioned">For each result, whether the manifold had to raise an eigenvalue of A.</param>
    /// <param name="isDesign">Whether the results are optima.</param>
    public static IEnumerable<string> Of(Scene scene, ControllerResult[] results, bool[] illConditioned, bool isDesign)
    {
        if (
            isDesign
            && (
                scene.Changes.Count > 0
                || scene.ModelDiffers
                || scene.Controllers.Any(plan => plan.DriveLimit is not null || plan.Tones is not null)
            )
        )
        {
            yield return "A design is for the true paths and the sources' initial amplitudes: changes, the model's errors, drive limits and tones play no part in it.";
        }

        if (!isDesign && scene.Changes.FirstOrDefault(change => change.At >= scene.Length) is { } late)
        {
            yield return Invariant($"The change at {late.At} comes after the end of the run, so it has no effect.");
        }

        int each = results.Length / scene.Controllers.Count;
        foreach (var (index, plan) in scene.Controllers.Index())
        {
            ControllerResult[] own = results[(index * each)..((index + 1) * each)];
            if (Where(own.Where((_, i) => illConditioned[(index * each) + i])) is { } singular)
            {
                yield return $"{plan.Name}: A is nearly singular{singular}. Its eigenvalues below 1e-9 of the largest count as that much, so the radiation may fall short of the limit but cannot pass it. The budget method needs no such treatment.";
            }

            if (
                Where(own.Where(result => result.PenaltyWeight == 0 && plan.LimitKind != LimitKind.PenaltyWeight)) is
                { } loose
            )
            {
                yield return $"{plan.Name}: the aim is at or above the free radiation{loose}, so the penalty weight is 0.";
            }

            if (Where(own.Where(result => result.Status.Restarts > 0)) is { } diverged)
            {
                long first = own.Min(result => result.Status.FirstRestart)!.Value;
                string action = own.Any(result => result.Status.Diverged)
                    ? "Restarting did not help, so its output was muted"
                    : "It was muted and restarted";
                string when = scene.Broadband is { } band
                    ? Invariant($"{first / band.SampleRate:0.00} s")
                    : $"frame {first}";
                yield return Invariant(
                    $"{plan.Name} diverged{diverged}, first at {when}. {action}. Likely cause: {Cause(scene, plan)}."
                );
            }

            if (
                Where(own.Where(result => !isDesign && result.Status.Restarts == 0 && result.ResidualDb > LouderDb)) is
                { } louder
            )
            {
                yield return $"{plan.Name} ended louder than no control{louder}. Likely cause: {Cause(scene, plan)}.";
            }

            if (
                Where(
                    own.Where(result =>
                        scene.ModelDiffers
                        && result.Status.Restarts == 0
                        && result.ResidualDb is > -20 and <= LouderDb
                        && result.ExcessDb > 3
                    )
                ) is
                { } astray
            )
            {
                yield return $"{plan.Name} ended more than 3 dB above its optimum{astray}, but no louder than no control, so it was not muted. Likely cause: {Cause(scene, plan)}.";
            }

            if (
                Where(own.Where(result => result.Status.LimitedOutputs > 0 && plan.DriveLimit is not null)) is
                { } limited
            )
            {
                yield return $"{plan.Name} reached its drive limit{limited}, and its output was scaled down to respect it.";
            }

            if (Where(own.Where(result => result.Status.NonFiniteInputs > 0)) is { } dropped)
            {
                yield return $"{plan.Name} left out inputs that were not finite{dropped}.";
            }
        }
    }

    private static string Cause(Scene scene, ControllerPlan plan) =>
        scene.Model switch
        {
            { Reversed.Count: > 0 } model =>
                $"the model of the secondary path has the polarity of loudspeaker {string.Join(", ", model.Reversed.Select(l => l + 1))} reversed",
            { Delay: not 0 } model => Invariant(
                $"the model of the secondary path is {Math.Abs(model.Delay) * 1000:G4} ms {(model.Delay > 0 ? "late" : "early")}, and a phase error past 90° is unstable"
            ),
            _ when scene.ModelDiffers =>
                "the model of the secondary path differs from the true path in delay, polarity or gain; measure it again, or raise regularization",
            _ when scene.Broadband is { Feedback: true, Neutralize: false } =>
                "the loudspeakers feed back into the reference microphones; set neutralize = true",
            _ when plan.Method == Method.Riemannian =>
                "its limit forces more radiation than helps (budget does not), or its step is too large for the sensor noise",
            _ => "its step is too large for the noise that the references do not hear; lower step_size",
        };

    /// <summary>Names the frequencies of some results, to follow a verb; null if there are no results.</summary>
    private static string? Where(IEnumerable<ControllerResult> results) =>
        results.Select(result => result.FrequencyHz).ToArray() switch
        {
            [] => null,
            [null, ..] => "",
            [var only] => Invariant($" at {only:G6} Hz"),
            var many => Invariant($" at {many.Length} frequencies from {many.Min():G6} to {many.Max():G6} Hz"),
        };
}
