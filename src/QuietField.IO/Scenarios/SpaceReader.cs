using QuietField.Acoustics;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[medium]</c>, <c>[room]</c> and <c>[region]</c>, and checks that everything stands where it can.</summary>
internal sealed class SpaceReader(ReadContext context)
{
    public Space Read(Table root, int dimensionsIfUnstated)
    {
        Table table = root.Section("medium").Only("sound_speed", "density", "ground");
        var medium = new Medium(
            table.Or("sound_speed", 343L).Number(1, 1e5),
            table.Or("density", 1.3).Number(1e-6, 1e6)
        );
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

        return ground is not null ? Space.OverGround(medium)
            : (context.Dimensions ?? dimensionsIfUnstated) == 2 ? Space.FreeField2D(medium)
            : Space.FreeField3D(medium);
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
        Node shape = table.Or(
            "shape",
            extent.Key == "size" ? "box"
                : space.Dimensions == 2 ? "disc"
                : "ball"
        );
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
        if (
            (
                space.Excludes(center.Minus(region.Size.Times(0.5)))
                ?? space.Excludes(center.Plus(region.Size.Times(0.5)))
            ) is
            { } cause
        )
        {
            throw extent.Error($"part of the region {cause}.");
        }

        return radiators.FirstOrDefault(one => region.Contains(one.Position)) is { } inside
            ? throw extent.Error(
                $"{inside.Label} at {inside.Position.Describe(space.Dimensions)} stands in the region, where its field is infinite and cannot be interpolated. Move it, or shrink the region."
            )
            : region;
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
                    $"{radiator.Label} stands on {under.Label}, at {under.Position.Describe(space.Dimensions)}, where its field is infinite. Move one of them."
                );
            }
        }
    }

    private Room Room(Node node, Medium medium)
    {
        Table table = node.Table().Only("size", "corner", "absorption", "reverberation_time", "max_order");
        Point size = context.Point(table.Required("size")),
            corner = table["corner"] is { } given ? context.Point(given) : default;
        if (!(Math.Min(size.X, Math.Min(size.Y, size.Z)) > 0))
        {
            throw table.Required("size").Error("a room needs three sides, each longer than 0.");
        }

        Node walls = table.OneOf("absorption", "reverberation_time")
            ?? throw node.Error("[room] needs absorption or reverberation_time.");
        int? order = (int?)table["max_order"]?.Whole(0, 1_000_000);
        double[] absorption =
            walls.Key == "absorption"
                ? [.. walls.OneOrMore().Select(item => item.Number(0, 1))]
                : [walls.Blame(() => Acoustics.Room.AbsorptionFor(size, walls.Positive(), medium))];
        Room room = walls.Blame(() => new Room(size, absorption, corner, order));
        table.Or("max_order", (long)room.MaxOrder);
        return room;
    }
}
