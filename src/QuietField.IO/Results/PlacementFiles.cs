using System.Text.Json;
using QuietField.Acoustics;
using QuietField.IO.Scenarios;
using QuietField.IO.Toml;
using QuietField.Options;
using QuietField.Simulation;
using static QuietField.IO.Results.Summary;

namespace QuietField.IO.Results;

/// <summary>
/// Writes what a placement found: its part of the summary, its tables, and the scenario that it leaves.
/// </summary>
internal static class PlacementFiles
{
    public static void Fields(Utf8JsonWriter json, Placement placement)
    {
        json.WriteStartObject("placement");
        foreach (ChannelKind kind in Choice.Kinds)
        {
            json.WriteStartArray(Choice.Key(kind));
            Array.ForEach(placement.Numbers(kind), json.WriteNumberValue);
            json.WriteEndArray();
        }

        json.WriteString("controller", placement.Controller.Name);
        json.WriteString("judged_at", Domain.WordFor(placement.Judge));
        Number(json, "score_db", placement.ScoreDb);
        Number(json, "perturbed_score_db", placement.PerturbedScoreDb);
        json.WriteBoolean("exhaustive", placement.IsExhaustive);
        json.WriteNumber("tried", placement.Tried);
        json.WriteEndObject();
    }

    public static void WriteTables(ResultSink folder, string prefix, Placement placement)
    {
        ResultFiles.Csv(
            folder,
            prefix + "placement.csv",
            "kind,number,x,y,z",
            from kind in Choice.Kinds
            from channel in placement.Kept[kind]
            let place = PlaceOf(placement.Candidates, kind, channel)
            select (Choice.Key(kind), new double?[] { channel + 1, place?.X, place?.Y, place?.Z })
        );
        ResultFiles.Csv(
            folder,
            prefix + "placement-curve.csv",
            "kind,kept,score_db",
            from curve in placement.Curves
            from point in curve.Points
            select (Choice.Key(curve.Kind), new double?[] { point.Count, point.ScoreDb })
        );
    }

    /// <summary>Where a candidate stands; null if that is not known. A source's own reference stands at it.</summary>
    public static Point? PlaceOf(Scene scene, ChannelKind kind, int channel)
    {
        Rig rig = scene.Rig;
        return kind switch
        {
            ChannelKind.Loudspeakers when rig.Loudspeakers.Length > 0 => rig.Loudspeakers[channel].Position,
            ChannelKind.Microphones when rig.Microphones.Length > 0 => rig.Microphones[channel],
            ChannelKind.References when rig.ReferenceMicrophones.Length > 0 => rig.ReferenceMicrophones[channel],
            ChannelKind.References when rig.Measured is null => rig.Sources[scene.Heard[channel]].Position,
            _ => null,
        };
    }

    /// <summary>
    /// A scenario's tables with <c>[keep]</c> in place of <c>[placement]</c>, and with the limit in the watts at which
    /// the choices were compared.
    /// </summary>
    public static Table Tables(Table root, Placement placement)
    {
        static Node Of<T>(string key, Place place, IEnumerable<T> items)
            where T : notnull => new(key, place, items.Select(item => new Node(key, place, item)).ToList());
        var keep = new Table("keep", root.Place);
        foreach (ChannelKind kind in Choice.Kinds.Where(placement.Plan.Counts.ContainsKey))
        {
            string key = Choice.Key(kind);
            keep.Entries[key] = Of(key, root.Place, placement.Numbers(kind).Select(number => (long)number));
        }

        Table placed = Without(root, "placement");
        placed.Entries.Insert(root.Entries.IndexOf("placement"), "keep", new("keep", root.Place, keep));
        if (placement.HasNewLimit)
        {
            const string Watts = "radiation_watts";
            List<Table> controllers = root.Each("controllers", Limits.Controllers);
            Table own = Without(controllers[placement.Plan.Controller], ControllerReader.LimitKeys);
            own.Entries[Watts] = placement.Controller.LimitSpectrum is { } each
                ? Of(Watts, own.Place, each)
                : new(Watts, own.Place, placement.Controller.Limit);
            controllers[placement.Plan.Controller] = own;
            placed.Entries["controllers"] = Of("controllers", root.Place, controllers);
        }

        return placed;
    }

    private static Table Without(Table table, params string[] keys)
    {
        var rest = new Table(table.Name, table.Place);
        foreach (var (key, node) in table.Entries.Where(entry => !keys.Contains(entry.Key)))
        {
            rest.Entries[key] = node;
        }

        return rest;
    }
}
