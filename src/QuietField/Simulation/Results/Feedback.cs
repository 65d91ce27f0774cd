using System.Collections.Concurrent;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>The sound of the loudspeakers in the references, which whoever plays a filter must know of.</summary>
/// <param name="path">As [reference, loudspeaker, tap], at the controller's rate and with the latency in it.</param>
/// <param name="isSubtracted">Whether the results are for references from which it is subtracted.</param>
internal sealed class Feedback(Responses path, bool isSubtracted)
{
    private readonly ConcurrentDictionary<Responses, double> _gains = new();

    public Responses Path => path;

    public bool IsSubtracted => isSubtracted;

    /// <summary>That of a scene at its start; null if it has none.</summary>
    public static Feedback? Of(Scene scene) =>
        scene.Broadband is { Feedback: true } plan
            ? new(new WorldPaths(scene, new(scene.Rig, plan.Latency)).RenderFeedback()!, plan.Neutralize)
            : null;

    /// <summary>
    /// The largest gain round the loop if nothing is subtracted; null for a result with no FIR filter on the
    /// references.
    /// </summary>
    public double? LoopGain(ControllerResult result) =>
        result.Taps is { } taps && taps.Inputs > (result.InternalModel?.Outputs ?? 0)
            ? _gains.GetOrAdd(taps, _ => new ClosedLoop(taps.Columns(0, path.Outputs), path).Gain())
            : null;

    /// <summary>
    /// Whether a result is that of a design whose loop is unstable, so that its sound grows for ever.
    /// </summary>
    public static bool Howls(ControllerResult result) => result.ResidualDb is double.PositiveInfinity;
}
