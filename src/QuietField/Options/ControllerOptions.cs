using QuietField.Broadband;

namespace QuietField.Options;

/// <summary>
/// The one declaration of each option of the controllers: its key, default and range, and what it does not combine
/// with. Scenarios, C#, C, Python and MATLAB all read and check options by this table, and a test holds the manual to
/// it. The method, the limit and the tones are not here, as they choose the controller.
/// </summary>
internal static class ControllerOptions
{
    public const double DefaultRegularization = 1e-4;

    /// <summary>A larger rise in decibels limits nothing, and its power might overflow.</summary>
    public const double LargestRiseDb = 400;

    private static readonly Domain Flag = new Domain.Flag();
    private static readonly Domain Positive = new Domain.Number(0, HasEnds: false);

    private static readonly Rule NotTextbook = Rule.Refuse(
        "cannot be used with fxlms, the textbook algorithm. Use nlms or budget",
        IsTextbook
    );

    private static readonly Rule NotRiemannian = Rule.Refuse(
        "cannot be kept by riemannian, which forces radiation up to its limit. Use budget",
        use => use.Method == Method.Riemannian
    );

    private static readonly Rule NeedsFir = Rule.Refuse(
        "needs a broadband FIR controller, and is not for narrowband or tones",
        use => use.Kind != ControllerKind.Fir
    );

    private static readonly Rule IdleInNarrowband = Rule.Warn(
        "has no effect in narrowband, where each frequency and frame stands alone",
        use => use.Kind == ControllerKind.Narrowband
    );

    private static readonly Rule IdleWithoutEstimator = Rule.Warn(
        "has no effect in narrowband, on tones or on fxlms",
        use => use.Kind != ControllerKind.Fir || IsTextbook(use)
    );

    private static readonly Rule LoopNotRiemannian = Rule.Refuse(
        "cannot be kept stable by riemannian, which forces radiation up to its limit. Use budget",
        use => use.Method == Method.Riemannian
    );

    private static readonly Rule NotOnOrders = new(
        "is for an FIR filter, and not for orders",
        Refuses: true,
        (_, values) => HasOrders(values)
    );

    private static readonly Rule NeedsOrders = new("has no effect without orders", Refuses: false, (_, values) =>
        !HasOrders(values)
    );

    public static readonly Option<ControlStructure> Structure = new(
        "structure",
        default,
        ChoiceOf<ControlStructure>(),
        NeedsFir,
        LoopNotRiemannian,
        NotOnOrders
    );

    public static readonly Option<NumberList?> Orders = new(
        "orders",
        null,
        new Domain.Numbers(Limits.Orders),
        Rule.Refuse("needs broadband audio, and takes the place of tones", use => use.Kind != ControllerKind.Fir),
        LoopNotRiemannian
    );

    /// <summary>A scenario has these two in its [tachometer].</summary>
    public static readonly Option<double?> RpmPerUnit = new("rpm_per_unit", null, Positive, NeedsOrders)
    {
        Ways = Ways.Library,
    };

    public static readonly Option<double?> PulsesPerRevolution = new(
        "pulses_per_revolution",
        null,
        Positive,
        NeedsOrders,
        new Rule(
            "cannot be given with rpm_per_unit, as a tachometer gives either pulses or a speed",
            Refuses: true,
            (_, values) => values.Get(RpmPerUnit) is not null
        )
    )
    {
        Ways = Ways.Library,
    };

    public static readonly Option<double?> Uncertainty = new(
        "uncertainty",
        null,
        new Domain.Number(0, 10),
        new Rule("has no effect without feedback from the microphones", Refuses: false, (_, values) =>
            !HasLoop(values)
        ),
        Rule.Warn("has no effect on fxlms, which keeps no margin", IsTextbook)
    );

    public static readonly Option<double?> CeilingWatts = new("ceiling_watts", null, Positive, NotTextbook);

    public static readonly Option<double> LimitWindow = new(
        "limit_window",
        1,
        new Domain.Number(1, Limits.LimitWindowSeconds),
        IdleInNarrowband,
        new Rule("has no effect without a limit or a ceiling", Refuses: false, (use, values) =>
            !use.HasLimit && values.Get(CeilingWatts) is null
        )
    );

    public static readonly Option<double?> MaxRiseDb = Rise("max_rise_db");

    public static readonly Option<double?> MaxRiseDba = Rise("max_rise_dba");

    public static readonly Option<double?> MaxReboundDb = Rise("max_rebound_db", more: NotOnOrders);

    /// <summary>Only a scenario knows where the sources are.</summary>
    public static readonly Option<double?> MaxTotalRiseDb = Rise("max_total_rise_db", Ways.Scenario);

    public static readonly Option<Target> Target = new("target", default, ChoiceOf<Target>(), NotTextbook);

    public static readonly Option<Weighting> Weighting = new(
        "weighting",
        default,
        ChoiceOf<Weighting>(),
        NotTextbook,
        IdleInNarrowband
    );

    public static readonly Option<double?> StepSize = new("step_size", null, new Domain.Number(0, 2, HasEnds: false))
    {
        RangeReason = "where NLMS is stable",
    };

    public static readonly Option<double> Regularization = new(
        "regularization",
        DefaultRegularization,
        new Domain.Number(0)
    );

    public static readonly Option<double> Leakage = new(
        "leakage",
        0,
        new Domain.Number(0, 1),
        Rule.Warn("has no effect on any method but fxlms", use => !IsTextbook(use))
    );

    public static readonly Option<bool> Normalize = new(
        "normalize",
        true,
        Flag,
        Rule.Refuse("can be switched off only for fxlms", use => !IsTextbook(use))
    );

    public static readonly Option<double?> DriveLimit = new("drive_limit", null, Positive);

    public static readonly Option<bool> TrackPaths = new(
        "track_paths",
        false,
        Flag,
        NeedsFir,
        NotTextbook,
        new Rule(
            "is for feedforward control. With feedback, the path is measured again whenever control goes wrong",
            Refuses: true,
            (_, values) => HasLoop(values)
        )
    );

    public static readonly Option<int?> TrackedTaps = new(
        "tracked_taps",
        null,
        new Domain.Whole(1, Limits.PathTaps),
        new Rule("has no effect unless the paths are tracked", Refuses: false, (_, values) => !values.Get(TrackPaths))
    );

    public static readonly Option<bool> Muting = new(
        "muting",
        true,
        Flag,
        Rule.Warn("has no effect but on riemannian, in narrowband or on tones", use =>
            use.Method != Method.Riemannian || use.Kind == ControllerKind.Fir
        )
    );

    public static readonly Option<bool> Watch = new(
        "watch",
        true,
        Flag,
        Rule.Warn("has no effect on fxlms, which has no guards", IsTextbook)
    );

    public static readonly Option<Mechanisms> Without = new(
        "without",
        Mechanisms.None,
        new Domain.Selection(
            [.. Enum.GetValues<Mechanisms>().Where(each => each != Mechanisms.None).Cast<Enum>()],
            members => members.Cast<Mechanisms>().Aggregate(Mechanisms.None, (all, each) => all | each)
        ),
        IdleWithoutEstimator
    );

    public static readonly Option<bool> Trace = new("trace", false, Flag, IdleWithoutEstimator)
    {
        Ways = Ways.Scenario,
    };

    public static readonly Option<bool> LearnsOnWorker = new(
        "learns_on_worker",
        false,
        Flag,
        NeedsFir,
        NotTextbook,
        NotOnOrders
    )
    {
        Ways = Ways.Library,
    };

    /// <summary>In the manual's order.</summary>
    public static readonly Option[] All =
    [
        Structure,
        Orders,
        RpmPerUnit,
        PulsesPerRevolution,
        Uncertainty,
        CeilingWatts,
        LimitWindow,
        MaxRiseDb,
        MaxRiseDba,
        MaxReboundDb,
        MaxTotalRiseDb,
        Target,
        Weighting,
        StepSize,
        Regularization,
        Leakage,
        Normalize,
        DriveLimit,
        TrackPaths,
        TrackedTaps,
        Muting,
        Watch,
        Without,
        Trace,
        LearnsOnWorker,
    ];

    /// <summary>Those that some way in takes.</summary>
    public static IEnumerable<Option> By(Ways way) => All.Where(option => option.Ways.HasFlag(way));

    private static bool HasOrders(OptionValues values) => values.Get(Orders) is not null;

    /// <summary>Whether the drives are made from the error microphones.</summary>
    public static bool HasLoop(OptionValues values) => StructureOf(values) != ControlStructure.Feedforward;

    /// <summary>Orders are feedback, in a narrow band about each.</summary>
    public static ControlStructure StructureOf(OptionValues values) =>
        HasOrders(values) ? ControlStructure.Feedback : values.Get(Structure);

    private static bool IsTextbook(Use use) => use is { Kind: ControllerKind.Fir, Method: Method.Fxlms };

    private static Domain.Choice ChoiceOf<T>()
        where T : struct, Enum => new([.. Enum.GetValues<T>().Cast<Enum>()]);

    private static Option<double?> Rise(string key, Ways ways = Ways.Scenario | Ways.Library, params Rule[] more) =>
        new(key, null, new Domain.Number(0, LargestRiseDb), [NotTextbook, NotRiemannian, .. more])
        {
            Ways = ways,
            RangeReason = "as silent loudspeakers must satisfy every limit",
        };
}
