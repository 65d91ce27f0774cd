using QuietField.Broadband;
using QuietField.Options;

namespace QuietField.Simulation;

internal enum LimitKind
{
    None,
    Ratio,
    Watts,
    PerReferencePower,
    PenaltyWeight,
}

/// <summary>One controller of a scene, with its limit as the user stated it.</summary>
internal sealed record ControllerPlan(
    string Name,
    Method Method,
    LimitKind LimitKind = LimitKind.None,
    double Limit = 0
)
{
    public OptionValues Options { get; init; } = OptionValues.Defaults;

    /// <summary>The limit at each of a narrowband scene's frequencies; null for the same at all.</summary>
    public double[]? LimitSpectrum { get; init; }

    public ControlStructure Structure => ControllerOptions.StructureOf(Options);

    /// <inheritdoc cref="BroadbandSettings.Orders"/>
    public IReadOnlyList<double>? Orders => Options.Get(ControllerOptions.Orders);

    /// <inheritdoc cref="ControllerOptions.HasLoop"/>
    public bool HasLoop => ControllerOptions.HasLoop(Options);

    /// <inheritdoc cref="BroadbandSettings.Uncertainty"/>
    public double? Uncertainty => Options.Get(ControllerOptions.Uncertainty);

    public double? StepSize => Options.Get(ControllerOptions.StepSize);

    public double Regularization => Options.Get(ControllerOptions.Regularization);

    /// <summary>
    /// δ of the kernel interpolation where the target is the region; null where it is the microphones.
    /// </summary>
    public double? KernelRegularization { get; init; }

    public Target Target => Options.Get(ControllerOptions.Target);

    /// <summary>
    /// Whether the cost is the total radiated power, in place of the level at the <see cref="Target"/>.
    /// </summary>
    public bool AimsAtTotalPower { get; init; }

    /// <summary>
    /// What a controller is told. To it, the radiators whose power it lowers are virtual microphones.
    /// </summary>
    public Target ControllerTarget => AimsAtTotalPower ? Target.Virtual : Target;

    /// <summary>The most that the total radiated power may rise; null for no such limit.</summary>
    public double? MaxTotalRiseDb => Options.Get(ControllerOptions.MaxTotalRiseDb);

    public bool UsesTotalPower => AimsAtTotalPower || MaxTotalRiseDb is not null;

    public Weighting Weighting => Options.Get(ControllerOptions.Weighting);

    /// <summary>The most that any listener's total level may rise; null for no such limit.</summary>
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

    public bool ProtectsListeners => (MaxRiseDb ?? MaxRiseDba) is not null;

    /// <summary>
    /// The limit where each frequency has its own filter. If no frequency rises by more, no weighted sum of them does.
    /// </summary>
    public double? MaxRiseOfATone => new[] { MaxRiseDb, MaxRiseDba }.Min();

    /// <summary>The most that each third octave at the microphones may rise, or in narrowband each frequency.</summary>
    public double? MaxReboundDb => Options.Get(ControllerOptions.MaxReboundDb);

    /// <summary>A limit on radiation that does not grow with the noise; null for none.</summary>
    public double? CeilingWatts => Options.Get(ControllerOptions.CeilingWatts);

    /// <summary>In broadband, the seconds over which the limit and the ceiling hold.</summary>
    public double LimitWindow => Options.Get(ControllerOptions.LimitWindow);

    /// <summary>
    /// A program's own <see cref="IAlgorithm"/> or <see cref="Narrowband.INarrowbandAlgorithm"/>, which runs in the
    /// place of a budget; null for ours.
    /// </summary>
    public object? Own { get; init; }

    /// <summary>The most samples that it gets at once.</summary>
    public int BlockSize { get; init; }

    /// <summary>
    /// The method that adapts, or whose optimum an own algorithm is compared with. A budget that has only a ceiling is
    /// nlms under that ceiling.
    /// </summary>
    public Method Algorithm =>
        Method != Method.Budget ? Method
        : LimitKind == LimitKind.None ? Method.Nlms
        : Method.Budget;

    public double? DriveLimit => Options.Get(ControllerOptions.DriveLimit);

    /// <summary>In broadband, the tones on which the narrowband controller runs; null for the FIR controller.</summary>
    public double[]? Tones { get; init; }

    public bool Muting => Options.Get(ControllerOptions.Muting);

    public bool Watch => Options.Get(ControllerOptions.Watch);

    public bool TrackPaths => Options.Get(ControllerOptions.TrackPaths);

    /// <summary>Whether a run records an FIR controller's inner signals.</summary>
    public bool IsTraced => Options.Get(ControllerOptions.Trace);

    /// <summary>The length of the tracked model; null for the controller's own choice.</summary>
    public int? TrackedTaps
    {
        get => Options.Get(ControllerOptions.TrackedTaps);
        init => Options = Options.With(ControllerOptions.TrackedTaps, value);
    }

    public BroadbandSettings BroadbandSettings(int taps, Tuning tuning) =>
        new(Algorithm, taps)
        {
            Limit = tuning.Setting,
            PenaltyWeight = tuning.PenaltyWeight,
            Options = Options.With(ControllerOptions.Target, ControllerTarget),
            RpmPerUnit = Orders is null ? null : ShaftSpeed.RpmPerUnit,
        };

    /// <summary>The smaller of a limit in watts and the ceiling; null if there is neither.</summary>
    public double? UnderCeiling(double? watts) => watts < CeilingWatts ? watts : CeilingWatts ?? watts;

    public QuietField.Narrowband.NarrowbandSettings NarrowbandSettings(int references) =>
        new(Method, references)
        {
            StepSize = StepSize ?? 1,
            Regularization = Regularization,
            Muting = Muting,
            Watch = Watch,
            DriveLimit = DriveLimit,
        };

    /// <summary>Turns the stated limit into C and λ.</summary>
    /// <param name="referencePower">The mean of ‖x‖² before any change.</param>
    /// <param name="radiationAt">What the optimum under a penalty weight radiates.</param>
    /// <param name="weightFor">The inverse of that.</param>
    public Tuning Tune(double referencePower, Func<double, double> radiationAt, Func<double, double> weightFor)
    {
        if (LimitKind == LimitKind.None)
        {
            return default;
        }

        double watts = LimitKind switch
        {
            LimitKind.Ratio => Limit * radiationAt(0),
            LimitKind.Watts => Limit,
            LimitKind.PerReferencePower => HasLoop ? Limit : Limit * referencePower,
            _ => radiationAt(Limit),
        };
        if (!(watts > 0))
        {
            throw Require.Bad(
                $"The best filter radiates nothing, so the limit would be 0 W. Check that the references hear ",
                $"the noise, or give radiation_watts."
            );
        }

        return new(
            watts,
            watts / referencePower,
            Method != Method.Penalty ? 0
                : LimitKind == LimitKind.PenaltyWeight ? Limit
                : weightFor(watts)
        )
        {
            IsInWatts = HasLoop,
        };
    }
}

/// <summary>A limit in watts at the initial level, as C, and as λ. All are 0 where there is none.</summary>
internal readonly record struct Tuning(double Watts, double Limit, double PenaltyWeight)
{
    /// <summary>Whether a controller holds the watts, however loud its references become.</summary>
    public bool IsInWatts { get; init; }

    /// <summary>The limit as a controller's settings take it.</summary>
    public double Setting => IsInWatts ? Watts : Limit;

    /// <summary>The same for a controller whose setting has been changed.</summary>
    public Tuning At(double setting) =>
        IsInWatts && Watts > 0
            ? this with
            {
                Watts = setting,
                Limit = Limit * setting / Watts,
            }
            : this with
            {
                Limit = setting,
            };

    /// <summary>The most that a window radiated, as a share of the limit; null with none.</summary>
    public double? PeakRatio(WorstSecond worst) =>
        Limit == 0 ? null
        : IsInWatts ? worst.Watts / Watts
        : worst.Ratio / Limit;

    /// <summary>The limit over a final window: C times its mean reference power, or a penalty's aim.</summary>
    public double? LimitWatts(Method method, Energies final) =>
        Limit == 0 ? null
        : method == Method.Penalty || IsInWatts ? Watts
        : Limit * final.Reference / final.Count;
}
