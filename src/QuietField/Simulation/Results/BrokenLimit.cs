using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>How often one of a controller's limits is broken in its robustness trials.</summary>
/// <param name="Key">The limit's key in a scenario.</param>
/// <param name="Words">The limit for a reader.</param>
/// <param name="Share">Of the trials.</param>
internal sealed record BrokenLimit(string Key, string Words, double Share)
{
    /// <summary>An optimum rests on its limits, so only more than this counts: about 1% of power.</summary>
    public const double ToleranceDb = 0.05;

    /// <summary>Each limit of a result that has trials. A penalty's aim is no limit.</summary>
    public static IEnumerable<BrokenLimit> Of(ControllerPlan plan, ControllerResult result)
    {
        Trial[] trials = result.Trials!;
        double? Excess(Trial trial, double? watts) => Decibels.Ratio(trial.RadiationW, watts ?? 0);
        BrokenLimit?[] limits =
        [
            plan.Method != Method.Penalty && result.Limit is not null
                ? Over("radiation", "Radiation", 0, trials.Select(trial => Excess(trial, trial.LimitW)))
                : null,
            plan.CeilingWatts is null
                ? null
                : Over(
                    "ceiling_watts",
                    "Ceiling on radiation",
                    0,
                    trials.Select(trial => Excess(trial, plan.CeilingWatts))
                ),
            Over("max_rebound_db", "Rise of a band", plan.MaxReboundDb, trials.Select(trial => trial.ReboundDb)),
            Over(
                "max_total_rise_db",
                "Rise of the total power",
                plan.MaxTotalRiseDb,
                trials.Select(trial => trial.TotalPowerDb)
            ),
        ];
        return limits.OfType<BrokenLimit>().Concat(OnListeners(plan, [.. trials.Select(trial => trial.Listeners)]));
    }

    /// <summary>The limits on the listeners. One is broken in a trial if it is for any of them.</summary>
    public static IEnumerable<BrokenLimit> OnListeners(ControllerPlan plan, IReadOnlyList<ListenerLevel>[] trials)
    {
        IEnumerable<double?> Worst(Func<ListenerLevel, double?> change) => trials.Select(trial => trial.Max(change));
        BrokenLimit?[] limits =
        [
            Over("max_rise_db", "Rise at a listener, in dB", plan.MaxRiseDb, Worst(level => level.ChangeDb)),
            Over("max_rise_dba", "Rise at a listener, in dB(A)", plan.MaxRiseDba, Worst(level => level.ChangeDba)),
        ];
        return limits.OfType<BrokenLimit>();
    }

    private static BrokenLimit? Over(string key, string words, double? limitDb, IEnumerable<double?> decibels) =>
        limitDb is null ? null : new(key, words, decibels.Average(db => db > limitDb + ToleranceDb ? 1.0 : 0));
}
