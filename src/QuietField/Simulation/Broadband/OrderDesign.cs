using QuietField.Broadband;
using QuietField.Numerics;
using QuietField.Options;

namespace QuietField.Simulation;

/// <summary>
/// The best filter for an order follows from the paths at its frequency, so there is nothing to learn. A design of
/// orders is therefore a run with an exact model and no guards.
/// </summary>
internal static class OrderDesign
{
    /// <summary>Steady noise is played for this long at most, to find what it makes the loudspeakers radiate.</summary>
    private const double PilotSeconds = 25;

    /// <summary>Each try of a penalty's weight is a run, so it is found only to a hundredth.</summary>
    private const double WeightAccuracy = 0.01;

    /// <summary>The scene whose run is that design.</summary>
    public static Scene Ideal(Scene scene) =>
        scene with
        {
            Model = new(),
            Changes = [],
            Rig = scene.Rig with { Measured = scene.Rig.Measured is { } paths ? paths with { Model = null } : null },
            Controllers = [.. scene.Controllers.Select(Unguarded)],
        };

    /// <summary>A ratio is of the mean that the orders radiate over the run, with no limit of any kind.</summary>
    public static Tuning Tune(BroadbandCase at, ControllerPlan plan, CancellationToken cancellation)
    {
        double Radiation(double weight) => Pilot(at, plan, weight, cancellation).Curve.Radiation.Average();
        return plan.Tune(at.MicrophonePowers(at.Scene.InitialAmplitudes).Sum(), Radiation, watts =>
            Roots.WeightFor(
                Radiation,
                watts,
                at.MicrophonePowers(at.Scene.InitialAmplitudes).Sum() / watts,
                WeightAccuracy
            )
        );
    }

    private static ControllerPlan Unguarded(ControllerPlan plan) =>
        plan with
        {
            Options = plan.Options.With(ControllerOptions.Watch, false).With(ControllerOptions.DriveLimit, null),
        };

    private static Tally Pilot(BroadbandCase at, ControllerPlan plan, double weight, CancellationToken cancellation)
    {
        Option[] limits =
        [
            ControllerOptions.CeilingWatts,
            ControllerOptions.MaxRiseDb,
            ControllerOptions.MaxRiseDba,
            ControllerOptions.MaxTotalRiseDb,
        ];
        ControllerPlan free = Unguarded(plan) with { Method = Method.Penalty };
        free = free with { Options = limits.Aggregate(free.Options, (options, limit) => options.With(limit, null)) };
        StreamingRig rig = at.Known(free) with
        {
            SecondaryPath = at.Rig.AtMicrophones(at.Rig.Initial.Secondary).ToArray(),
        };
        using var controller = new BroadbandController(
            rig,
            free.BroadbandSettings(1, new(0, 0, weight)),
            warmsUp: false
        );
        double Needed(Source source) =>
            source.RunUp is null
                ? Math.Max(PilotSeconds, source.Recording.Length / at.Plan.SampleRate)
                : at.Plan.Seconds;
        BroadbandPlan played = at.Plan with { Seconds = Math.Min(at.Plan.Seconds, at.Scene.Sources.Max(Needed)) };
        var plant = new SimulatedPlant(at, at.Rig.Initial, [], controller.MaxLead);
        var run = new StreamRun(played, plant, controller, at.Rig.Radiation, at.Rig.RadiationReach);
        run.Run(_ => { }, cancellation);
        return run.Tally;
    }
}
