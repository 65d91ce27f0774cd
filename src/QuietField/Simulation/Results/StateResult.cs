using static System.FormattableString;

namespace QuietField.Simulation;

/// <summary>
/// What a controller achieved in one measured state of its rig. A design plays one filter in every state. A run adapts
/// afresh in each, with the model and the calibration of the first.
/// </summary>
public sealed record StateResult
{
    internal StateResult(string name) => Name = name;

    /// <summary>The state's name.</summary>
    public string Name { get; }

    /// <summary>The residual at the error microphones; infinite for a filter that howls in this state.</summary>
    public double? ResidualDb { get; internal init; }

    /// <summary>The residual at the virtual microphones, where the scenario has them.</summary>
    public double? VirtualResidualDb { get; internal init; }

    /// <summary>For a design: the residual under the filter that is best for all the other states.</summary>
    public double? LeftOutResidualDb { get; internal init; }

    /// <summary>The same at the virtual microphones.</summary>
    public double? LeftOutVirtualResidualDb { get; internal init; }

    /// <summary>The mean radiated power.</summary>
    public double RadiationW { get; internal init; }

    /// <summary>The largest rise of any third octave at the microphones; null in narrowband.</summary>
    public double? ReboundDb { get; internal init; }

    /// <summary>The change in total level at each listener.</summary>
    public IReadOnlyList<double?> ListenerChangeDb { get; internal init; } = [];

    /// <summary>Whether a fixed filter howls in this state, or a running controller had to be restarted.</summary>
    public bool Diverged { get; internal init; }

    /// <summary>With feedback: those of the filter in this state; otherwise null.</summary>
    public LoopMargins? Margins { get; internal init; }

    /// <summary>The state that a result itself is for.</summary>
    internal static StateResult Of(string name, ControllerResult result) =>
        new(name)
        {
            ResidualDb = result.ResidualDb,
            VirtualResidualDb = result.VirtualResidualDb,
            RadiationW = result.RadiationW,
            ReboundDb = result.ReboundDb,
            ListenerChangeDb = result.ListenerChangeDb,
            Margins = result.Margins,
            Diverged = Feedback.Howls(result) || result.Status.Diverged || result.Status.Restarts > 0,
        };

    /// <summary>The warnings for one controller's results: each state that gets louder, or would if left out.</summary>
    internal static IEnumerable<string> Warnings(ControllerPlan plan, ControllerResult[] own)
    {
        bool isVirtual = plan.Target == Target.Virtual;
        bool isPlain =
            plan.Weighting == Broadband.Weighting.Flat && plan.KernelRegularization is null && !plan.AimsAtTotalPower;
        double? AtTarget(double? microphones, double? virtuals) =>
            microphones is double.PositiveInfinity ? microphones
            : isVirtual ? virtuals
            : isPlain ? microphones
            : null;
        string? Worst(IEnumerable<StateResult> states, Func<StateResult, double?> level) =>
            states.MaxBy(level) is { } worst && level(worst) is > Diagnosis.LouderDb and double decibels
                ? $"\"{worst.Name}\" " + (double.IsFinite(decibels) ? Invariant($"{decibels:0.0} dB louder") : "howl")
                : null;
        StateResult[] others = [.. own.SelectMany(result => result.States.Skip(1))];
        if (Worst(others, state => AtTarget(state.ResidualDb, state.VirtualResidualDb)) is { } louder)
        {
            yield return $"{plan.Name} makes the state {louder}.";
        }

        if (Array.Find(others, state => state.Diverged && state.ResidualDb is not double.PositiveInfinity) is { } lost)
        {
            yield return $"{plan.Name} diverged in the state \"{lost.Name}\", which its model does not fit.";
        }

        IEnumerable<StateResult> all = own.SelectMany(result => result.States);
        if (Worst(all, state => AtTarget(state.LeftOutResidualDb, state.LeftOutVirtualResidualDb)) is { } unseen)
        {
            yield return $"{plan.Name}: a filter for the other states alone would make {unseen}, so a state that "
                + "was not measured may get louder too. Measure more states, or tighten the limit.";
        }
    }
}
