using static System.FormattableString;

namespace QuietField.Simulation;

/// <summary>Says where control made something louder that a user would not want louder.</summary>
internal static class LevelWarnings
{
    /// <summary>A band that rises by this much is plainly heard: four times the power.</summary>
    public const double AudibleReboundDb = 6;

    /// <summary>A running controller estimates the levels, so it may end this far above a limit on them.</summary>
    private const double LevelMarginDb = 1;

    /// <summary>The warnings for one controller's results.</summary>
    public static IEnumerable<string> Of(Scene scene, ControllerPlan plan, ControllerResult[] own)
    {
        double bearable = plan.MaxReboundDb + LevelMarginDb ?? AudibleReboundDb;
        if (
            own is [{ ReboundDb: double rebound, ReboundHz: double hertz }]
            && rebound > Math.Min(bearable, AudibleReboundDb)
        )
        {
            string advice = plan switch
            {
                { MaxReboundDb: double limit } => Invariant($"Its max_rebound_db is {limit:0.##}."),
                { Own: null, Method: not (Method.Fxlms or Method.Riemannian) } => "max_rebound_db limits that.",
                _ => "budget with max_rebound_db limits that.",
            };
            yield return Invariant(
                $"{plan.Name} made the third octave at {Nominal(hertz)} Hz {rebound:0.0} dB louder. {advice}"
            );
        }

        double? total = own.Max(result => result.TotalPowerDb);
        if (total > plan.MaxTotalRiseDb + LevelMarginDb)
        {
            yield return Invariant($"{plan.Name} raised the total power by {total:0.0} dB, ")
                + Invariant($"though its max_total_rise_db is {plan.MaxTotalRiseDb:0.##}. ")
                + "That limit rests on sources that stay where they were, and on loudspeakers that are as stated.";
        }

        var worst = own.SelectMany(result => result.ListenerChangeDb.Index()).DefaultIfEmpty().MaxBy(each => each.Item);
        if (worst.Item > plan.MaxRiseDb + LevelMarginDb)
        {
            yield return Invariant($"{plan.Name} made {scene.Listeners[worst.Index].Name} {worst.Item:0.0} dB louder, ")
                + Invariant(
                    $"though its max_rise_db is {plan.MaxRiseDb:0.##}. That limit rests on the paths to the listeners, "
                )
                + "and on sources that stay where they were calibrated.";
        }

        var (loudest, level) = new SiteTotal(plan, own)
            .Listeners.Index()
            .DefaultIfEmpty()
            .MaxBy(each => each.Item?.ChangeDba);
        if (
            level?.ChangeDba > (plan.MaxRiseDba ?? plan.MaxRiseDb) + LevelMarginDb
            && !(worst.Item > plan.MaxRiseDb + LevelMarginDb)
        )
        {
            yield return Invariant(
                $"{plan.Name} made {scene.Listeners[loudest].Name} {level.ChangeDba:0.0} dB(A) louder. "
            )
                + (
                    plan.MaxRiseDba is double most
                        ? Invariant($"Its max_rise_dba is {most:0.##}.")
                        : "max_rise_db is for the unweighted level; max_rise_dba limits this one."
                );
        }
    }

    /// <summary>The name of the third octave with some exact middle, as in IEC 61260.</summary>
    private static double Nominal(double hertz)
    {
        double[] names = [10, 12.5, 16, 20, 25, 31.5, 40, 50, 63, 80];
        var (decade, step) = Math.DivRem((int)Math.Round(10 * Math.Log10(hertz)), names.Length);
        return names[step] * Math.Pow(10, decade - 1);
    }
}
