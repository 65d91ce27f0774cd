using QuietField.Broadband;
using QuietField.IO.Live;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>
/// A controller for a rig that has been measured. An FIR one starts from the best filter for the recorded noise, so it
/// cancels from the first moment, even where xruns keep it from learning.
/// </summary>
internal sealed class DesignedStart
{
    /// <summary>
    /// The design takes the references to have white noise this far down. It would otherwise have gains of 20 dB and
    /// more where the recording is empty, for any later sound there to meet. Adaptation wins back what this costs.
    /// </summary>
    private const double FloorDb = 30;

    private readonly LiveScenario _scenario;
    private readonly Forecast _forecast;
    private readonly BroadbandJob _job;

    /// <summary>For the paths as they are now.</summary>
    public DesignedStart(LiveScenario scenario, Forecast forecast, RigPaths paths, CancellationToken cancellation)
    {
        _scenario = scenario;
        _forecast = forecast;
        ControllerPlan plan = scenario.Controller;
        Scene scene = RecordedScene.Of(scenario, forecast.Noise, paths) with { SnrDb = FloorDb };
        _job = new(scene, new(new(1, cancellation)));
        StreamingRig known = _job.Case.Rig.Known(plan);
        Plan = LinkPlan.Of(scenario) with
        {
            Rig = scenario.StreamingRig with
            {
                SecondaryPath = paths.Secondary.ToArray(),
                ErrorWeight = known.ErrorWeight,
                VirtualMicrophones = known.VirtualMicrophones,
                Listeners = known.Listeners,
            },
            Tones = forecast.Tones is { } tones
                ? new(tones, plan.SettingsIn(scene), plan.Weighting, plan.LimitWindow, forecast.Tuning.Limit)
                : null,
        };
    }

    /// <summary>What a link needs to build it.</summary>
    public LinkPlan Plan { get; }

    /// <summary>
    /// The state that plays the best filter under some C; null for tones and orders, which find theirs in a moment.
    /// </summary>
    public byte[]? Best(double limit)
    {
        ControllerPlan plan = _scenario.Controller;
        Responses? taps = plan is { Tones: null, Orders: null }
            ? _job.Problem(ProblemKind.Of(plan)).Optimum(plan, _forecast.Tuning.At(limit)).Taps
            : null;
        _job.DropProblem();
        return taps is null ? null : Playing(taps, limit);
    }

    /// <summary>
    /// The state that plays some filter. It holds no paths, so it goes on with whichever it is given.
    /// </summary>
    public byte[] Playing(Responses taps, double limit)
    {
        using var controller = new BroadbandController(
            Plan.Rig with
            {
                FeedbackPath = null,
            },
            Plan.Settings with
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
