namespace QuietField.Simulation;

/// <summary>The results of a run or a design, controller by controller and within that by frequency.</summary>
internal sealed record Outcome(
    Scene Scene,
    bool IsDesign,
    IReadOnlyList<ControllerResult> Results,
    IReadOnlyList<string> Warnings
)
{
    private const string StillAir =
        "Wind is not modelled, nor are turbulence and layers of warmer air. Outdoors they shift the phases at distant "
        + "listeners, so a real site varies more than these figures do.";

    private const string AllCandidates = "Every candidate is in use here. 'quietfield place' chooses among them.";

    public IReadOnlyList<TradeOff> TradeOffs { get; init; } = [];

    /// <summary>The choice that left this scene of its candidates; null if there was none.</summary>
    public Placement? Placement { get; init; }

    /// <summary>That of the scene's recording, if it has one.</summary>
    public Coherence? Coherence { get; init; }

    /// <summary>
    /// The delay, in samples, that a broadband simulation adds to every path to the error microphones.
    /// </summary>
    public int BulkDelay { get; init; }

    /// <summary>What the references hear of the loudspeakers; null for nothing.</summary>
    public Feedback? Feedback { get; init; }

    /// <summary>How long the room really rings, if that is not what the scenario asked for.</summary>
    public string? DecayNote { get; init; }

    /// <summary>In broadband, what a map needs of the scene's paths and spectra, for each controller.</summary>
    public IReadOnlyList<BroadbandCase> Cases { get; init; } = [];

    /// <summary>Each controller's results over all frequencies.</summary>
    public SiteTotal[] Totals =>
        [.. Scene.Controllers.Select((plan, controller) => new SiteTotal(plan, Of(controller)))];

    /// <summary>What a reader must know to understand the figures.</summary>
    public IEnumerable<string> Notes =>
        Scene
            .Rig.Caveats()
            .Concat(Scene.Placement is null ? [] : [AllCandidates])
            .Concat(DecayNote is null ? [] : [DecayNote])
            .Concat(
                Scene is { Rig.Space.Room: null } and ({ Listeners.Count: > 0 } or { Robustness: not null })
                    ? [StillAir]
                    : []
            )
            .Concat(
                BulkDelay == 0
                    ? []
                    :
                    [
                        FormattableString.Invariant(
                            $"Every path to the microphones has a bulk delay of {BulkDelay} samples "
                        )
                            + FormattableString.Invariant(
                                $"({1000 * BulkDelay / Scene.Broadband!.SampleRate:G3} ms), to make room for "
                            )
                            + FormattableString.Invariant(
                                $"band-limited pulses. It is the same for noise and anti-noise, so it changes "
                            )
                            + FormattableString.Invariant($"neither filters nor results."),
                    ]
            );

    /// <summary>One controller's results.</summary>
    public ControllerResult[] Of(int controller)
    {
        int each = Results.Count / Scene.Controllers.Count;
        return [.. Results.Skip(controller * each).Take(each)];
    }

    /// <summary>Each controller's result at the frequency that the report shows.</summary>
    public ControllerResult[] Shown =>
        [
            .. Scene.Controllers.Select(
                (_, controller) =>
                    Results[(controller * (Results.Count / Scene.Controllers.Count)) + (Scene.Narrowband?.Shown ?? 0)]
            ),
        ];
}

/// <summary>The optima of one family of filters, from the free optimum towards silence.</summary>
internal sealed record TradeOff(
    TradeOffFamily Family,
    bool ForRegion,
    IReadOnlyList<(double Radiation, double ResidualDb)> Points
);

internal enum TradeOffFamily
{
    /// <summary>A limit on the mean radiated power.</summary>
    Radiation,

    /// <summary>A limit on the radiation for every mix of references.</summary>
    Budget,

    /// <summary>A limit on drive power.</summary>
    Drive,
}
