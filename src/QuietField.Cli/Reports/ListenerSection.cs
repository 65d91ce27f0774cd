using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The part of a report that gives the change in level at the listeners.</summary>
internal static class ListenerSection
{
    /// <summary>Beyond this many, bars and names run together, and a row for each floods the screen.</summary>
    private const int MostNamed = 12;

    /// <summary>The share of the space from one listener to the next that its bars fill.</summary>
    private const double BarShare = 0.8;

    /// <summary>The room beside the first and the last listener, in those spaces.</summary>
    private const double EndRoom = 0.6;

    private static readonly Axis Change = new("Change in level (dB)");

    public static IEnumerable<Block> Of(Outcome outcome)
    {
        yield return new Heading("What the neighbours hear");
        yield return Overview(outcome);
        yield return new Picture(Changes(outcome));
        if (outcome.Scene.Listeners.Count > MostNamed)
        {
            yield return Tables.Listeners(outcome) with
            {
                Fold = "Every listener",
            };
        }
    }

    /// <summary>Every listener if they are few, or else the worst off.</summary>
    public static Table Overview(Outcome outcome) =>
        outcome.Scene.Listeners.Count > MostNamed ? Tables.WorstListeners(outcome) : Tables.Listeners(outcome);

    public static Figure Changes(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        Panel each = scene.Listeners.Count > MostNamed ? Lines(outcome) : Bars(outcome);
        List<Panel> panels = [each with { Title = $"At each listener{Look.At(outcome)}" }];
        if (scene.Narrowband is { Frequencies: { Length: > 1 } frequencies })
        {
            Series[] worst = CurveFigures.AgainstFrequency(outcome, result => result.ListenerChangeDb.Max());
            Series[] series = [.. worst, .. Limits(scene, frequencies.Min(), frequencies.Max())];
            panels.Add(new("At the worst-off listener", CurveFigures.Frequency, Change, series));
        }

        return new(
            "listeners",
            "The change in total level, noise and anti-noise together. Positive is louder.",
            panels
        );
    }

    private static Panel Bars(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        double width = BarShare / scene.Controllers.Count;
        double end = scene.Listeners.Count - 1 + EndRoom;
        Series BarsOf(ControllerResult result, int controller)
        {
            double offset = ((controller + 0.5) * width) - (BarShare / 2);
            Series line = Look.Line(scene, controller, scene.Listeners.Select((_, n) => n + offset), Values(result));
            return line with { BarWidth = width, Stroke = Stroke.Solid };
        }

        var x = new Axis("Listener", Min: -EndRoom, Max: end)
        {
            Categories = [.. scene.Listeners.Select(listener => listener.Name)],
        };
        return new("", x, Change, [.. outcome.Shown.Select(BarsOf), .. Limits(scene, -EndRoom, end)]);
    }

    private static Panel Lines(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        double[] numbers = [.. scene.Listeners.Select((_, n) => n + 1.0)];
        IEnumerable<Series> lines = outcome.Shown.Select(
            (result, i) =>
                Look.Line(scene, i, numbers, Values(result)) with
                {
                    Marker = Marker.Circle,
                    IsCrowded = true,
                }
        );
        return new("", new("Listener's number"), Change, [.. lines, .. Limits(scene, 1, numbers[^1])]);
    }

    private static IEnumerable<double> Values(ControllerResult result) =>
        result.ListenerChangeDb.Select(change => change ?? double.NaN);

    private static IEnumerable<Series> Limits(Scene scene, double from, double to) =>
        scene
            .Controllers.Select(plan => plan.MaxRiseDb)
            .OfType<double>()
            .Distinct()
            .Select(rise => Look.Limit([from, to], [rise, rise]) with { Label = "max_rise_db" });
}
