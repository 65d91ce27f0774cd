using System.Globalization;
using QuietField.Acoustics;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>
/// Reads <c>[medium]</c>, <c>[room]</c> and <c>[region]</c>, and checks that everything stands where it can.
/// </summary>
internal sealed class SpaceReader(ReadContext context)
{
    /// <summary>Far above what the limit on images allows, so that the room gives the refusal.</summary>
    private const long HighestOrder = 1_000_000;

    /// <summary>In °C. Beyond these it is not weather, and most likely kelvins.</summary>
    private const double Coldest = -100;
    private const double Hottest = 200;

    /// <summary>A density beside a temperature stands, as for a site high above the sea.</summary>
    public static Medium Medium(Table root)
    {
        Table table = root.Section("medium").Only("sound_speed", "density", "temperature", "ground");
        if (table.OneOf("sound_speed", "temperature") is { Key: "temperature" } temperature)
        {
            Medium air = Acoustics.Medium.AirAt(temperature.Number(Coldest, Hottest));
            return air with { Density = table["density"]?.Number(1e-6, 1e6) ?? air.Density };
        }

        return new(table.Or("sound_speed", 343L).Number(1, 1e5), table.Or("density", 1.3).Number(1e-6, 1e6));
    }

    public Space Read(Table root, int dimensionsIfUnstated)
    {
        Medium medium = Medium(root);
        Table table = root.Section("medium");
        Node? ground = table["ground"]?.Flag() == true ? table["ground"] : null;
        if ((ground ?? root["room"]) is { } solid && context.Dimensions == 2)
        {
            throw solid.Error(
                $"a {solid.Key} needs three dimensions, but the positions have two coordinates. Give each its height."
            );
        }

        if (root["room"] is { } room)
        {
            return ground is null
                ? Space.Inside(Room(room, medium), medium)
                : throw ground.Error("a room has a floor of its own, so ground must not be set beside it.");
        }

        if (ground is not null)
        {
            return Space.OverGround(medium);
        }

        int dimensions = context.Dimensions ?? dimensionsIfUnstated;
        return dimensions == 2 ? Space.FreeField2D(medium) : Space.FreeField3D(medium);
    }

    public Region? Region(Node? node, Space space, IEnumerable<Placed> radiators)
    {
        if (node?.Table().Only("center", "size", "radius", "shape") is not { } table)
        {
            return null;
        }

        Point center = context.Point(table.Required("center"));
        Node extent = table.OneOf("size", "radius")
            ?? throw node.Error("[region] needs size (for a box) or radius (for a disc or a ball).");
        string round = space.Dimensions == 2 ? "disc" : "ball";
        Node shape = table.Or("shape", extent.Key == "size" ? "box" : round);
        Region region = extent.Blame(() =>
            (shape.Choice("box", "disc", "ball"), extent.Key) switch
            {
                ("box", "size") => Acoustics.Region.Box(center, context.Point(extent)),
                ("disc", "radius") => Acoustics.Region.Disc(center, extent.Positive(1e6)),
                ("ball", "radius") => space.Dimensions == 3
                    ? Acoustics.Region.Ball(center, extent.Positive(1e6))
                    : throw shape.Error("a ball needs three dimensions; in two, use a disc."),
                _ => throw shape.Error($"a {shape.Text()} cannot be given by its {extent.Key}."),
            }
        );
        Point half = region.Size.Times(0.5);
        if ((space.Excludes(center.Minus(half)) ?? space.Excludes(center.Plus(half))) is { } cause)
        {
            throw extent.Error($"part of the region {cause}.");
        }

        CheckOutside(region, space, radiators, extent);
        return region;
    }

    public static void CheckOutside(Region? region, Space space, IEnumerable<Placed> radiators, Node blame)
    {
        if (radiators.FirstOrDefault(one => region?.Contains(one.Position) == true) is { } inside)
        {
            throw blame.Error(
                $"{inside.Label} at {inside.Position.Describe(space.Dimensions)} stands in the region, "
                    + "where its field is infinite and cannot be interpolated. Move it, or shrink the region."
            );
        }
    }

    public static void CheckPlaces(Space space, Placed[] radiators, Placed[] receivers)
    {
        foreach (Placed one in radiators.Concat(receivers))
        {
            if (space.Excludes(one.Position) is { } cause)
            {
                throw one.Node.Error($"{one.Label} at {one.Position.Describe(space.Dimensions)} {cause}.");
            }
        }

        foreach (Placed radiator in radiators)
        {
            if (
                Array.Find(receivers, receiver => Space.Touches(new(radiator.Position), receiver.Position)) is { } under
            )
            {
                throw radiator.Node.Error(
                    $"{radiator.Label} stands on {under.Label}, at {under.Position.Describe(space.Dimensions)}, "
                        + "where its field is infinite. Move one of them."
                );
            }
        }
    }

    private Room Room(Node node, Medium medium)
    {
        Table table = node.Table().Only("size", "corner", "absorption", "reverberation_time", "max_order");
        Point size = context.Point(table.Required("size"));
        Point corner = table["corner"] is { } given ? context.Point(given) : default;
        if (!(Math.Min(size.X, Math.Min(size.Y, size.Z)) > 0))
        {
            throw table.Required("size").Error("a room needs three sides, each longer than 0.");
        }

        Node walls = table.OneOf("absorption", "reverberation_time")
            ?? throw node.Error("[room] needs absorption or reverberation_time.");
        int? order = (int?)table["max_order"]?.Whole(0, HighestOrder);
        double FromTime(Node time) => time.Blame(() => Acoustics.Room.AbsorptionFor(size, time.Positive(), medium));
        Dictionary<double, double>[] absorption =
            walls.Key == "absorption"
                ? [.. walls.OneOrMore().Select(wall => ByBand(wall, share => share.Number(0, 1)))]
                : [ByBand(walls, FromTime)];
        Room room = walls.Blame(() => Acoustics.Room.ByBand(size, absorption, corner, order));
        return walls.Key == "absorption" ? room : room.FromTime(medium);
    }

    /// <summary>One value for all frequencies, or a table whose keys are the bands' centres in hertz.</summary>
    private static Dictionary<double, double> ByBand(Node node, Func<Node, double> absorption)
    {
        const string Example = "{ 125 = 0.1, 250 = 0.2 }";
        if (node.IsList)
        {
            throw node.Expected($"a number, or a table by band such as {Example}");
        }

        if (node.Value is not Table table)
        {
            return new() { [Acoustics.Room.MiddleBand] = absorption(node) };
        }

        Dictionary<double, double> bands = [];
        foreach (Node band in table.Entries.Values)
        {
            // A bare 31.5 is two keys to TOML, which makes the value a table.
            bool isWhole = int.TryParse(band.Key, NumberStyles.None, CultureInfo.InvariantCulture, out int centre);
            if (!isWhole || centre == 0 || band.Value is Table)
            {
                throw band.Error($"the bands of {node.Key} go by their centres in whole hertz, as in {Example}.");
            }

            if (!bands.TryAdd(centre, absorption(band)))
            {
                throw band.Error($"{node.Key} gives the band at {centre} Hz twice.");
            }
        }

        return bands.Count > 0 ? bands : throw node.Error($"{node.Key} has no bands. Give them as in {Example}.");
    }
}
