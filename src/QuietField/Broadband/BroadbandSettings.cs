using QuietField.Narrowband;

namespace QuietField.Broadband;

/// <summary>The settings of a <see cref="BroadbandController"/>. Only the limit depends on the rig.</summary>
/// <param name="Method">How radiation is treated.</param>
/// <param name="Taps">The length of the control filter.</param>
public sealed record BroadbandSettings(Method Method, int Taps)
{
    internal const double DefaultStepSize = 0.1;

    /// <summary>A larger rise limits nothing, and its power might overflow.</summary>
    private const double LargestRiseDb = 400;

    /// <summary>
    /// C, in watts for each unit of the references' mean square. <see cref="Method.Riemannian"/> and
    /// <see cref="Method.Budget"/> need it.
    /// </summary>
    public double Limit { get; init; }

    /// <summary>λ, for <see cref="Method.Penalty"/>. It is the same number as in narrowband.</summary>
    public double PenaltyWeight { get; init; }

    /// <summary>
    /// How fast old sound is forgotten, between 0 and 2. Twice the value tracks twice as fast, and settles further from
    /// the optimum. For <see cref="Method.Fxlms"/> it is the normalised step μ.
    /// </summary>
    public double StepSize { get; init; } = DefaultStepSize;

    /// <summary>
    /// γ, as a share of the largest eigenvalue of GᴴG at any frequency. The controller adds to it where it finds its
    /// model of the secondary path wrong.
    /// </summary>
    public double Regularization { get; init; } = NarrowbandSettings.DefaultRegularization;

    /// <summary>The largest magnitude of any output sample; null for none.</summary>
    public double? DriveLimit { get; init; }

    /// <summary>
    /// Whether to watch for a wrong model, divergence and howling, and to hold the filter while the references cannot
    /// explain the error. <see cref="Method.Fxlms"/> never does.
    /// </summary>
    public bool Watch { get; init; } = true;

    /// <summary>
    /// Whether to keep measuring the secondary path while controlling. It adds a probe sound, which fades while the
    /// model is good. The rig's secondary path is then only a start, and may be all zeros.
    /// </summary>
    public bool TrackPaths { get; init; }

    /// <summary>
    /// The length of the tracked model. By default it is the longest of the rig's path, twice the filter, and 256.
    /// </summary>
    public int? TrackedTaps { get; init; }

    /// <summary>
    /// For <see cref="Method.Fxlms"/>: the share of the filter that is lost at each sample, from 0 to 1.
    /// </summary>
    public double Leakage { get; init; }

    /// <summary>
    /// For <see cref="Method.Fxlms"/>: whether the step is divided by the filtered references' energy. False makes
    /// <see cref="StepSize"/> the plain μ of w ← w − μ·e·r, which may then be any positive number.
    /// </summary>
    public bool Normalize { get; init; } = true;

    /// <summary>
    /// Whether the audio call only plays, and leaves learning to <see cref="BroadbandController.Learn"/> on another
    /// thread. The output then depends on that thread's timing, and the limits hold all the same.
    /// </summary>
    public bool LearnsOnWorker { get; init; }

    /// <summary>The places to make quiet.</summary>
    public Target Target { get; init; }

    /// <summary>How much the error at each frequency counts.</summary>
    public Weighting Weighting { get; init; }

    /// <summary>The most that the total level at any of the rig's listeners may rise; null for no such limit.</summary>
    public double? MaxRiseDb { get; init; }

    /// <summary>The same for each listener's A-weighted level.</summary>
    public double? MaxRiseDba { get; init; }

    /// <summary>
    /// The most that any third octave at the microphones may rise; null for no such limit. A band over 40 dB below the
    /// loudest counts as 40 dB below it.
    /// </summary>
    public double? MaxReboundDb { get; init; }

    /// <summary>
    /// A limit on radiation that does not grow with the noise; null for none. With it, <see cref="Method.Budget"/>
    /// needs no <see cref="Limit"/>.
    /// </summary>
    public double? CeilingWatts { get; init; }

    /// <summary>
    /// The seconds over which <see cref="Limit"/> and <see cref="CeilingWatts"/> hold, from 1 to 60. A longer window
    /// lets more be saved up for a loud moment, which costs less cancellation.
    /// </summary>
    public double LimitWindow { get; init; } = 1;

    /// <summary>The mechanisms to switch off, to see what each is for. <see cref="Method.Fxlms"/> has none.</summary>
    public Mechanisms Without { get; init; }

    /// <summary>Whether there is a C.</summary>
    internal bool IsLimited => Method == Method.Riemannian || (Method == Method.Budget && !(Limit == 0 && HasCeiling));

    /// <summary>A budget with only a ceiling is the same controller as nlms with one, and takes its states.</summary>
    internal bool IsNlmsUnderCeiling => HasCeiling && !IsLimited && Method is (Method.Nlms or Method.Budget);

    internal bool HasLimiter => IsLimited || HasCeiling;

    /// <summary>Under a ceiling, the methods with no bound of their own get one.</summary>
    internal Method SolverMethod => HasCeiling && Method != Method.Riemannian ? Method.Budget : Method;

    internal bool ProtectsListeners => (MaxRiseDb ?? MaxRiseDba) is not null;

    private bool HasCeiling => CeilingWatts is not null;

    private bool LimitsLevels => ProtectsListeners || MaxReboundDb is not null;

    /// <summary>Whether there is more to the problem than the microphones' power and the radiation.</summary>
    internal bool HasGoal(StreamingRig rig) =>
        LimitsLevels || Target != Target.Microphones || Weighting != Weighting.Flat || rig.ErrorWeight is not null;

    internal bool Has(Mechanisms mechanism) => (Without & mechanism) == 0;

    internal void Check(StreamingRig rig)
    {
        CheckGoal(rig);
        new NarrowbandSettings(Method, 1)
        {
            StepSize = Normalize ? StepSize : DefaultStepSize,
            Regularization = Regularization,
            DriveLimit = DriveLimit,
        }.Check();
        Require.Within(Taps, 1, Limits.FilterTaps);
        Require.Within(LimitWindow, 1, Limits.LimitWindowSeconds);
        Require.NotNegative(PenaltyWeight);
        Require.Within(Leakage, 0, 1);
        Require.Positive(StepSize);
        Require.Within(TrackedTaps ?? 1, 1, Limits.PathTaps, nameof(TrackedTaps));
        if (!Normalize && Method != Method.Fxlms)
        {
            throw Require.Bad($"Only Fxlms has a step that is not normalised.");
        }

        if ((TrackPaths || LearnsOnWorker) && Method == Method.Fxlms)
        {
            throw Require.Bad($"Fxlms is the textbook algorithm, and cannot track paths or learn on a worker.");
        }
    }

    private void CheckGoal(StreamingRig rig)
    {
        Require.Within((int)Target, 0, (int)Target.Virtual, nameof(Target));
        Require.Within((int)Weighting, 0, (int)Weighting.Relative, nameof(Weighting));
        Require.Positive(CeilingWatts ?? 1, nameof(CeilingWatts));
        Require.Within(MaxRiseDb ?? 0, 0, LargestRiseDb, "MaxRiseDb, which silence must satisfy,");
        Require.Within(MaxRiseDba ?? 0, 0, LargestRiseDb, "MaxRiseDba, which silence must satisfy,");
        Require.Within(MaxReboundDb ?? 0, 0, LargestRiseDb, "MaxReboundDb, which silence must satisfy,");
        string? cause = Method switch
        {
            Method.Fxlms when HasCeiling || HasGoal(rig) =>
                "Fxlms is the textbook algorithm, and takes no target, weighting or limit.",
            Method.Riemannian when LimitsLevels =>
                "Riemannian forces radiation, so it cannot keep to MaxRiseDb or MaxReboundDb. Use Budget.",
            _ when Target == Target.Virtual && rig.VirtualMicrophones is null =>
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
    }
}
