using QuietField.Broadband;
using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The part of a broadband report that draws the inner signals of the controllers that were traced.</summary>
internal static class TraceSection
{
    /// <summary>A share of 0 is drawn at this level.</summary>
    private const double FloorDb = -60;

    public static IEnumerable<Block> Of(Outcome outcome)
    {
        var traced = outcome.Results.Index().Where(each => each.Item.Trust is { Trace.Count: > 0 }).ToArray();
        if (traced.Length == 0)
        {
            yield break;
        }

        Scene scene = outcome.Scene;
        var time = new Axis("Time (s)", Min: 0, Max: scene.Length);
        Panel Draw(string title, Axis axis, Func<ControllerTrace, double> signal)
        {
            IEnumerable<Series> lines =
                from each in traced
                let trace = each.Item.Trust!.Trace
                select Look.Line(
                    scene,
                    each.Index,
                    trace.Select(point => point.Time),
                    trace.Select(point => signal(point.Signals))
                );
            return new(title, time, axis, [.. lines]) { Events = CurveFigures.ChangeTimes(scene) };
        }

        string[] activities = Enum.GetNames<Activity>();
        var share = new Axis("Share", Min: -0.05, Max: 1.05);
        yield return new Heading("Inside the controller");
        yield return new Picture(
            new(
                "trace",
                "What each controller was doing, and why. The innovation is what its model does not explain, beside "
                    + "the noise. It is the model's own error only while the evidence of a change is above 4.",
                [
                    Draw(
                        "Activity",
                        new("", Min: -0.5, Max: activities.Length - 0.5) { Categories = activities },
                        signals => (int)signals.Activity
                    ),
                    Draw("Innovation", new("Level (dB)"), signals => Decibels(signals.Innovation)),
                    Draw("Evidence of a change", new("Standard deviations"), signals => signals.ChangeScore),
                    Draw("Doubt of the primary path", new("Variance (dB)"), signals =>
                        Decibels(signals.PrimaryUncertainty)
                    ),
                    Draw("Doubt of the secondary path", new("Variance (dB)"), signals =>
                        Decibels(signals.SecondaryUncertainty)
                    ),
                    Draw("Noise at new frequencies", share, signals => signals.Novelty),
                    Draw("Shadow filter", share, signals => signals.ShadowShare),
                    Draw("Power left by limits and muting", share, signals => signals.Gain),
                ]
            )
        );
    }

    private static double Decibels(double share) => Math.Max(FloorDb, 10 * Math.Log10(share));
}
