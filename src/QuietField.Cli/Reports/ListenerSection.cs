using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The part of a report that gives the change in level at the listeners.</summary>
internal static class ListenerSection
{
    /// <summary>Beyond this many, bars and names run together, and a row for each floods the screen.</summary>
    public const int MostNamed = 12;

    /// <summary>The share of the space from one listener to the next that its bars fill.</summary>
    private const double BarShare = 0.8;

    /// <summary>The room beside the first and the last listener, in those spaces.</summary>
    private const double EndRoom = 0.6;

    private static readonly Axis Change = new("Change in level (dB)");

    /// <summary>What a client reads first: each neighbour before and after, with all frequencies together.</summary>
    public static IEnumerable<Block> Opening(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        yield return new Heading("What the neighbours hear");
        yield return Overview(outcome);
        yield return new Paragraph(
            "Levels are of the noise and the loudspeakers together, and a negative change is quieter. dB(A) follows "
                + "the ear, which hears low tones less."
                + (scene.Narrowband is { Frequencies.Length: > 1 } ? " All frequencies sound together." : "")
                + (scene.Robustness is null ? "" : " The range holds nine in ten of the trials on imperfect rigs.")
                + (scene.Rig.Measured is null ? "" : " The levels take the measured paths to be in pascals; the changes hold anyway.")
        );
        yield return scene.Listeners.Count > MostNamed
            ? SiteTables.Listeners(outcome) with
            {
                Fold = "Every listener",
            }
            : new Picture(BeforeAndAfter(outcome));
    }

    public static IEnumerable<Block> Details(Outcome outcome)
    {
        yield return new Heading("The neighbours in detail");
        yield return new Picture(Changes(outcome));
        if (outcome.Scene.Listeners.Count <= MostNamed && outcome.Scene.Narrowband is not { Frequencies.Length: 1 })
        {
            yield return new Picture(ListenerSpectra.Of(outcome));
        }
    }

    /// <summary>Every listener if they are few, or else the worst off.</summary>
    public static Table Overview(Outcome outcome) =>
        outcome.Scene.Listeners.Count > MostNamed ? SiteTables.WorstListeners(outcome) : SiteTables.Listeners(outcome);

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
            "The change in unweighted level, noise and anti-noise together. Positive is louder.",
            panels
        );
    }

    private static Figure BeforeAndAfter(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        SiteTotal[] totals = outcome.Totals;
        Axis x = Names(scene);
        List<Series> levels =
        [
            new(
                "no control",
                [.. scene.Listeners.Select((_, n) => (double)n)],
                [.. totals[0].Listeners.Select(level => level.BeforeDba ?? double.NaN)],
                Look.Grey
            )
            {
                Stroke = Stroke.None,
                Marker = Marker.Square,
            },
        ];
        List<Series> changes = [];
        foreach (var (controller, total) in totals.Index())
        {
            Series bars = BarsOf(scene, controller, total.Listeners.Select(level => level.ChangeDba ?? double.NaN));
            Series Whiskers(Func<ListenerLevel, double?> figure, uint color) =>
                Look.Whiskers(
                    bars.X,
                    bars.X.Select((_, n) => Spread.Of(total.Trials ?? [], n, figure))
                        .Select(spread => (spread.Low, spread.High)),
                    color
                );
            double[] after = [.. total.Listeners.Select(level => level.AfterDba ?? double.NaN)];
            levels.Add(bars with { Y = after, BarWidth = null, Stroke = Stroke.None, Marker = Marker.Circle });
            levels.Add(Whiskers(level => level.AfterDba, bars.Color));
            changes.AddRange(bars, Whiskers(level => level.ChangeDba, Look.Ink));
        }

        changes.AddRange(Limits(scene, x.Min!.Value, x.Max!.Value, plan => plan.MaxRiseDba));
        return new(
            "neighbours",
            "Each neighbour's level without control and with it, and the change."
                + (scene.Robustness is null ? "" : " The upright lines hold nine in ten of the trials."),
            [new("Before and after", x, new("Level, dB(A)"), levels), new("Change", x, new("Change in level, dB(A)"), changes)]
        );
    }

    private static Axis Names(Scene scene) =>
        new("Listener", Min: -EndRoom, Max: scene.Listeners.Count - 1 + EndRoom)
        {
            Categories = [.. scene.Listeners.Select(listener => listener.Name)],
        };

    private static Series BarsOf(Scene scene, int controller, IEnumerable<double> values)
    {
        double width = BarShare / scene.Controllers.Count;
        double offset = ((controller + 0.5) * width) - (BarShare / 2);
        Series line = Look.Line(scene, controller, scene.Listeners.Select((_, n) => n + offset), values);
        return line with { BarWidth = width, Stroke = Stroke.Solid };
    }

    private static Panel Bars(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        Axis x = Names(scene);
        IEnumerable<Series> bars = outcome.Shown.Select((result, i) => BarsOf(scene, i, Values(result)));
        return new("", x, Change, [.. bars, .. Limits(scene, x.Min!.Value, x.Max!.Value)]);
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

    private static IEnumerable<Series> Limits(
        Scene scene,
        double from,
        double to,
        Func<ControllerPlan, double?>? limit = null
    ) =>
        scene
            .Controllers.Select(limit ?? (plan => plan.MaxRiseDb))
            .OfType<double>()
            .Distinct()
            .Select(rise => Look.Limit([from, to], [rise, rise]) with { Label = "limit on the rise" });
}
