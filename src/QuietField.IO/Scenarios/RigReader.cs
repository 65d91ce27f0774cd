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
            (isMeasured || key is "listeners" or "virtual_microphones" ? root[key] : root.Required(key))
                ?.Table()
                .Only([.. ArrayReader.Keys, .. extraKeys]);
        if (isMeasured)
        {
            RefuseUnmeasured();
        }

        Table? loudspeakerTable = Array("loudspeakers", "directivity", "aim");
        Table? listenerTable = Array("listeners", "names");
        Table? referenceTable = root["references"]?.Table().Only([.. ArrayReader.Keys, "feedback", "neutralize"]);
        referenceTable?.Refuse(
            "has no effect with measured paths; give [paths.reference] and [paths.feedback]",
            isMeasured ? [.. ArrayReader.Keys, "feedback"] : []
        );
        Placed[] loudspeakers = arrays.Read(loudspeakerTable, "loudspeaker", Limits.Loudspeakers);
        Placed[] microphones = arrays.Read(Array("microphones"), "microphone", Limits.Microphones);
        Placed[] virtuals = arrays.Read(Array("virtual_microphones"), "virtual microphone", Limits.Microphones);
        Placed[] listeners = arrays.Read(isMeasured ? null : listenerTable, "listener", Limits.Listeners);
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
        InputException NeedsHeights() =>
            (loudspeakers.Concat(microphones).FirstOrDefault()?.Node.Place ?? root.Place).Error(
                $"{(isMeasured ? "a measured rig" : "a broadband scene")} is three-dimensional, but the "
                    + "positions have two coordinates. Give each its height."
            );
        if (space.Dimensions == 2 && isBroadband)
        {
            throw NeedsHeights();
        }

        SpaceReader.CheckPlaces(
            space,
            [.. loudspeakers, .. sources],
            isMeasured ? [] : [.. microphones, .. virtuals, .. listeners, .. references]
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
            VirtualMicrophones = Points(virtuals),
            Measured = isMeasured
                ? new RigPathsReader(context, sourceTables.Count).Read(
                    root.Required("paths").Table(),
                    Known(loudspeakers),
                    Known(microphones),
                    recording
                )
                : null,
        };

        // Frequency responses may come from a model in two dimensions, but impulse responses do not.
        bool usesPositions = loudspeakers.Length > 0 || root["region"] is not null;
        if (space.Dimensions == 2 && usesPositions && rig.Measured is { Secondary.IsSampled: true })
        {
            throw NeedsHeights();
        }

        if (root["radiation"] is { } radiation)
        {
            root["paths"]?.Table().Refuse("cannot be used with [radiation], as both give A", "surface");
            rig = rig with
            {
                GivenRadiation = new RadiationReader(context, radiation.Table()).Read(rig.LoudspeakerCount),
            };
        }

        if (rig.Measured?.Listeners is { } measured)
        {
            Node paths = root.Required("paths");
            listeners =
            [
                .. Enumerable.Range(1, measured.Count).Select(n => new Placed("listener", n, null, default, paths)),
            ];
        }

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

    /// <summary>Refuses what needs the field at places to which no path was measured.</summary>
    private void RefuseUnmeasured()
    {
        const string Reason = "cannot be used with measured paths, which give the field at their own microphones only";
        root.Refuse(Reason, "room");
        root.Refuse($"{Reason}. Give [paths.virtual.secondary] and [paths.virtual.primary]", "virtual_microphones");
        if (root.Required("paths").Table()["listeners"] is null)
        {
            root.Refuse($"{Reason}. Give [paths.listeners.secondary] and [paths.listeners.primary]", "listeners");
        }

        root["listeners"]
            ?.Table()
            .Refuse("has no effect on measured listeners, which take only names", ArrayReader.Keys);
        if (root["microphones"] is null)
        {
            root.Refuse("needs the positions of [microphones], between which the field is interpolated", "region");
        }
    }
}
