using QuietField.Acoustics;
using QuietField.IO.Scenarios;
using QuietField.IO.Toml;
using QuietField.Simulation;

namespace QuietField.Native;

/// <summary>Reads loudspeakers and microphones in their space from options, with the tables of a scenario.</summary>
internal static class Geometry
{
    /// <summary>A complex entry is copied a few times on its way out.</summary>
    private const double BytesPerEntry = 64;

    public static Rig Read(Table options, bool isBroadband)
    {
        var context = new ReadContext("", []);
        var arrays = new ArrayReader(context);
        Table table = Array(options.Required("loudspeakers")).Only([.. ArrayReader.Keys, "directivity", "aim"]);
        Placed[] loudspeakers = arrays.Read(table, "loudspeaker", Limits.Loudspeakers);
        Placed[] microphones = arrays.Read(
            options["microphones"] is { } node ? Array(node).Only(ArrayReader.Keys) : null,
            "microphone",
            Limits.Microphones
        );
        Space space = new SpaceReader(context).Read(options, dimensionsIfUnstated: isBroadband ? 3 : 2);
        if (isBroadband && space.Dimensions == 2)
        {
            throw table.Place.Error("broadband sound is three-dimensional, but the positions have two coordinates.");
        }

        SpaceReader.CheckPlaces(space, loudspeakers, microphones);
        return new(
            space,
            arrays.Radiators(table, loudspeakers, microphones),
            [.. microphones.Select(one => one.Position)],
            []
        );
    }

    public static (Space Space, Region Region, Point[] Microphones) ReadRegion(Table options)
    {
        var context = new ReadContext("", []);
        Table table = Array(options.Required("microphones")).Only(ArrayReader.Keys);
        Placed[] microphones = new ArrayReader(context).Read(table, "microphone", Limits.Microphones);
        var spaces = new SpaceReader(context);
        Space space = spaces.Read(options, dimensionsIfUnstated: 2);
        return (
            space,
            spaces.Region(options.Required("region"), space, [])!,
            [.. microphones.Select(one => one.Position)]
        );
    }

    /// <summary>Frequencies in the order given, for each of which there will be a matrix of some entries.</summary>
    public static double[] Frequencies(Node node, int entries)
    {
        double[] frequencies =
            node.Value is Table
                ? NarrowbandReader.Frequencies(node)
                : [.. node.OneOrMore().Select(item => item.Positive())];
        Require.Memory(BytesPerEntry * entries * frequencies.Length, $"{frequencies.Length} frequencies");
        return frequencies;
    }

    /// <summary>A list of points stands for a table of those positions.</summary>
    private static Table Array(Node node) =>
        node.IsList
            ? new(node.Key, node.Place) { Entries = { ["positions"] = new("positions", node.Place, node.Value) } }
            : node.Table();
}
