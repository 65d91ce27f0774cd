using QuietField.Cli.Figures;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>Each listener's A-weighted level by third octave or by frequency, all on one scale.</summary>
internal static class ListenerSpectra
{
    /// <summary>The scale reaches this far below the loudest band of all.</summary>
    private const double SpanDb = 50;

    /// <summary>The room above that band.</summary>
    private const double HeadroomDb = 3;

    /// <summary>A third octave's upper edge over its middle (IEC 61260-1, base ten).</summary>
    private static readonly double HalfBand = Math.Pow(10, 1.0 / 20);

    public static Figure Of(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        SiteTotal[] totals = outcome.Totals;
        Series[][] lines = [.. scene.Listeners.Select((_, listener) => Lines(scene, totals, listener))];
        double? top =
            HeadroomDb
            + lines.SelectMany(own => own.SelectMany(line => line.Y)).Where(double.IsFinite).Max(db => (double?)db);
        Axis x = CurveFigures.Frequency with { Log = scene.Broadband is not null };
        var y = new Axis("Level, dB(A)", Min: top - SpanDb, Max: top);
        return new(
            "neighbour-spectra",
            $"Each neighbour's level {(scene.Broadband is null ? "at each frequency" : "in third octaves")}.",
            [.. scene.Listeners.Zip(lines, (listener, own) => new Panel(listener.Name, x, y, own))]
        );
    }

    /// <summary>One listener's spectrum without control, and with each controller.</summary>
    private static Series[] Lines(Scene scene, SiteTotal[] totals, int listener)
    {
        BandLevel[][] bands =
        [
            .. totals.Select(total =>
                total.Bands(listener).Where(band => band.Frequency > 0).OrderBy(band => band.Frequency).ToArray()
            ),
        ];
        Series Line(BandLevel[] own, int controller, Func<ListenerLevel, double?> level)
        {
            Series middles = Look.Line(
                scene,
                controller,
                own.Select(band => band.Frequency),
                own.Select(band => level(band.Level) ?? double.NaN)
            );
            return scene.Broadband is null ? middles with { Marker = Marker.Circle, IsCrowded = true } : Steps(middles);
        }

        // A controller that howls has no bands, so the noise is taken from one that has.
        Series before = Line(bands.MaxBy(own => own.Length)!, 0, level => level.BeforeDba) with
        {
            Label = "no control",
            Color = Look.Grey,
            Stroke = Stroke.Solid,
        };
        return [before, .. bands.Select((own, controller) => Line(own, controller, level => level.AfterDba))];
    }

    /// <summary>Holds each level from one edge of its third octave to the other.</summary>
    private static Series Steps(Series middles) =>
        middles with
        {
            X = [.. middles.X.SelectMany(middle => new[] { middle / HalfBand, middle * HalfBand })],
            Y = [.. middles.Y.SelectMany(level => new[] { level, level })],
        };
}
