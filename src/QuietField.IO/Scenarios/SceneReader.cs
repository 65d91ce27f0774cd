using QuietField.Acoustics;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Turns a scenario's tables into a scene, refusing whatever cannot be run.</summary>
internal sealed class SceneReader(Table root, ReadContext context)
{
    public const long Format = 1;

    public Scene Read(string defaultTitle)
    {
        if (root.Or("format", Format).Whole(1, long.MaxValue) > Format)
        {
            throw root.Required("format").Error($"this scenario has format {root.Required("format").Value}, but this release reads up to format {Format}. Install a newer one.");
        }

        root.Only("format", "title", "medium", "room", "loudspeakers", "microphones", "sources", "listeners", "region", "sensors", "model", "narrowband", "changes", "controllers", "robustness", "report");
        var arrays = new ArrayReader(context);
        var spaces = new SpaceReader(context);
        Table loudspeakerTable = root.Required("loudspeakers").Table().Only([.. ArrayReader.Keys, "directivity", "aim"]);
        Placed[] loudspeakers = arrays.Read(loudspeakerTable, "loudspeaker", Limits.Loudspeakers);
        Placed[] microphones = arrays.Read(root.Required("microphones").Table().Only(ArrayReader.Keys), "microphone", Limits.Microphones);
        Table? listenerTable = root["listeners"]?.Table().Only([.. ArrayReader.Keys, "names"]);
        Placed[] listeners = arrays.Read(listenerTable, "listener", Limits.Listeners);
        List<Table> sourceTables = root.Each("sources", Limits.References);
        Source[] sources = [.. sourceTables.Select(Source)];
        Placed[] placedSources = [.. sourceTables.Select((table, i) => new Placed("source", i + 1, null, context.Point(table.Required("position")), table.Required("position")))];
        if (!sources.Any(source => source.IsReference && source.Amplitude > 0))
        {
            throw (root["sources"]?.Place ?? root.Place).Error("the scenario needs at least one [[sources]] that has a reference and an amplitude above 0.");
        }

        Space space = spaces.Read(root, dimensionsIfUnstated: 2);
        SpaceReader.CheckPlaces(space, [.. loudspeakers, .. placedSources], [.. microphones, .. listeners]);
        Region? region = spaces.Region(root["region"], space, [.. loudspeakers, .. placedSources]);
        var rig = new Rig(space, arrays.Radiators(loudspeakerTable, loudspeakers, microphones), [.. microphones.Select(one => one.Position)], [.. placedSources.Select(one => new Radiator(one.Position))]);

        Table sensors = root.Section("sensors").Only("snr_db", "seed");
        Table? report = root["report"]?.Table().Only("frequency", "map_points", "map_height");
        ControllerPlan[] controllers = ControllerReader.Read(root, rig.LoudspeakerCount, sources.Count(source => source.IsReference), region is not null);
        return new(root.Or("title", defaultTitle).Text(), rig, sources, controllers)
        {
            SnrDb = sensors["snr_db"] is { Value: not double.PositiveInfinity } snr ? snr.Number(-100, 400) : null,
            Seed = sensors.Or("seed", 1L).Whole(0, long.MaxValue),
            Region = region,
            Listeners = Listeners(listeners, listenerTable?["names"]),
            Changes = Changes(sources.Length),
            Model = Model(rig.LoudspeakerCount),
            Robustness = Robustness(),
            Narrowband = NarrowbandReader.Read(root.Required("narrowband").Table(), report?["frequency"]),
            Map = new((int?)report?["map_points"]?.Whole(16, Limits.MapPoints), MapHeight(report?["map_height"], space)),
        };
    }

    private static double? MapHeight(Node? node, Space space) =>
        node is not null && space.Excludes((space.Room?.Corner ?? default) with { Z = node.Number(-1e6, 1e6) }) is { } cause ? throw node.Error($"the map's plane {cause}.") : node?.Number();

    private static Source Source(Table table)
    {
        table.Only("position", "amplitude", "signal", "phase_degrees", "reference");
        Signal signal = table.Or("signal", "tone").Choice("tone", "noise") == "tone" ? Signal.Tone : Signal.Noise;
        if (signal != Signal.Tone)
        {
            table.Refuse("applies to tones only", "phase_degrees");
        }

        return new(signal, Amplitude(table.Or("amplitude", 1L)), double.DegreesToRadians(table["phase_degrees"]?.Number() ?? 0)) { IsReference = table["reference"]?.Flag() ?? true };
    }

    private static double Amplitude(Node node) => node.Number(0) == 0 ? 0 : node.Positive();

    private static Listener[] Listeners(Placed[] placed, Node? names)
    {
        if (names is not null && names.OneOrMore().Count != placed.Length)
        {
            throw names.Error($"there are {Words.Count(names.OneOrMore().Count, "name")} for {Words.Count(placed.Length, "listener")}.");
        }

        return [.. placed.Select((one, i) => new Listener(names?.OneOrMore()[i].Text() ?? one.Name ?? one.Label, one.Position))];
    }

    private List<Change> Changes(int sources)
    {
        List<Change> changes = [];
        HashSet<double> times = [];
        foreach (Table table in root.Each("changes", Limits.Changes))
        {
            Node at = table.Only("at", "amplitudes").Required("at"), amplitudes = table.Required("amplitudes");
            changes.Add(new(at.Whole(0, Limits.Frames), [.. amplitudes.OneOrMore().Select(Amplitude)]));
            if (changes[^1].Amplitudes.Length != sources)
            {
                throw amplitudes.Error($"amplitudes has {Words.Count(changes[^1].Amplitudes.Length, "value")}, but the scenario has {Words.Count(sources, "source")}.");
            }

            if (!times.Add(changes[^1].At))
            {
                throw at.Error("two changes are at the same time.");
            }
        }

        return [.. changes.OrderBy(change => change.At)];
    }

    private ModelError Model(int loudspeakers) => root["model"]?.Table().Only("delay", "gain_db", "reversed") is not { } table ? new() : new()
    {
        Delay = table["delay"]?.Number(-1, 1) ?? 0,
        Gain = Decibels.ToAmplitude(table["gain_db"]?.Number(-100, 100) ?? 0),
        Reversed = [.. (table["reversed"] is { Value: not List<Node> { Count: 0 } } list ? list.OneOrMore() : []).Select(node => node.Number() <= loudspeakers
            ? (int)node.Whole(1, loudspeakers) - 1
            : throw node.Expected($"a loudspeaker's number, from 1 to {loudspeakers}"))],
    };

    private Robustness? Robustness() => root["robustness"]?.Table().Only("trials", "gain_db", "phase_degrees", "position") is not { } table ? null : new(
        (int)table.Required("trials").Whole(1, Limits.Trials),
        table.Or("gain_db", 0L).Number(0, 40),
        double.DegreesToRadians(table.Or("phase_degrees", 0L).Number(0, 360)),
        table.Or("position", 0L).Number(0, 10));
}
