using QuietField.Acoustics;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads where everything stands, or the paths that were measured between them.</summary>
internal sealed class RigReader(Table root, ReadContext context, RecordingReader? recording)
{
    public (Rig Rig, Region? Region, Listener[] Listeners) Read(List<Table> sourceTables, bool isBroadband)
    {
        var arrays = new ArrayReader(context);
        var spaces = new SpaceReader(context);
        bool isMeasured = root["paths"] is not null;
        root.Refuse("needs [paths.secondary], measured to the same microphones", isMeasured ? [] : ["recording"]);
        Table? Array(string key, params string[] extraKeys) =>
            (isMeasured || key == "listeners" ? root[key] : root.Required(key))
                ?.Table()
                .Only([.. ArrayReader.Keys, .. extraKeys]);
        root.Refuse(
            "cannot be used with measured paths, which give the field at their own microphones only",
            isMeasured ? ["region", "listeners", "room"] : []
        );

        Table? loudspeakerTable = Array("loudspeakers", "directivity", "aim");
        Table? listenerTable = Array("listeners", "names");
        Table? referenceTable = root["references"]?.Table().Only([.. ArrayReader.Keys, "feedback", "neutralize"]);
        referenceTable?.Refuse(
            "has no effect with measured paths; give [paths.reference] and [paths.feedback]",
            isMeasured ? [.. ArrayReader.Keys, "feedback"] : []
        );
        Placed[] loudspeakers = arrays.Read(loudspeakerTable, "loudspeaker", Limits.Loudspeakers);
        Placed[] microphones = arrays.Read(Array("microphones"), "microphone", Limits.Microphones);
        Placed[] listeners = arrays.Read(listenerTable, "listener", Limits.Listeners);
        Placed[] references = arrays.Read(
            isMeasured ? null : referenceTable,
            "reference microphone",
            Limits.References
        );
        Placed[] sources =
        [
            .. sourceTables
                .Select(
                    (table, i) => (Node: isMeasured ? table["position"] : table.Required("position"), Number: i + 1)
                )
                .Where(source => source.Node is not null)
                .Select(source => new Placed("source", source.Number, null, context.Point(source.Node!), source.Node!)),
        ];

        Space space = spaces.Read(root, dimensionsIfUnstated: isMeasured || isBroadband ? 3 : 2);
        if (space.Dimensions == 2 && (isBroadband || (isMeasured && loudspeakers.Length > 0)))
        {
            throw (loudspeakers.FirstOrDefault()?.Node.Place ?? root.Place).Error(
                $"{(isMeasured ? "a measured rig" : "a broadband scene")} is three-dimensional, but the "
                    + "positions have two coordinates. Give each its height."
            );
        }

        SpaceReader.CheckPlaces(
            space,
            [.. loudspeakers, .. sources],
            isMeasured ? [] : [.. microphones, .. listeners, .. references]
        );
        int? Known(Placed[] placed) => placed.Length > 0 ? placed.Length : null;
        var rig = new Rig(
            space,
            arrays.Radiators(loudspeakerTable, loudspeakers, microphones),
            Points(microphones),
            [.. sources.Select(one => new Radiator(one.Position))]
        )
        {
            ReferenceMicrophones = Points(references),
            Measured = isMeasured
                ? new PathsReader(context).Read(
                    root.Required("paths").Table(),
                    Known(loudspeakers),
                    Known(microphones),
                    sourceTables.Count,
                    recording
                )
                : null,
        };
        return (
            rig,
            spaces.Region(root["region"], space, [.. loudspeakers, .. sources]),
            Listeners(listeners, listenerTable?["names"])
        );
    }

    private static Point[] Points(Placed[] placed) => [.. placed.Select(one => one.Position)];

    private static Listener[] Listeners(Placed[] placed, Node? names)
    {
        if (names is not null && names.OneOrMore().Count != placed.Length)
        {
            throw names.Error(
                $"there are {Words.Count(names.OneOrMore().Count, "name")} for "
                    + $"{Words.Count(placed.Length, "listener")}."
            );
        }

        return
        [
            .. placed.Select(
                (one, i) => new Listener(names?.OneOrMore()[i].Text() ?? one.Name ?? one.Label, one.Position)
            ),
        ];
    }
}
