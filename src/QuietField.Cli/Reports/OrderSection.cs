using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.Numerics;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.Cli.Reports;

/// <summary>The part of a report that gives each engine order against speed.</summary>
internal static class OrderSection
{
    /// <summary>A speed that changes by less than this share of its highest is drawn against time.</summary>
    private const double SteadyShare = 0.05;

    public static IEnumerable<Block> Of(Outcome outcome)
    {
        if (Overview(outcome) is not { } changes)
        {
            yield break;
        }

        yield return new Heading("Engine orders");
        yield return changes;
        yield return new Paragraph(
            "Each order is measured in windows of half a second that follow the tachometer, so it includes other sound "
                + "within about 1.5 Hz of it. The table is for the last fifth."
        );
        if (outcome.Results.Any(result => result.Orders.Any(order => order.Points.Count > 0)))
        {
            yield return new Picture(Levels(outcome));
        }
    }

    /// <summary>A row for each order; null if there is none.</summary>
    public static Table? Overview(Outcome outcome)
    {
        ControllerResult[] results = [.. outcome.Results.Where(result => result.Orders.Count > 0)];
        IReadOnlyList<string> Row(double order) =>
            [Invariant($"{order}"), .. results.Select(result => Look.Db(Find(result, order)?.ChangeDb))];
        return results.Length == 0
            ? null
            : new(
                ["Order", .. results.Select(result => $"{result.Controller} (dB)")],
                [.. outcome.Scene.Orders.Select(Row)]
            );
    }

    private static OrderLevel? Find(ControllerResult result, double order) =>
        result.Orders.FirstOrDefault(level => level.Order == order);

    private static Figure Levels(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        double[] speeds =
        [
            .. outcome.Results.SelectMany(result => result.Orders).SelectMany(order => order.Points, (_, at) => at.Rpm),
        ];
        bool isSteady = speeds.Max() - speeds.Min() < SteadyShare * speeds.Max();
        double X(OrderPoint point) => isSteady ? point.Seconds : point.Rpm;
        Panel? Draw(double order)
        {
            var tracks = outcome
                .Results.Select((result, controller) => (Find(result, order)?.Points, Controller: controller))
                .Where(track => track.Points is { Count: > 0 })
                .ToArray();
            if (tracks is not [{ Points: { } first }, ..])
            {
                return null;
            }

            return new(
                Invariant($"Order {order}"),
                new(isSteady ? "Time (s)" : "Speed (rpm)"),
                new("Level (dB)"),
                [
                    new(
                        "no control",
                        [.. first.Select(X)],
                        [.. first.Select(at => Decibels.Level(at.Before))],
                        Look.Grey
                    ),
                    .. tracks.Select(track =>
                        Look.Line(
                            scene,
                            track.Controller,
                            track.Points!.Select(X),
                            track.Points!.Select(at => Decibels.Level(at.After))
                        )
                    ),
                ]
            );
        }

        Panel[] panels = [.. scene.Orders.Select(Draw).OfType<Panel>()];
        return new(
            "orders",
            "Each order's mean level at the error microphones, through the whole run.",
            panels,
            Columns: Math.Min(2, panels.Length)
        );
    }
}
