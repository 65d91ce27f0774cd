using QuietField.Acoustics;
using QuietField.IO.Text;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>
/// A loudspeaker, microphone, source or listener as the scenario placed it, with the words to name it in a refusal.
/// </summary>
internal sealed record Placed(string Kind, int Number, string? Name, Point Position, Node Node)
{
    public string Label => Name is null ? $"{Kind} {Number}" : $"{Kind} {Number} ({Name})";
}

/// <summary>
/// Reads an array given as <c>positions</c>, <c>rings</c>, <c>lines</c> or a <c>file</c>, or several of them, in the
/// order written.
/// </summary>
internal sealed class ArrayReader(ReadContext context)
{
    /// <summary>An aim shorter than this, in metres, is only the rounding of two equal positions.</summary>
    private const double ShortestAim = 1e-9;

    public static readonly string[] Keys = ["positions", "rings", "lines", "file"];

    private static readonly Dictionary<string, double> Patterns = new()
    {
        ["monopole"] = 0,
        ["subcardioid"] = 0.3,
        ["cardioid"] = 0.5,
        ["supercardioid"] = 0.634,
        ["hypercardioid"] = 0.75,
        ["dipole"] = 1,
    };

    public Placed[] Read(Table? table, string kind, int limit)
    {
        List<Placed> placed = [];
        foreach (Node node in table?.Entries.Values.Where(node => Keys.Contains(node.Key)) ?? [])
        {
            IEnumerable<(string? Name, Point Point, Node Node)> items = node.Key switch
            {
                "positions" => Positions(node).Select(item => ((string?)null, context.Point(item), item)),
                "rings" => node.OneOrMore()
                    .SelectMany(ring => Ring(ring, limit).Select(point => ((string?)null, point, ring))),
                "lines" => node.OneOrMore()
                    .SelectMany(line => Line(line, limit).Select(point => ((string?)null, point, line))),
                _ => ReadContext
                    .Open(node, context.File(node), path => PositionTable.Read(path, context.Warnings))
                    .Select(row => (row.Name, context.Point(row.Coordinates, node), node)),
            };
            foreach (var (name, point, at) in items)
            {
                if (placed.Count == limit)
                {
                    throw at.Error($"there are more {kind}s than the limit of {limit}.");
                }

                placed.Add(new(kind, placed.Count + 1, name, point, at));
            }
        }

        return table is null || placed.Count > 0
            ? [.. placed]
            : throw table.Place.Error($"[{table.Name}] needs positions, rings, lines or file.");
    }

    /// <summary>
    /// Gives each loudspeaker its <c>directivity</c> and <c>aim</c>. Inward is towards the middle of the microphones.
    /// </summary>
    public Radiator[] Radiators(Table? table, Placed[] placed, Placed[] microphones)
    {
        if (table?["directivity"] is not { } directivity)
        {
            table?.Refuse("has no effect without directivity", "aim");
            return [.. placed.Select(one => new Radiator(one.Position))];
        }

        double[] shares =
        [
            .. ForEach(directivity, directivity.OneOrMore(), placed.Length)
                .Select(node => node.Value is string ? Patterns[node.Choice([.. Patterns.Keys])] : node.Number(0, 1)),
        ];
        if (shares.All(share => share == 0) && table["aim"] is null)
        {
            return [.. placed.Select(one => new Radiator(one.Position))];
        }

        Node aim = table.Required("aim");
        Placed[] around = microphones.Length > 0 ? microphones : placed;
        Point middle = around
            .Aggregate(default(Point), (sum, one) => sum.Plus(one.Position))
            .Times(1.0 / around.Length);
        bool isOneVector = aim.Value is List<Node> and [{ Value: long or double }, ..];
        IEnumerable<Node> aims = ForEach(aim, isOneVector ? [aim] : aim.OneOrMore(), placed.Length);
        return [.. aims.Select((node, i) => Aimed(placed[i], shares[i], node, middle))];
    }

    private static List<Node> Positions(Node node) =>
        node.List() is [{ IsList: false }, ..]
            ? throw node.Expected("a list of points such as [[1.0, 0.5], [0.0, 2.0]]")
            : node.OneOrMore();

    private static IEnumerable<Node> ForEach(Node node, List<Node> items, int count) =>
        items switch
        {
            _ when items.Count == count => items,
            [var only] => Enumerable.Repeat(only, count),
            _ => throw node.Error(
                $"{node.Key} has {items.Count} entries for {Words.Count(count, "loudspeaker")}. "
                    + "Give one for all, or one for each."
            ),
        };

    private Radiator Aimed(Placed loudspeaker, double share, Node aim, Point middle)
    {
        Point direction =
            aim.Value is string
                ? middle.Minus(loudspeaker.Position).Times(aim.Choice("inward", "outward") == "inward" ? 1 : -1)
                : context.Point(aim);
        return direction.Length > ShortestAim || share == 0
            ? new Radiator(loudspeaker.Position, share, direction)
            : throw aim.Error(
                $"the aim of {loudspeaker.Label} has no direction: it is zero, "
                    + "or the loudspeaker stands at the middle that it is to face."
            );
    }

    /// <summary>Evenly spaced points, with one at each end.</summary>
    private IEnumerable<Point> Line(Node node, int limit)
    {
        Table line = node.Table().Only("from", "to", "count");
        long count = line.Required("count").Whole(2, limit);
        Point from = context.Point(line.Required("from"));
        Point to = context.Point(line.Required("to"));
        if (from == to)
        {
            throw node.Error("this line's from and to are the same point. Give a single place in positions.");
        }

        // The ends and any constant coordinate stay exact, so that a line along a wall does not leave the room.
        for (int i = 0; i < count - 1; i++)
        {
            yield return from.Plus(to.Minus(from).Times(i / (count - 1.0)));
        }

        yield return to;
    }

    private IEnumerable<Point> Ring(Node node, int limit)
    {
        Table ring = node.Table().Only("count", "radius", "start_degrees", "center");
        long count = ring.Required("count").Whole(1, limit);
        double radius = ring.Required("radius").Positive(1e6);
        double start = ring.Or("start_degrees", 0L).Number(-1e6, 1e6);
        Point center = ring["center"] is { } given ? context.Point(given) : default;
        for (int i = 0; i < count; i++)
        {
            var (sin, cos) = double.SinCosPi((start / 180) + (2.0 * i / count));
            yield return center.Plus(new(radius * cos, radius * sin));
        }
    }
}
