using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads the tables of <c>[paths]</c> and <c>[changes.paths]</c>, whose channels must fit together.</summary>
internal sealed class RigPathsReader(ReadContext context, int sources)
{
    private const string Recorded = "cannot be used with [recording], which takes its place";

    private readonly PathsReader _sets = new(context);
    private readonly Role _source = new("source", sources, Limits.References);

    /// <summary>Reads a rig's paths. A recording gives all those from the sources.</summary>
    public MeasuredPaths Read(Table table, int? loudspeakers, int? microphones, RecordingReader? recording)
    {
        table.Only("secondary", "primary", "model", "reference", "feedback", "surface", "virtual", "listeners");
        table.Refuse(Recorded, recording is null ? [] : ["primary", "reference"]);
        recording?.CheckMicrophones(microphones);
        Node secondaryNode = table.Required("secondary");
        MeasuredSet primary = recording?.PathsTo("microphones")
            ?? _sets.ReadSet(table.Required("primary").Table(), Microphones(microphones), _source);

        Role microphone = Microphones(primary.Paths.Outputs);
        MeasuredSet secondary = _sets.ReadSet(secondaryNode.Table(), microphone, Loudspeakers(loudspeakers));
        Role loudspeaker = Loudspeakers(secondary.Paths.Inputs);
        MeasuredSet? Optional(string key, Role output, Role input, params string[] extraKeys) =>
            table[key] is { } node ? _sets.ReadSet(node.Table(), output, input, extraKeys) : null;

        MeasuredSet? reference = recording?.PathsTo("references") ?? Optional("reference", References(null), _source);
        MeasuredSet? surface = Optional("surface", Microphones(null), loudspeaker, "area");
        if (reference is null)
        {
            table.Refuse("needs [paths.reference], which says how many reference microphones there are", "feedback");
        }

        return new(secondary, primary)
        {
            Model = Optional("model", microphone, loudspeaker),
            Reference = reference,
            Feedback = Optional("feedback", References(reference?.Paths.Outputs), loudspeaker),
            Surface = surface,
            Areas = surface is null
                ? []
                : Areas(table.Required("surface").Table().Required("area"), surface.Paths.Outputs),
            Virtual = Remote(table, "virtual", loudspeaker, recording, "virtual_microphones"),
            Listeners = Remote(table, "listeners", loudspeaker, recording, "listeners"),
        };
    }

    /// <summary>Reads the paths that a change replaces. They must have as many channels as before.</summary>
    public MeasuredPaths ReadChange(Table table, MeasuredPaths before)
    {
        table.Only("secondary", "primary", "reference", "feedback", "virtual", "listeners");
        Role loudspeaker = Loudspeakers(before.Secondary.Paths.Inputs);
        return before with
        {
            Secondary = Replaced(table["secondary"], before.Secondary, loudspeaker)!,
            Primary = Replaced(table["primary"], before.Primary, _source)!,
            Reference = Replaced(table["reference"], before.Reference, _source),
            Feedback = Replaced(table["feedback"], before.Feedback, loudspeaker),
            Virtual = Replaced(table["virtual"], before.Virtual),
            Listeners = Replaced(table["listeners"], before.Listeners),
        };
    }

    private static Role Microphones(int? count) => new("microphone", count, Limits.Microphones);

    private static Role References(int? count) => new("microphone", count, Limits.References);

    private static Role Loudspeakers(int? count) => new("loudspeaker", count, Limits.Loudspeakers);

    private static InputException NothingToChange(Node node) =>
        node.Error($"there is no [paths.{node.Key}] to change.");

    private static double[] Areas(Node node, int points) =>
        node.OneOrMore() switch
        {
            [var whole] => [.. Enumerable.Repeat(whole.Positive() / points, points)],
            var each when each.Count == points => [.. each.Select(item => item.Positive())],
            var each => throw node.Error(
                $"area has {each.Count} values for {Words.Count(points, "microphone")}. "
                    + "Give the whole surface's, or one for each."
            ),
        };

    /// <summary>The paths to places that had a microphone only during calibration.</summary>
    private RemotePaths? Remote(Table paths, string key, Role loudspeaker, RecordingReader? recording, string channels)
    {
        if (paths[key]?.Table().Only("secondary", "primary") is not { } table)
        {
            recording?.Refuse($"needs [paths.{key}.secondary], measured to the same places", channels);
            return null;
        }

        table.Refuse(Recorded, recording is null ? [] : ["primary"]);
        MeasuredSet? recorded = recording?.PathsTo(channels);
        if (recording is not null && recorded is null)
        {
            throw table.Place.Error($"[paths.{key}] needs the noise at the same places, as {channels} in [recording].");
        }

        Table secondaryTable = table.Required("secondary").Table();
        MeasuredSet secondary = _sets.ReadSet(secondaryTable, Microphones(recorded?.Paths.Outputs), loudspeaker);
        MeasuredSet primary = recorded
            ?? _sets.ReadSet(table.Required("primary").Table(), Microphones(secondary.Paths.Outputs), _source);
        return new(secondary, primary);
    }

    private MeasuredSet? Replaced(Node? node, MeasuredSet? old, Role input)
    {
        if (node is null)
        {
            return old;
        }

        return old is null
            ? throw NothingToChange(node)
            : _sets.ReadSet(node.Table(), Microphones(old.Paths.Outputs), input);
    }

    private RemotePaths? Replaced(Node? node, RemotePaths? old)
    {
        if (node?.Table().Only("secondary", "primary") is not { } table)
        {
            return old;
        }

        return old is null
            ? throw NothingToChange(node)
            : new(
                Replaced(table["secondary"], old.Secondary, Loudspeakers(old.Secondary.Paths.Inputs))!,
                Replaced(table["primary"], old.Primary, _source)!
            );
    }
}
