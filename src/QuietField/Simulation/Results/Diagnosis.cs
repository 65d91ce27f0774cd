using QuietField.Options;
using static System.FormattableString;

namespace QuietField.Simulation;

/// <summary>Says in words what went wrong in a run, when, and the likely cause.</summary>
internal static class Diagnosis
{
    /// <summary>A final residual above this counts as having made the noise louder.</summary>
    public const double LouderDb = 0.5;

    /// <summary>
    /// An unguarded controller that has been this loud, and ends louder than the noise, has diverged.
    /// </summary>
    public const double BlownUpDb = 6;

    /// <summary>A budget usually ends within this of its optimum.</summary>
    private const double ShortfallDb = 1;

    /// <summary>A limiter whose gain leaves this share of the residual has a part in a shortfall.</summary>
    private const double NoticeableWaste = 0.01;

    /// <summary>The most that a running controller lets a second radiate, as a share of its limit.</summary>
    private const double PromisedPeak = 1.15;

    /// <summary>With a wrong model, ending this far above the optimum is worth a word: twice the power.</summary>
    private const double AstrayDb = 3;

    /// <summary>A run this quiet has done its job, wherever its optimum lies.</summary>
    private const double QuietEnoughDb = -20;

    /// <summary>A residual above this is a change that can hardly be heard.</summary>
    private const double StalledDb = -1;

    /// <summary>The warnings for a scene's results.</summary>
    /// <param name="scene">The scene.</param>
    /// <param name="results">Controller by controller.</param>
    /// <param name="illConditioned">For each result, whether the manifold had to raise an eigenvalue of A.</param>
    /// <param name="isDesign">Whether the results are optima.</param>
    public static IEnumerable<string> Of(Scene scene, ControllerResult[] results, bool[] illConditioned, bool isDesign)
    {
        bool hasRunOnlyKeys = scene.Controllers.Any(plan => plan.DriveLimit is not null || plan.Tones is not null);
        if (isDesign && (scene.Changes.Count > 0 || scene.ModelDiffers || hasRunOnlyKeys))
        {
            yield return "A design is for the true paths and the sources' initial amplitudes: changes, the "
                + "model's errors, "
                + "drive limits and tones play no part in it.";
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
                yield return $"{plan.Name}: A is nearly singular{singular}. Its eigenvalues below 1e-9 of the largest "
                    + "count as that much, so the radiation may fall short of the limit but cannot pass it. The "
                    + "budget method needs no such treatment.";
            }

            bool aims = plan.LimitKind != LimitKind.PenaltyWeight;
            if (Where(own.Where(result => aims && result.PenaltyWeight == 0)) is { } loose)
            {
                yield return $"{plan.Name}: the aim is at or above the free radiation{loose}, so the penalty "
                    + "weight is 0.";
            }

            IEnumerable<string> warnings = isDesign ? OfDesign(plan, own) : OfRun(scene, plan, own);
            warnings = warnings.Concat(StateResult.Warnings(plan, own));
            foreach (string warning in warnings.Concat(HasBlownUp(plan, own) ? [] : LevelWarnings.Of(scene, plan, own)))
            {
                yield return warning;
            }
        }
    }

    private static IEnumerable<string> OfDesign(ControllerPlan plan, ControllerResult[] own)
    {
        if (own is [{ WorstSecondAt: double start, PeakLimitRatio: > PromisedPeak and double peak }])
        {
            yield return Invariant(
                $"{plan.Name}: the fixed filter radiates {peak:0.0#} times its limit in the {Window(plan)} from "
            )
                + Invariant($"{start:0.00} s. ")
                + "It meets the limit on average only. To hold it at all times, play it in a budget controller.";
        }

        if (own is [{ WorstSecondAt: not null, PeakCeilingRatio: > PromisedPeak and double ratio }])
        {
            yield return Invariant(
                $"{plan.Name}: in its worst {Window(plan)} the fixed filter radiates {ratio:0.0#} times its ceiling. "
            ) + "To hold that at all times, play it in a controller that has the ceiling.";
        }
    }

    private static IEnumerable<string> OfRun(Scene scene, ControllerPlan plan, ControllerResult[] own)
    {
        if (plan.Own is not null)
        {
            if (Where(own.Where(result => result.Status.Diverged)) is { } muted)
            {
                yield return $"{plan.Name} gave a drive that is absurd or not finite{muted}, "
                    + "and was muted from then on.";
            }

            yield break;
        }

        string cause = $"Likely cause: {Cause(scene, plan)}.";
        if (HasBlownUp(plan, own))
        {
            Curve curve = own[0].Curve!;
            double start = curve.Edges[Math.Max(0, Array.FindIndex(curve.ResidualDb, level => level > BlownUpDb))];
            yield return Invariant($"{plan.Name} diverged, from {start:0.00} s. The textbook algorithm has no guard. ")
                + cause;
            yield break;
        }

        if (Where(own.Where(result => result.Status.Restarts > 0)) is { } diverged)
        {
            long first = own.Min(result => result.Status.FirstRestart)!.Value;
            bool isMuted = own.Any(result => result.Status.Diverged);
            string action = isMuted ? "Restarting did not help, so its output was muted" : "It was muted and restarted";
            string when = scene.Broadband is { } band
                ? Invariant($"{first / band.SampleRate:0.00} s")
                : Invariant($"frame {first}");
            yield return $"{plan.Name} diverged{diverged}, first at {when}. {action}. {cause}";
        }

        ControllerResult[] unrestarted = [.. own.Where(result => result.Status.Restarts == 0)];
        if (Where(unrestarted.Where(result => AtTarget(plan, result) > LouderDb)) is { } louder)
        {
            yield return $"{plan.Name} ended louder than no control{louder}. {cause}";
        }

        if (HasStalled(scene, plan, own[0]))
        {
            string advice = plan.Options.Get(ControllerOptions.Normalize)
                ? "step_size is divided by the filtered references' energy, and 0.1 is usual. For a paper's plain μ, "
                    + "set normalize = false."
                : "A plain μ must suit the level of the filtered references. Raise step_size, or leave normalize on.";
            yield return $"{plan.Name} has done next to nothing, as its step is too small for this run. {advice}";
        }

        bool IsAstray(ControllerResult result) =>
            AtTarget(plan, result) is > QuietEnoughDb and <= LouderDb && result.ExcessDb > AstrayDb;
        bool mayStray = scene.ModelDiffers || scene.PathsChange || (plan.Tones is not null && !own[0].IsRestrained);
        if (mayStray && Where(unrestarted.Where(IsAstray)) is { } astray)
        {
            yield return $"{plan.Name} ended more than {AstrayDb} dB above its optimum{astray}, but no louder "
                + "than no control, "
                + $"so it was not muted. {cause}";
        }

        foreach (string warning in plan.Tones is null ? [] : ToneWarnings.Of(scene, plan, own[0]))
        {
            yield return warning;
        }

        if (Where(unrestarted.Where(result => HasDrifted(scene, plan, result))) is { } drifted)
        {
            yield return $"{plan.Name} drifted more than {AstrayDb} dB up from its best{drifted}. The paper's method "
                + "must radiate for every mix of the references, and a mix that holds only sensor noise has nothing "
                + "to steer it, so its drives wander and grow. budget has no such need, and one reference has no "
                + "such mix.";
        }

        if (own is [{ IsRestrained: true, ExcessDb: > LouderDb }])
        {
            yield return $"{plan.Name} had to keep its drives smaller than the best filter's, whose loudspeakers "
                + "nearly cancel each other and would pass the limit if the noise stopped dead. "
                + (plan.Tones is null ? "More taps or a" : "A")
                + " longer limit_window would leave more room for that.";
        }
        else if (
            own is [{ ExcessDb: > ShortfallDb and double excess, ResidualDb: double residual } held]
            && held.LimiterWaste > NoticeableWaste * Math.Pow(10, residual / 10)
        )
        {
            yield return Invariant($"{plan.Name} ended {excess:0.0} dB above its optimum, which meets the limit ")
                + "only on average. The noise's level swings, so the output had to be turned down in its loud "
                + "moments. A longer limit_window leaves more room for those.";
        }

        if (own is [{ Trust: { } trust }] && BackedOff(trust) is { } bands)
        {
            string advice =
                plan.TrackPaths ? ""
                : plan.HasLoop ? " Measure the path again, or raise uncertainty."
                : " Measure the path again, or set track_paths = true.";
            yield return $"{plan.Name} found its model of the secondary path wrong, and ended backed off "
                + $"{bands}.{advice}";
        }

        if (Where(own.Where(result => result.Status.LimitedOutputs > 0 && plan.DriveLimit is not null)) is { } limited)
        {
            yield return $"{plan.Name} reached its drive limit{limited}, and its output was scaled down to respect it.";
        }

        if (Where(own.Where(result => result.Status.NonFiniteInputs > 0)) is { } dropped)
        {
            yield return $"{plan.Name} left out inputs that were not finite{dropped}.";
        }
    }

    /// <summary>
    /// Steady tones excite one mix of the references, and the manifold's other columns take a random walk.
    /// </summary>
    private static bool HasDrifted(Scene scene, ControllerPlan plan, ControllerResult result) =>
        plan.Method == Method.Riemannian
        && scene is { Narrowband: not null, SnrDb: not null, ReferenceCount: > 1, Changes.Count: 0 }
        && scene.Sources.Count(source => source.IsReference && source.Signal == Signal.Tone) > 1
        && result.ExcessDb > 2 * AstrayDb
        && result.ResidualDb > result.Curve!.ResidualDb.Skip(result.Curve.ResidualDb.Length / 8).Min() + AstrayDb;

    private static bool HasStalled(Scene scene, ControllerPlan plan, ControllerResult result) =>
        plan.Method == Method.Fxlms
        && plan.Options.Get(ControllerOptions.Leakage) == 0
        && plan.DriveLimit is null
        && !scene.ModelDiffers
        && !scene.PathsChange
        && result is { ResidualDb: > StalledDb and <= LouderDb, LoudestSecondDb: <= LouderDb, ExcessDb: > AstrayDb };

    private static bool HasBlownUp(ControllerPlan plan, ControllerResult[] own) =>
        plan.Method == Method.Fxlms && own[0].Status.Diverged;

    /// <summary>
    /// A weighted cost may rightly rise in plain power, so it is judged by its distance from the optimum.
    /// </summary>
    private static double? AtTarget(ControllerPlan plan, ControllerResult result) =>
        plan.AimsAtTotalPower ? result.TotalPowerDb
        : plan.Target == Target.Virtual ? result.VirtualResidualDb
        : plan.Weighting == Broadband.Weighting.Flat ? result.ResidualDb
        : Math.Min(result.ResidualDb ?? 0, result.ExcessDb ?? 0);

    private static string Window(ControllerPlan plan) =>
        plan.LimitWindow == 1 ? "second" : Invariant($"{plan.LimitWindow:G4} seconds");

    private static string? BackedOff(TrustCurve trust)
    {
        var bands = trust.BackOffs[^1].Where(band => band.Regularization > TrustCurve.NoticeableBackOff).ToArray();
        return bands.Length == 0
            ? null
            : Invariant($"in {bands.Length} of its bands, between {bands[0].From:0} and {bands[^1].To:0} Hz");
    }

    private static string Cause(Scene scene, ControllerPlan plan)
    {
        const string Model = "the model of the secondary path";
        double milliseconds = Math.Abs(scene.Model.Delay) * 1000;
        return scene.Model switch
        {
            { Reversed.Count: > 0 } model => $"{Model} has the polarity of loudspeaker "
                + $"{string.Join(", ", model.Reversed.Select(l => l + 1))} reversed",
            { Delay: not 0 } model => Invariant(
                $"{Model} is {milliseconds:G4} ms {(model.Delay > 0 ? "late" : "early")}"
            ) + ", and a phase error past 90° is unstable",
            _ when scene.ModelDiffers => $"{Model} differs from the true path in delay, polarity or gain",
            _ when scene.PathsChange => $"the true paths changed, and {Model} no longer fits them",
            _ when scene.Broadband is { Feedback: true, Neutralize: false } =>
                "the loudspeakers feed back into the reference microphones; set neutralize = true",
            _ when plan.Tones is not null && plan.Method != Method.Riemannian => ToneWarnings.Cause(scene, plan),
            _ when plan.Method == Method.Riemannian =>
                "its limit forces more radiation than helps (budget does not), or its step is too large for the noise",
            _ when plan.Method == Method.Fxlms => "its step is too large for the path's delay; lower step_size",
            _ when plan.HasLoop => "a loud moment passed for a howl, or the path is not its model; raise uncertainty",
            _ => "its step is too large for the noise that the references do not hear; lower step_size",
        };
    }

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
