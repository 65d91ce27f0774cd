using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[[states]]</c>. What a state leaves out is as <c>[paths]</c> has it.</summary>
internal sealed class StateReader(ReadContext context, Scene scene)
{
    /// <summary>Every state, with that of <c>[paths]</c> first; empty if the scenario has no other.</summary>
    public List<RigState> Read(Table root)
    {
        List<Table> tables = root.Each("states", Limits.States);
        if (tables.Count == 0)
        {
            return [];
        }

        MeasuredPaths nominal = scene.Rig.Measured
            ?? throw tables[0]
                .Place.Error("[[states]] are measurements, and need [paths]. For a simulated rig, use [robustness].");
        List<RigState> states = [new(RigState.Nominal, nominal)];
        foreach (Table table in tables)
        {
            table.Only("name", "paths");
            states.Add(new(Name(table.Or("name", $"state {states.Count + 1}"), states), Paths(table, nominal)));
        }

        int places = new[] { scene.Rig.MicrophoneCount, scene.Rig.VirtualMicrophoneCount, scene.Listeners.Count }.Max();
        return scene.Broadband is not null || places * states.Count <= Limits.Microphones
            ? states
            : throw tables[^1]
                .Place.Error(
                    $"{states.Count} states of {places} microphones make {places * states.Count} together, "
                        + $"and the limit is {Limits.Microphones}."
                );
    }

    private static string Name(Node node, List<RigState> earlier)
    {
        string name = node.Text().Trim();
        if (name.Length is 0 or > 100)
        {
            throw node.Expected("from 1 to 100 characters");
        }

        return earlier.FindIndex(state => state.Name.Equals(name, StringComparison.OrdinalIgnoreCase)) switch
        {
            < 0 => name,
            0 => throw node.Error($"{Words.Quote(name)} is the name of the state that [paths] gives. Choose another."),
            _ => throw node.Error($"two states share the name {Words.Quote(name)}. Give each a name of its own."),
        };
    }

    private MeasuredPaths Paths(Table state, MeasuredPaths nominal)
    {
        Node node = state.Required("paths");
        Table table = node.Table();
        if (table.Entries.Count == 0)
        {
            throw node.Error("a state needs the paths that differ in it, such as [states.paths.secondary].");
        }

        table.Refuse("is the same in every state, so it belongs in [paths]", "model", "surface");
        if (scene.IsRecorded)
        {
            ChangeReader.RefuseRecorded(table);
        }

        MeasuredPaths paths = new RigPathsReader(context, scene.Sources.Count).ReadChange(table, nominal);
        double highest = scene.Narrowband?.Frequencies.Max() ?? 0;
        double top = paths.LowestSampleRate / 2;
        return highest < top
            ? paths
            : throw node.Error(Invariant($"{highest} Hz is not below half of this state's sample rate, {top} Hz."));
    }
}
