using QuietField.Acoustics;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[[changes]]</c>. What a change leaves out stays as the one before it left it.</summary>
internal sealed class ChangeReader(ReadContext context, Scene scene)
{
    /// <summary>So that a change may begin where the one before ends, although 0.1 + 0.2 is above 0.3.</summary>
    private const double Rounding = 1e-9;

    private const string Recorded = "cannot change what [recording] has recorded";

    private static readonly string[] WorldKeys = ["paths", "positions", "sound_speed", "latency"];

    public List<Change> Read(Table root)
    {
        List<Change> changes = [];
        var world = new World(scene.Rig, scene.Broadband?.Latency ?? 0);
        foreach (Table table in root.Each("changes", Limits.Changes).OrderBy(Time))
        {
            bool changesWorld = WorldKeys.Any(key => table[key] is not null);
            world = changesWorld ? Changed(world, table) : world;
            double[] before = changes.LastOrDefault()?.Amplitudes ?? scene.InitialAmplitudes;
            var change = new Change(Time(table), Amplitudes(table, changesWorld) ?? before)
            {
                Over = table["over"]?.Number(0, Limits.Seconds) ?? 0,
                World = changesWorld ? world : null,
            };
            CheckOrder(changes.LastOrDefault(), change, table.Required("at"));
            changes.Add(change);
        }

        return changes;
    }

    /// <summary>Refuses other paths from the sources, whose place a recording takes.</summary>
    public static void RefuseRecorded(Table? paths)
    {
        paths?.Refuse(Recorded, "primary", "reference");
        paths?["virtual"]?.Table().Refuse(Recorded, "primary");
        paths?["listeners"]?.Table().Refuse(Recorded, "primary");
    }

    private static void CheckOrder(Change? last, Change next, Node at)
    {
        if (last?.At == next.At)
        {
            throw at.Error("two changes are at the same time.");
        }

        if (last?.At + last?.Over > next.At + Rounding)
        {
            throw at.Error(
                Invariant($"this change begins before the one at {last!.At} has ended, at {last.At + last.Over}.")
            );
        }
    }

    private double Time(Table table)
    {
        table.Only(["at", "over", "amplitudes", .. WorldKeys]);
        if (scene.IsRecorded)
        {
            table.Refuse(Recorded, "amplitudes", "sound_speed");
            RefuseRecorded(table["paths"]?.Table());
        }

        if (scene.Broadband is not null)
        {
            return table.Required("at").Number(0, Limits.Seconds);
        }

        table.Refuse("applies to [broadband] scenarios only", ["over", .. WorldKeys]);
        return table.Required("at").Whole(0, Limits.Frames);
    }

    private double[]? Amplitudes(Table table, bool isOptional)
    {
        if (table["amplitudes"] is null && scene.Broadband is not null)
        {
            return isOptional
                ? null
                : throw table.Place.Error($"[changes] needs amplitudes, or one of {string.Join(", ", WorldKeys)}.");
        }

        Node node = table.Required("amplitudes");
        return [.. OneForEachSource(node, node.OneOrMore(), "value").Select(SourceReader.Amplitude)];
    }

    private List<Node> OneForEachSource(Node node, List<Node> items, string kind) =>
        items.Count == scene.Sources.Count
            ? items
            : throw node.Error(
                $"{node.Key} has {Words.Count(items.Count, kind)}, but the scenario has "
                    + $"{Words.Count(scene.Sources.Count, "source")}."
            );

    private World Changed(World world, Table table)
    {
        Rig rig = world.Rig;
        if (rig.Measured is null)
        {
            table.Refuse("can replace measured paths only. Change positions, sound_speed or latency", "paths");
        }
        else
        {
            table.Refuse("cannot move measured paths. Give the new ones as [changes.paths.primary]", "positions");
        }

        if (table["sound_speed"] is { } speed)
        {
            double before = rig.Space.Medium.SoundSpeed;
            rig = rig.WithSoundSpeed(speed.Number(before / Rig.LargestSpeedRatio, before * Rig.LargestSpeedRatio));
        }

        if (table["paths"] is { } paths)
        {
            rig = rig with
            {
                Measured = new RigPathsReader(context, scene.Sources.Count).ReadChange(paths.Table(), rig.Measured!),
            };
        }

        if (table["positions"] is { } positions)
        {
            rig = rig with { Sources = Sources(positions, rig) };
        }

        return new(rig, table["latency"]?.Number(0, 1) ?? world.Latency);
    }

    private Radiator[] Sources(Node node, Rig rig)
    {
        // One source's point may stand alone.
        List<Node> points = node.List() is [{ IsList: false }, ..] ? [node] : node.List();
        Placed[] sources =
        [
            .. OneForEachSource(node, points, "point")
                .Select((point, i) => new Placed("source", i + 1, null, context.Point(point), point)),
        ];
        IEnumerable<Placed> Named(string kind, IEnumerable<Point> places) =>
            places.Select((place, i) => new Placed(kind, i + 1, null, place, node));
        Placed[] receivers =
        [
            .. Named("microphone", rig.Microphones),
            .. Named("reference microphone", rig.ReferenceMicrophones),
            .. Named("virtual microphone", rig.VirtualMicrophones),
            .. Named("listener", scene.Listeners.Select(listener => listener.Position)),
        ];
        SpaceReader.CheckPlaces(rig.Space, sources, receivers);
        SpaceReader.CheckOutside(scene.Region, rig.Space, sources, node);
        return [.. sources.Select(source => new Radiator(source.Position))];
    }
}
