using System.Numerics;

namespace QuietField.Simulation;

/// <summary>What one controller achieved at one frequency, or over the whole band: one entry of the summary.</summary>
public sealed record ControllerResult
{
    internal ControllerResult(ControllerPlan plan, double? frequency, Tuning tuning)
    {
        Controller = plan.Name;
        IsOwn = plan.Own is not null;
        Method = IsOwn ? plan.Algorithm : plan.Method;
        FrequencyHz = frequency;
        Limit = tuning.Limit > 0 ? tuning.Setting : null;
        IsLimitInWatts = tuning.IsInWatts;
        Loop =
            !plan.HasLoop ? null
            : plan.Orders is null ? Options.Domain.WordFor(plan.Structure)
            : "orders";
        PenaltyWeight = plan.Method == Method.Penalty ? tuning.PenaltyWeight : null;
    }

    /// <summary>The controller's name.</summary>
    public string Controller { get; }

    /// <summary>Its method. For your own algorithm, the method whose optimum it is compared with.</summary>
    public Method Method { get; }

    /// <summary>Whether it is your own algorithm.</summary>
    public bool IsOwn { get; }

    /// <summary>The frequency; null for broadband.</summary>
    public double? FrequencyHz { get; }

    /// <summary>
    /// The paper's P_red, equation (20), over the final window; negative is quieter. Null if the sources were silent
    /// then.
    /// </summary>
    public double? ResidualDb { get; internal init; }

    /// <summary>The same without the sound that no reference hears; null where there is none.</summary>
    public double? NoiseResidualDb { get; internal init; }

    /// <summary>
    /// For a broadband run: the loudest second of noise plus anti-noise, over the noise's own loudest second. Sound
    /// that no reference hears is left out of both.
    /// </summary>
    public double? LoudestSecondDb { get; internal init; }

    /// <summary>The mean radiated power over the final window.</summary>
    public double RadiationW { get; internal init; }

    /// <summary>
    /// C times the mean reference power in that window, or a penalty's aim; null where there is no limit.
    /// </summary>
    public double? LimitW { get; internal init; }

    /// <summary>
    /// The largest ε/(C‖x‖²) of any frame, or in broadband of any limit window; null where there is no limit.
    /// </summary>
    public double? PeakLimitRatio { get; internal init; }

    /// <summary>
    /// C, as a controller's settings take it, which with feedback is in watts; null where there is no limit.
    /// </summary>
    public double? Limit { get; }

    /// <summary>λ, for <see cref="Method.Penalty"/>.</summary>
    public double? PenaltyWeight { get; }

    /// <summary>The true residual over the region, where the scenario has one.</summary>
    public double? RegionResidualDb { get; internal init; }

    /// <summary>The true residual at the virtual microphones, where the scenario has them.</summary>
    public double? VirtualResidualDb { get; internal init; }

    /// <summary>
    /// The change in the power that the noise's sources and the loudspeakers radiate together, where all have
    /// positions.
    /// </summary>
    public double? TotalPowerDb { get; internal init; }

    /// <summary>
    /// The largest rise of any third octave at the microphones; null in narrowband. A band over 40 dB below the loudest
    /// counts as 40 dB below it.
    /// </summary>
    public double? ReboundDb { get; internal init; }

    /// <summary>
    /// The most that any frame, or any limit window in broadband, radiated, over the ceiling; null with none.
    /// </summary>
    public double? PeakCeilingRatio { get; internal init; }

    /// <summary>The residual of this method's best fixed filter over the final window, with sensor noise.</summary>
    public double? OptimumResidualDb { get; internal init; }

    /// <summary>The change in total level at each listener; positive is louder.</summary>
    public IReadOnlyList<double?> ListenerChangeDb { get; internal init; } = [];

    /// <summary>Each listener's levels over the final window.</summary>
    public IReadOnlyList<ListenerLevel> Listeners { get; internal init; } = [];

    /// <summary>Each loudspeaker's drive over the final window; empty for a design that howls.</summary>
    public IReadOnlyList<DriveLevel> Drives { get; internal init; } = [];

    /// <summary>Each measured state's result; empty with no states. All else here is for the first.</summary>
    public IReadOnlyList<StateResult> States { get; internal init; } = [];

    /// <summary>With feedback: those of the final filter, on the true path at the end; otherwise null.</summary>
    public LoopMargins? Margins { get; internal init; }

    /// <summary>Each engine order's change; empty if the scenario has none.</summary>
    public IReadOnlyList<OrderLevel> Orders { get; internal init; } = [];

    /// <summary>What the controller's guards saw.</summary>
    public ControllerStatus Status { get; internal init; }

    /// <summary>
    /// For a design: the residual when the same radiation is reached by limiting drive power instead.
    /// </summary>
    internal double? DriveLimitedResidualDb { get; init; }

    internal Complex[,]? Filter { get; init; }

    internal Signals.Responses? Taps { get; init; }

    /// <summary>With feedback: the ĝ whose sound that filter's references are without.</summary>
    internal Signals.Responses? InternalModel { get; init; }

    internal bool IsLimitInWatts { get; }

    /// <summary>"feedback", "hybrid" or "orders"; null for feedforward control.</summary>
    internal string? Loop { get; }

    /// <summary>For the narrowband controller on audio: each tone's filter.</summary>
    internal Complex[][,]? ToneFilters { get; init; }

    /// <summary>And the factor by which it found each tone's secondary path off its model.</summary>
    internal Complex[]? PathFactors { get; init; }

    /// <summary>In broadband, each listener's third octaves.</summary>
    internal BandLevel[][] ListenerBands { get; init; } = [];

    /// <summary>In narrowband, the error microphones' powers together.</summary>
    internal ListenerLevel? Microphones { get; init; }

    /// <summary>For a narrowband algorithm that shows no filter: the mean covariance of [sources; drives].</summary>
    internal Complex[,]? Covariance { get; init; }

    internal Sound? Sound { get; init; }

    internal Curve? Curve { get; init; }

    /// <summary>For a broadband design: when the second of <see cref="PeakLimitRatio"/> starts.</summary>
    internal double? WorstSecondAt { get; init; }

    /// <summary>The model of the secondary path that a tracking controller ended with.</summary>
    internal Signals.Responses? TrackedPath { get; init; }

    /// <summary>Whether holding the limit in every second kept the drives smaller than the optimum's.</summary>
    internal bool IsRestrained { get; init; }

    /// <inheritdoc cref="Broadband.Playback.RadiationLimiter.Waste"/>
    internal double LimiterWaste { get; init; }

    internal TrustCurve? Trust { get; init; }

    internal Trial[]? Trials { get; init; }

    /// <summary>The share of the trials that diverged; null without trials.</summary>
    internal double? DivergedShare => Trials?.Average(trial => trial.Diverged ? 1.0 : 0);

    /// <summary>The optimum's residual over the region, for a controller that aims there.</summary>
    internal double? OptimumRegionResidualDb { get; init; }

    /// <summary>The optimum's residual at the virtual microphones, for a controller that aims there.</summary>
    internal double? OptimumVirtualResidualDb { get; init; }

    /// <summary>The optimum's change in total power, for a controller that aims at that.</summary>
    internal double? OptimumTotalPowerDb { get; init; }

    /// <summary>In narrowband, the watts behind <see cref="TotalPowerDb"/>.</summary>
    internal PowerChange? TotalPower { get; init; }

    /// <summary>The middle of the band of <see cref="ReboundDb"/>, in hertz.</summary>
    internal double? ReboundHz { get; init; }

    /// <summary>
    /// For a design under a limit on the listeners' rise: what the best filter leaves at its target under other such
    /// limits, in rising order up to the rise with none. In narrowband it is given at the shown frequency only.
    /// </summary>
    internal IReadOnlyList<(double RiseDb, double ResidualDb)>? RiseTradeOff { get; init; }

    /// <summary>The distance from the optimum, in what the controller aims at.</summary>
    internal double? ExcessDb =>
        (TotalPowerDb - OptimumTotalPowerDb)
        ?? (VirtualResidualDb - OptimumVirtualResidualDb)
        ?? (RegionResidualDb - OptimumRegionResidualDb)
        ?? (ResidualDb - OptimumResidualDb);

    /// <summary>The limit in watts, for references of some power.</summary>
    internal double? LimitAt(double referencePower) => IsLimitInWatts ? Limit : Limit * referencePower;

    /// <summary>A copy of the narrowband filter, as [loudspeaker, reference]; null in broadband.</summary>
    public Complex[,]? GetFilter() => (Complex[,]?)Filter?.Clone();

    /// <summary>A copy of the FIR filter, as [loudspeaker, reference, tap]; null in narrowband and for tones.</summary>
    public double[,,]? GetTaps() => Taps?.ToArray();
}

/// <summary>One robustness trial's result.</summary>
internal readonly record struct Trial(double ResidualDb, double RadiationW, bool Diverged)
{
    public IReadOnlyList<ListenerLevel> Listeners { get; init; } = [];

    /// <summary>What C allows for its references; null with no C.</summary>
    public double? LimitW { get; init; }

    /// <summary>As <see cref="ControllerResult.ReboundDb"/>, where that is limited.</summary>
    public double? ReboundDb { get; init; }

    /// <summary>As <see cref="ControllerResult.TotalPowerDb"/>, where that is the cost or a limit.</summary>
    public double? TotalPowerDb { get; init; }
}

/// <summary>A median, with the 5th and 95th percentiles.</summary>
internal readonly record struct Spread(double Low, double Median, double High)
{
    /// <summary>That of one figure of one listener, over the trials that have it.</summary>
    public static Spread Of(
        IEnumerable<IReadOnlyList<ListenerLevel>> trials,
        int listener,
        Func<ListenerLevel, double?> figure
    ) => Of(trials.Select(trial => figure(trial[listener])).OfType<double>());

    public static Spread Of(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Order()];
        double At(double share) =>
            MathNet.Numerics.Statistics.SortedArrayStatistics.QuantileCustom(
                sorted,
                share,
                MathNet.Numerics.Statistics.QuantileDefinition.R7
            );
        return new(At(0.05), At(0.5), At(0.95));
    }
}

/// <summary>
/// Means over successive stretches of a run. Stretch i reaches from Edges[i] to Edges[i + 1], in frames or seconds.
/// </summary>
internal sealed class Curve(double[] edges)
{
    public double[] Edges { get; } = edges;

    /// <summary>NaN where the sources are silent.</summary>
    public double[] ResidualDb { get; } = new double[edges.Length - 1];

    /// <summary>The same over the region; null where that is not known.</summary>
    public double[]? RegionResidualDb { get; private set; }

    /// <summary>And at the virtual microphones.</summary>
    public double[]? VirtualResidualDb { get; private set; }

    public double[] Radiation { get; } = new double[edges.Length - 1];

    public double[] ReferencePower { get; } = new double[edges.Length - 1];

    /// <summary>Takes a stretch's residuals away from the microphones, where it has them.</summary>
    public void Record(int stretch, double? regionDb, double? virtualDb)
    {
        double[]? With(double[]? curve, double? value)
        {
            if (value is double known)
            {
                curve ??= [.. ResidualDb.Select(_ => double.NaN)];
                curve[stretch] = known;
            }

            return curve;
        }

        RegionResidualDb = With(RegionResidualDb, regionDb);
        VirtualResidualDb = With(VirtualResidualDb, virtualDb);
    }

    public void Record(int stretch, Energies sums)
    {
        ResidualDb[stretch] = sums.ResidualDb ?? double.NaN;
        Radiation[stretch] = sums.MeanRadiation;
        ReferencePower[stretch] = sums.Reference / sums.Count;
    }
}

/// <summary>Powers summed over a number of frames or samples.</summary>
internal readonly record struct Energies(
    double Count,
    double Residual,
    double Noise,
    double Radiation,
    double Reference
)
{
    public double MeanRadiation => Math.Max(0, Radiation) / Count;

    public double? ResidualDb => Numerics.Decibels.Ratio(Residual, Noise);

    public static Energies operator +(Energies a, Energies b) =>
        new(
            a.Count + b.Count,
            a.Residual + b.Residual,
            a.Noise + b.Noise,
            a.Radiation + b.Radiation,
            a.Reference + b.Reference
        );
}
