using QuietField.Acoustics;
using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.IO.Results;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>
/// The part of a report that gives a placement's choice, and what other numbers of channels would give.
/// </summary>
internal static class PlacementSection
{
    /// <summary>The candidates that were not kept stay in the background.</summary>
    private const uint Pale = 0xBBBBBB;

    /// <summary>More numbers than this along an axis would run into each other.</summary>
    private const int MostTicks = 20;

    public static IEnumerable<Block> Of(Outcome outcome)
    {
        if (outcome.Placement is not { } placement)
        {
            yield break;
        }

        yield return new Heading("The choice");
        yield return new Paragraph(
            string.Join(" ", placement.Account)
                + " The rest of this report is the design for it, in which the channels that were kept count from 1."
        );
        yield return Kept(placement);
        yield return new Picture(Places(placement));
        yield return new Picture(Curves(placement));
    }

    /// <summary>A row for each channel that was chosen.</summary>
    public static Table Kept(Placement placement)
    {
        Scene scene = placement.Candidates;
        var rows = (
            from kind in Chosen(placement)
            from channel in placement.Kept[kind]
            select (Kind: kind, Channel: channel, Place: PlacementFiles.PlaceOf(scene, kind, channel))
        ).ToArray();
        int axes = rows.Any(row => row.Place is not null) ? scene.Rig.Space.Dimensions : 0;
        IEnumerable<string> Coordinates(Point? place) =>
            new[] { place?.X, place?.Y, place?.Z }.Take(axes).Select(value => Look.Format(value, "0.000;-0.000;0.000"));
        return new(
            ["Kept", "Number", .. "xyz".Take(axes).Select(axis => $"{axis} (m)")],
            [
                .. rows.Select(
                    IReadOnlyList<string> (row) =>
                        [
                            Singular(row.Kind)
                                + (placement.Plan.Fixed[row.Kind].Contains(row.Channel) ? " (fixed)" : ""),
                            $"{row.Channel + 1}",
                            .. Coordinates(row.Place),
                        ]
                ),
            ]
        );
    }

    private static IEnumerable<ChannelKind> Chosen(Placement placement) =>
        Choice.Kinds.Where(placement.Plan.Counts.ContainsKey);

    private static string Singular(ChannelKind kind) => Choice.Key(kind)[..^1];

    private static Series Marks(string label, IEnumerable<(double X, double Y)> points, Marker marker, uint color) =>
        new(label, [.. points.Select(point => point.X)], [.. points.Select(point => point.Y)], color)
        {
            Stroke = Stroke.None,
            Marker = marker,
        };

    private static Figure Places(Placement placement)
    {
        Scene scene = placement.Candidates;
        Choice all = Choice.All(scene);
        Panel Of(ChannelKind kind)
        {
            bool hasPlaces = PlacementFiles.PlaceOf(scene, kind, 0) is not null;
            (double X, double Y) At(int channel) =>
                PlacementFiles.PlaceOf(scene, kind, channel) is { } place ? (place.X, place.Y) : (channel + 1, 0);
            int[] kept = placement.Kept[kind];
            int[] mandatory = placement.Plan.Fixed[kind];
            Series[] marks =
            [
                Marks("candidate", all[kind].Except(kept).Select(At), Marker.Circle, Pale) with
                {
                    IsCrowded = true,
                },
                Marks("kept", kept.Except(mandatory).Select(At), Marker.Circle, Look.Channel(0)),
                Marks("fixed", mandatory.Select(At), Marker.Square, Look.Channel(2)),
            ];
            Panel panel = hasPlaces
                ? PlanFigures.Around(scene.Keep(placement.Kept), kind, [.. all[kind].Select(At)])
                : new(
                    "",
                    new("Number", Min: 0, Max: all[kind].Length + 1),
                    new("", Min: -1, Max: 1) { Categories = [""] },
                    []
                );
            return panel with
            {
                Title = $"{kept.Length} of {all[kind].Length} {Choice.Key(kind)}",
                Series = [.. panel.Series, .. marks.Where(series => series.X.Length > 0)],
                Names =
                [
                    .. from channel in kept
                    group channel + 1 by At(channel) into spot
                    select new PointName(spot.Key.X, spot.Key.Y, string.Join(", ", spot)),
                ],
            };
        }

        Panel[] panels = [.. Chosen(placement).Select(Of)];
        return new(
            "placement",
            "The candidates, and the numbers of those that were kept.",
            panels,
            Math.Min(2, panels.Length)
        );
    }

    private static Figure Curves(Placement placement)
    {
        Panel Of((ChannelKind Kind, (int Count, double ScoreDb)[] Points) curve)
        {
            (double, double)[] points = [.. curve.Points.Select(point => ((double)point.Count, point.ScoreDb))];
            int kept = placement.Kept[curve.Kind].Length;
            var counts = new Axis(
                $"Number of {Choice.Key(curve.Kind)}",
                Min: curve.Points[0].Count - 0.5,
                Max: curve.Points[^1].Count + 0.5
            )
            {
                Categories =
                    curve.Points[^1].Count > MostTicks
                        ? null
                        : [.. Enumerable.Range(0, curve.Points[^1].Count + 1).Select(count => $"{count}")],
            };
            return new(
                $"The {placement.Level}",
                counts,
                new("Change (dB)"),
                [
                    Marks("best found", points, Marker.Circle, Look.Channel(2)) with
                    {
                        Stroke = Stroke.Solid,
                    },
                    Marks("the choice", points.Where(point => point.Item1 == kept), Marker.Ring, Look.Channel(0)),
                ]
            );
        }

        return new(
            "placement-curve",
            "The score against the number kept, under the same limits. The search spends less on the other numbers, "
                + "so they may do better than is shown.",
            [.. placement.Curves.Select(Of)],
            Math.Min(2, placement.Curves.Count)
        );
    }
}
