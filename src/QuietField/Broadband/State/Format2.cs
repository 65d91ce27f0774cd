namespace QuietField.Broadband.State;

/// <summary>
/// Migrates the fields of format 2 to those of format 3. That controller had no model of the primary path. The learner
/// makes one from its spectra, when it finds the fields under "inherited".
/// </summary>
internal static class Format2
{
    // The states of its supervisor.
    public const int Controlling = 0;
    public const int Settling = 2;
    public const int Listening = 3;
    public const int CheckingHowl = 5;
    public const int Paused = 6;

    /// <summary>Its supervisor counted intervals of this length.</summary>
    private const double IntervalSeconds = 0.25;

    /// <summary>Its spectra were good to about this share of the residual.</summary>
    private const double ExcessResidual = 0.02;

    /// <summary>The fields that have other names now.</summary>
    private static readonly (string From, string To)[] Moved =
    [
        ("learning.model.was_corrected", "learning.estimator.was_corrected"),
        ("learning.model.secondary_path.taps", "learning.estimator.secondary_path.taps"),
        ("learning.model.probe.taps", "learning.probe.taps"),
        ("learning.model.probe.amplitudes", "learning.probe.amplitudes"),
        ("learning.model.probe.radiation", "learning.probe.radiation"),
        ("learning.model.probe.power", "learning.probe.power"),
        ("learning.model.probe.draws", "learning.probe.draws"),
        ("supervision.watch.baseline", "supervision.baseline"),
        ("supervision.watch.strikes", "supervision.strikes"),
        ("supervision.watch.recent_level", "supervision.suspect_level"),
        ("supervision.surge", "supervision.suspect_power"),
        ("playback.filter.rise", "intent.rise"),
    ];

    /// <summary>The starts of the names of the timers and scratch that nothing uses now.</summary>
    private static readonly string[] Dropped =
    [
        "disturbed_at",
        "held_back_at",
        "shape.frame_hop",
        "playback.next.rise",
        "playback.limiter.brake.has_acted",
        "learning.model.",
        "learning.novelty.",
        "learning.pursuit.past_anti_noise",
        "learning.sharpening.",
        "learning.spectra.sharpness",
        "supervision.watch.",
        "supervision.interval.",
        "supervision.lingering",
        "supervision.tolerance",
        "supervision.warnings",
    ];

    public static OrderedDictionary<string, double[]> Migrate(OrderedDictionary<string, double[]> fields)
    {
        ConvertLearning(fields);
        ConvertSupervision(fields);
        foreach (var (from, to) in Moved)
        {
            if (fields.Remove(from, out double[]? values))
            {
                fields[to] = values;
            }
        }

        return new(fields.Where(field => !Dropped.Any(start => field.Key.StartsWith(start, StringComparison.Ordinal))));
    }

    private static double Get(OrderedDictionary<string, double[]> fields, string name) =>
        fields.GetValueOrDefault(name)?.FirstOrDefault() ?? 0;

    private static void ConvertLearning(OrderedDictionary<string, double[]> fields)
    {
        if (!(Get(fields, "learning.forgetting.taken") > 0))
        {
            return;
        }

        double residual = Get(fields, "learning.forgetting.recent_residual") / Get(fields, "shape.microphones");
        fields["learning.inherited.primary_variance"] = [ExcessResidual * residual];
        fields["learning.inherited.back_off"] =
        [
            .. Enumerable
                .Range(0, int.MaxValue)
                .Select(band => $"learning.model.caution.band_{band}.back_off")
                .TakeWhile(fields.ContainsKey)
                .Select(name => Get(fields, name)),
        ];
        if (!fields.ContainsKey("learning.solver.goal.change"))
        {
            fields["learning.solver.goal.change"] = [Get(fields, "learning.solver.cost")];
        }

        fields["learning.estimator.pause.usual_power"] = [Get(fields, "learning.forgetting.usual_power")];
    }

    private static void ConvertSupervision(OrderedDictionary<string, double[]> fields)
    {
        if (!fields.ContainsKey("supervision.state"))
        {
            return;
        }

        double state = Get(fields, "supervision.state");
        fields["supervision.state"] = state switch
        {
            Settling or CheckingHowl => [Settling],
            Listening or Paused => [state],
            _ => [Controlling],
        };
        fields["supervision.harmless"] = [Get(fields, "supervision.watch.baseline")];
        fields["supervision.seconds_since_strike"] = [IntervalSeconds * Get(fields, "supervision.watch.since_strike")];
    }
}
