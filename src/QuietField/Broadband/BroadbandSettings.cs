using QuietField.Options;

namespace QuietField.Broadband;

/// <summary>The settings of a <see cref="BroadbandController"/>. Only the limit depends on the rig.</summary>
/// <param name="Method">How radiation is treated.</param>
/// <param name="Taps">The length of the control filter.</param>
public sealed record BroadbandSettings(Method Method, int Taps)
{
    internal const double DefaultStepSize = 0.1;

    /// <summary>
    /// C, in watts for each unit of the references' mean square. <see cref="Method.Riemannian"/> and
    /// <see cref="Method.Budget"/> need it. With feedback it is in watts, as those references grow with the drives.
    /// </summary>
    public double Limit { get; init; }

    /// <summary>λ, for <see cref="Method.Penalty"/>. It is the same number as in narrowband.</summary>
    public double PenaltyWeight { get; init; }

    /// <summary>What the filter takes as its references.</summary>
    public ControlStructure Structure
    {
        get => Options.Get(ControllerOptions.Structure);
        init => Options = Options.With(ControllerOptions.Structure, value);
    }

    /// <summary>
    /// Engine orders to cancel in place of an FIR filter; null for none. The rig's one reference is then a tachometer,
    /// with <see cref="RpmPerUnit"/> or <see cref="PulsesPerRevolution"/>, and <see cref="Taps"/> plays no part. What
    /// is said of feedback holds for them too.
    /// </summary>
    public IReadOnlyList<double>? Orders
    {
        get => Options.Get(ControllerOptions.Orders);
        init => Options = Options.With(ControllerOptions.Orders, value is null ? null : new NumberList(value));
    }

    /// <summary>For a tachometer that gives a speed: the revolutions per minute at which it gives 1.</summary>
    public double? RpmPerUnit
    {
        get => Options.Get(ControllerOptions.RpmPerUnit);
        init => Options = Options.With(ControllerOptions.RpmPerUnit, value);
    }

    /// <summary>For one that gives pulses: how many there are in a revolution, counting any missing teeth.</summary>
    public double? PulsesPerRevolution
    {
        get => Options.Get(ControllerOptions.PulsesPerRevolution);
        init => Options = Options.With(ControllerOptions.PulsesPerRevolution, value);
    }

    /// <summary>
    /// With feedback: the share of the model's gain by which the true secondary path may differ from it at each
    /// frequency, and the loop stay stable. By default it is 0.1, or 0 if the rig has
    /// <see cref="StreamingRig.States"/>.
    /// </summary>
    public double? Uncertainty
    {
        get => Options.Get(ControllerOptions.Uncertainty);
        init => Options = Options.With(ControllerOptions.Uncertainty, value);
    }

    /// <summary>
    /// How fast old sound is forgotten, between 0 and 2. Twice the value tracks twice as fast, and settles further from
    /// the optimum. For <see cref="Method.Fxlms"/> it is the normalised step μ.
    /// </summary>
    public double StepSize
    {
        get => Options.Get(ControllerOptions.StepSize) ?? DefaultStepSize;
        init => Options = Options.With(ControllerOptions.StepSize, value == DefaultStepSize ? null : value);
    }

    /// <summary>
    /// γ, as a share of the largest eigenvalue of GᴴG at any frequency. The controller adds to it where it finds its
    /// model of the secondary path wrong.
    /// </summary>
    public double Regularization
    {
        get => Options.Get(ControllerOptions.Regularization);
        init => Options = Options.With(ControllerOptions.Regularization, value);
    }

    /// <summary>The largest magnitude of any output sample; null for none.</summary>
    public double? DriveLimit
    {
        get => Options.Get(ControllerOptions.DriveLimit);
        init => Options = Options.With(ControllerOptions.DriveLimit, value);
    }

    /// <summary>
    /// Whether to take offsets off the inputs, to correct a wrong model of the secondary path, and to mute control that
    /// is louder than none. <see cref="Method.Fxlms"/> never does.
    /// </summary>
    public bool Watch
    {
        get => Options.Get(ControllerOptions.Watch);
        init => Options = Options.With(ControllerOptions.Watch, value);
    }

    /// <summary>
    /// Whether to keep measuring the secondary path while controlling. It adds a probe sound, which fades while the
    /// model is good. The rig's secondary path is then only a start, and may be all zeros.
    /// </summary>
    public bool TrackPaths
    {
        get => Options.Get(ControllerOptions.TrackPaths);
        init => Options = Options.With(ControllerOptions.TrackPaths, value);
    }

    /// <summary>
    /// The length of the tracked model. By default it is the longest of the rig's path, twice the filter, and 256.
    /// </summary>
    public int? TrackedTaps
    {
        get => Options.Get(ControllerOptions.TrackedTaps);
        init => Options = Options.With(ControllerOptions.TrackedTaps, value);
    }

    /// <summary>
    /// For <see cref="Method.Fxlms"/>: the share of the filter that is lost at each sample, from 0 to 1.
    /// </summary>
    public double Leakage
    {
        get => Options.Get(ControllerOptions.Leakage);
        init => Options = Options.With(ControllerOptions.Leakage, value);
    }

    /// <summary>
    /// For <see cref="Method.Fxlms"/>: whether the step is divided by the filtered references' energy, as it is by
    /// default. False makes <see cref="StepSize"/> the plain μ of w ← w − μ·e·r.
    /// </summary>
    public bool Normalize
    {
        get => Options.Get(ControllerOptions.Normalize);
        init => Options = Options.With(ControllerOptions.Normalize, value);
    }

    /// <summary>
    /// Whether the audio call only plays, and leaves learning to <see cref="BroadbandController.Learn"/> on another
    /// thread. The output then depends on that thread's timing, and the limits hold all the same.
    /// </summary>
    public bool LearnsOnWorker
    {
        get => Options.Get(ControllerOptions.LearnsOnWorker);
        init => Options = Options.With(ControllerOptions.LearnsOnWorker, value);
    }

    /// <summary>The places to make quiet.</summary>
    public Target Target
    {
        get => Options.Get(ControllerOptions.Target);
        init => Options = Options.With(ControllerOptions.Target, value);
    }

    /// <summary>How much the error at each frequency counts.</summary>
    public Weighting Weighting
    {
        get => Options.Get(ControllerOptions.Weighting);
        init => Options = Options.With(ControllerOptions.Weighting, value);
    }

    /// <summary>The most that the total level at any of the rig's listeners may rise; null for no such limit.</summary>
    public double? MaxRiseDb
    {
        get => Options.Get(ControllerOptions.MaxRiseDb);
        init => Options = Options.With(ControllerOptions.MaxRiseDb, value);
    }

    /// <summary>The same for each listener's A-weighted level.</summary>
    public double? MaxRiseDba
    {
        get => Options.Get(ControllerOptions.MaxRiseDba);
        init => Options = Options.With(ControllerOptions.MaxRiseDba, value);
    }

    /// <summary>
    /// The most that any third octave at the microphones may rise; null for no such limit. A band over 40 dB below the
    /// loudest counts as 40 dB below it.
    /// </summary>
    public double? MaxReboundDb
    {
        get => Options.Get(ControllerOptions.MaxReboundDb);
        init => Options = Options.With(ControllerOptions.MaxReboundDb, value);
    }

    /// <summary>
    /// A limit on radiation that does not grow with the noise; null for none. With it, <see cref="Method.Budget"/>
    /// needs no <see cref="Limit"/>.
    /// </summary>
    public double? CeilingWatts
    {
        get => Options.Get(ControllerOptions.CeilingWatts);
        init => Options = Options.With(ControllerOptions.CeilingWatts, value);
    }

    /// <summary>
    /// The seconds over which <see cref="Limit"/> and <see cref="CeilingWatts"/> hold, from 1 to 60. A longer window
    /// lets more be saved up for a loud moment, which costs less cancellation.
    /// </summary>
    public double LimitWindow
    {
        get => Options.Get(ControllerOptions.LimitWindow);
        init => Options = Options.With(ControllerOptions.LimitWindow, value);
    }

    /// <summary>The mechanisms to switch off, to see what each is for. <see cref="Method.Fxlms"/> has none.</summary>
    public Mechanisms Without
    {
        get => Options.Get(ControllerOptions.Without);
        init => Options = Options.With(ControllerOptions.Without, value);
    }

    /// <summary>What the properties above are views of.</summary>
    internal OptionValues Options { get; init; } = OptionValues.Defaults;

    /// <summary>Whether there is a C.</summary>
    internal bool IsLimited => Method == Method.Riemannian || (Method == Method.Budget && !(Limit == 0 && HasCeiling));

    /// <summary>A budget with only a ceiling is the same controller as nlms with one, and takes its states.</summary>
    internal bool IsNlmsUnderCeiling => HasCeiling && !IsLimited && Method is (Method.Nlms or Method.Budget);

    /// <inheritdoc cref="ControllerOptions.HasLoop"/>
    internal bool HasLoop => ControllerOptions.HasLoop(Options);

    internal bool HasLimiter => IsLimited || HasCeiling;

    /// <summary>Under a ceiling, the methods with no bound of their own get one.</summary>
    internal Method SolverMethod => HasCeiling && Method != Method.Riemannian ? Method.Budget : Method;

    internal bool ProtectsListeners => (MaxRiseDb ?? MaxRiseDba) is not null;

    internal double? MaxTotalRiseDb => Options.Get(ControllerOptions.MaxTotalRiseDb);

    /// <summary>The options that a saved state must agree on, unless the method is the textbook's.</summary>
    internal IEnumerable<(string Name, double Value)> Shape =>
        [
            ("watch", Watch ? 1 : 0),
            ("track_paths", TrackPaths ? 1 : 0),
            ("target", (int)Target),
            ("weighting", (int)Weighting),
            (
                "max_rise",
                MaxRiseDba is not null ? 2
                : MaxRiseDb is null ? 0
                : 1
            ),
            ("max_rebound", MaxReboundDb is null ? 0 : 1),
            ("ceiling", HasCeiling ? 1 : 0),
        ];

    private bool HasCeiling => CeilingWatts is not null;

    internal bool Has(Mechanisms mechanism) => (Without & mechanism) == 0;

    /// <summary>Refuses what cannot be used on a rig, and gives the warnings.</summary>
    internal string[] Check(StreamingRig rig)
    {
        Require.Within((int)Method, (int)Method.Nlms, (int)Method.Fxlms, nameof(Method));
        Require.Within(Taps, 1, Limits.FilterTaps);
        Require.NotNegative(PenaltyWeight);
        string[] warnings = Options.Check(new(ControllerKind.Fir, Method, IsLimited));
        string? cause = true switch
        {
            _ when Method == Method.Fxlms && rig.ErrorWeight is not null =>
                "Fxlms is the textbook algorithm, and takes no ErrorWeight.",
            _ when Orders is not null && (RpmPerUnit ?? PulsesPerRevolution) is null =>
                "Orders need a tachometer. Give its rpm_per_unit or its pulses_per_revolution.",
            _ when Orders is not null && (rig.References != 1 || rig.FeedbackPath is not null) =>
                "With orders, the one reference is the tachometer, and it has no feedback path.",
            _ when Target == Target.Virtual && rig.VirtualTarget is null =>
                "Target is Virtual, but the rig has no VirtualMicrophones.",
            _ when Target == Target.Virtual && rig.ErrorWeight is not null =>
                "The rig's ErrorWeight is for its error microphones, but Target is Virtual.",
            _ when MaxRiseDb is not null && rig.Listeners is null => "MaxRiseDb needs the rig's Listeners.",
            _ when MaxRiseDba is not null && rig.Listeners is null => "MaxRiseDba needs the rig's Listeners.",
            _ => null,
        };
        if (cause is not null)
        {
            throw new ArgumentException(cause);
        }

        return Limit > 0 && !IsLimited ? [.. warnings, $"Limit has no effect on {Method}. Use Budget."] : warnings;
    }
}
