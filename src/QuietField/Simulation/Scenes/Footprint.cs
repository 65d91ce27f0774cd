using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// Estimates a scene's memory, since sizes that are each within their limit can still be too much together.
/// </summary>
internal static class Footprint
{
    /// <summary>Refuses a scene that cannot fit, before any work is done.</summary>
    public static Scene Checked(Scene scene)
    {
        if (scene.Narrowband is not { } plan)
        {
            Require.Memory(Broadband(scene, 2.0 * scene.Broadband!.Taps), "These numbers of channels and taps");
            return scene;
        }

        // What is kept of each controller at each frequency, with its share of the summary.
        double each =
            3000
            + (24.0 * Timeline.Edges(scene, plan).Length)
            + (64.0 * scene.Rig.LoudspeakerCount * scene.ReferenceCount)
            + ((80.0 + (56 * scene.Listeners.Count)) * (scene.Robustness?.Trials ?? 0))
            + (400.0 * scene.Rig.LoudspeakerCount)
            + (900.0 * scene.Listeners.Count);
        Require.Memory(
            each * plan.Frequencies.Length * scene.Controllers.Count,
            "The results of so many frequencies, controllers and trials"
        );
        return scene;
    }

    public static double Broadband(Scene scene, double samples) =>
        SpectralModel.Bytes(
            Loudspeakers(scene),
            scene.Rig.MicrophoneCount * Math.Max(1, scene.States.Count),
            Math.Max(scene.InputCount, scene.Sources.Count),
            RealFft.SizeFor(samples)
        );

    /// <summary>
    /// For a narrowband scene, in which a thread holds a register's worth of square matrices several times over.
    /// </summary>
    public static Execution Fit(Scene scene, Execution execution) =>
        execution with
        {
            Workers = Fit(
                execution.Workers,
                1200 * Math.Pow(scene.Rig.LoudspeakerCount + (scene.Rig.MicrophoneCount / 2.0), 2)
            ),
        };

    /// <summary>A placement designs for only as many loudspeakers as it keeps.</summary>
    public static int Loudspeakers(Scene scene) =>
        scene.Placement?.Counts.GetValueOrDefault(ChannelKind.Loudspeakers) is > 0 and int kept
            ? kept
            : scene.Rig.LoudspeakerCount;

    /// <summary>No more threads than there is memory for.</summary>
    public static Workers Fit(Workers workers, double bytesEach) =>
        workers with
        {
            Threads = (int)Math.Clamp(Limits.JobBytes / bytesEach, 1, workers.Threads),
        };
}
