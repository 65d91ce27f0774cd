using QuietField.Broadband;
using QuietField.IO.Live;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>
/// Makes the state of a controller that plays the best filter for the recorded noise. It then cancels from the first
/// moment, even where xruns keep it from learning.
/// </summary>
internal static class DesignedStart
{
    /// <summary>
    /// The design takes the references to have white noise this far down. It would otherwise have gains of 20 dB and
    /// more where the recording is empty, for any later sound there to meet. Adaptation wins back what this costs.
    /// </summary>
    private const double FloorDb = 30;

    /// <summary>The state for the paths as they are now, under some C.</summary>
    public static byte[] State(
        LiveScenario scenario,
        Forecast forecast,
        RigPaths paths,
        double limit,
        CancellationToken cancellation
    )
    {
        ControllerPlan plan = scenario.Controller;
        Scene scene = RecordedScene.Of(scenario, forecast.Noise, paths.Secondary) with { SnrDb = FloorDb };
        var job = new BroadbandJob(scene, new(new(1, cancellation)));
        Tuning tuning = forecast.Tuning with { Limit = limit };
        Responses taps = job.Problem(ProblemKind.Of(plan)).Optimum(plan, tuning).Taps;
        return Playing(scenario, taps, paths, limit);
    }

    /// <summary>The same for some other filter.</summary>
    public static byte[] Playing(LiveScenario scenario, Responses taps, RigPaths paths, double limit)
    {
        using var controller = new BroadbandController(
            scenario.StreamingRig with
            {
                SecondaryPath = paths.Secondary.ToArray(),
                FeedbackPath = null,
            },
            scenario.Settings with
            {
                Limit = limit,
            },
            warmsUp: false
        );
        controller.SetFilter(taps.ToArray());
        using var state = new MemoryStream();
        controller.SaveState(state);
        return state.ToArray();
    }
}
