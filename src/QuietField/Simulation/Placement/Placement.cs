using static System.FormattableString;

namespace QuietField.Simulation;

/// <summary>
/// The channels that a placement kept, by their numbers from 1 among the candidates, and their score.
/// </summary>
public sealed class Placement
{
    /// <summary>A choice that loses this much to small errors is worth a warning: twice the power.</summary>
    private const double FragileDb = 3;

    internal Placement(Scene candidates, Choice kept, ControllerPlan controller, Judge judge)
    {
        Candidates = candidates;
        Kept = kept;
        Controller = controller;
        Judge = judge;
    }

    /// <summary>The loudspeakers that were kept.</summary>
    public IReadOnlyList<int> Loudspeakers => Numbers(ChannelKind.Loudspeakers);

    /// <summary>The error microphones.</summary>
    public IReadOnlyList<int> Microphones => Numbers(ChannelKind.Microphones);

    /// <summary>The references.</summary>
    public IReadOnlyList<int> References => Numbers(ChannelKind.References);

    /// <summary>
    /// The change in level where the choice is judged, over all frequencies, and over the scenario's states and errors.
    /// </summary>
    public double ScoreDb { get; internal init; }

    /// <summary>The score under small errors of the rig; null for a scenario that has its own, or states.</summary>
    public double? PerturbedScoreDb { get; internal init; }

    internal Scene Candidates { get; }

    internal Choice Kept { get; }

    /// <summary>The controller that it is for, with the limit under which all choices were compared.</summary>
    internal ControllerPlan Controller { get; }

    internal Judge Judge { get; }

    /// <summary>Whether every choice was tried.</summary>
    internal bool IsExhaustive { get; init; }

    internal bool IsCutShort { get; init; }

    /// <summary>How many choices were tried, of any size.</summary>
    internal int Tried { get; init; }

    /// <summary>For each kind that was chosen, the score against the number kept.</summary>
    internal IReadOnlyList<(ChannelKind Kind, (int Count, double ScoreDb)[] Points)> Curves { get; init; } = [];

    internal PlacementPlan Plan => Candidates.Placement!;

    /// <summary>Whether the limit was turned into watts.</summary>
    internal bool HasNewLimit => Controller.LimitKind != Candidates.Controllers[Plan.Controller].LimitKind;

    /// <summary>What the score is a change of, to follow "the".</summary>
    internal string Level =>
        Judge == Judge.TotalPower
            ? "total radiated power"
            : (
                Candidates.Broadband is null || Controller.Weighting == Broadband.Weighting.Flat
                    ? "level "
                    : "weighted level "
            ) + Where;

    private string Where =>
        Judge switch
        {
            Judge.Region => "in the region",
            Judge.Virtual => "at the virtual microphones",
            _ when Plan.Counts.ContainsKey(ChannelKind.Microphones) => "at all the candidate microphones",
            _ => "at the error microphones",
        };

    /// <summary>What the score is, how it was found, and how fragile it is.</summary>
    internal IEnumerable<string> Account
    {
        get
        {
            string[] over =
            [
                .. Candidates.States.Count > 0 ? [$"all {Candidates.States.Count} states"] : (string[])[],
                .. Candidates.Robustness is null ? (string[])[] : ["the errors of [robustness]"],
            ];
            yield return Invariant($"With this choice, {Controller.Name} changes the {Level} by {ScoreDb:0.0} dB")
                + (over.Length == 0 ? "" : $", as the mean over {string.Join(" and ", over)}")
                + (
                    IsExhaustive
                        ? ". Every choice was tried."
                        : $". It is the best of a search through {Tried} choices."
                );
            if (PerturbedScoreDb is not null && !IsFragile)
            {
                yield return Fragility;
            }

            if (HasNewLimit)
            {
                yield return "So that all choices may radiate alike, the limit was turned into the watts that it "
                    + "stands for with every candidate in use. The written scenario has those as radiation_watts.";
            }

            if (Controller.Target == Target.Virtual && Plan.Counts.ContainsKey(ChannelKind.Microphones))
            {
                yield return "The best filter for virtual microphones does not depend on the error microphones. Those "
                    + "kept are the ones at which cancelling the noise leaves the least at the virtual ones.";
            }
        }
    }

    internal IEnumerable<string> Warnings
    {
        get
        {
            if (IsFragile)
            {
                yield return $"The choice is fragile. {Fragility} "
                    + "Give [robustness] or [[states]] for one that is less so.";
            }

            if (IsCutShort)
            {
                yield return "The search had no effort left for a second start. A higher effort in [placement] may "
                    + "find a better choice.";
            }
        }
    }

    private bool IsFragile => PerturbedScoreDb > ScoreDb + FragileDb;

    private string Fragility
    {
        get
        {
            Robustness errors = SmallErrors(Candidates.Rig);
            return Invariant(
                    $"With errors of {errors.GainDb} dB and {double.RadiansToDegrees(errors.Phase):0}° in each "
                )
                + Invariant(
                    $"loudspeaker, {(errors.Position > 0 ? $"{100 * errors.Position} cm in each position, " : "")}"
                )
                + Invariant($"and {errors.SoundSpeed} m/s in the speed of sound, the same filter ")
                + (
                    double.IsFinite(PerturbedScoreDb!.Value) ? Invariant($"gives {PerturbedScoreDb:0.0} dB.") : "howls."
                );
        }
    }

    /// <summary>
    /// What a carefully built rig is off by: the tolerance of matched drivers, a tape measure, and 2 °C.
    /// </summary>
    internal static Robustness SmallErrors(Rig rig) =>
        new(Trials: 32, GainDb: 0.5, double.DegreesToRadians(3), Position: rig.Measured is null ? 0.01 : 0)
        {
            SoundSpeed = 1,
        };

    internal int[] Numbers(ChannelKind kind) => [.. Kept[kind].Select(channel => channel + 1)];
}
