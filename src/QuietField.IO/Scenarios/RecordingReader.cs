using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Signals;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.IO.Scenarios;

/// <summary>
/// Reads <c>[recording]</c>: references and microphones that were recorded together, with control off. Each channel
/// becomes a source that reaches its own sensor and no other.
/// </summary>
internal sealed class RecordingReader
{
    /// <summary>
    /// Files whose lengths differ by more than this many seconds were hardly started and stopped together.
    /// </summary>
    private const double LengthTolerance = 0.001;

    private readonly Node _microphonesNode;
    private readonly List<(SignalReader File, int Channel)> _references;
    private readonly List<(SignalReader File, int Channel)> _microphones;

    public RecordingReader(ReadContext context, Table table)
    {
        table.Only("references", "microphones", "sample_rate");
        _microphonesNode = table.Required("microphones");
        _references = Channels(context, table, "references", Limits.References);
        _microphones = Channels(context, table, "microphones", Limits.Microphones);
        SignalReader[] files = [.. _references.Concat(_microphones).Select(each => each.File)];
        SignalReader shortest = files.MinBy(file => file.Seconds)!;
        SignalReader longest = files.MaxBy(file => file.Seconds)!;
        Seconds = shortest.Seconds;
        if (longest.Seconds - Seconds > LengthTolerance)
        {
            context.Warn(
                Invariant(
                    $"{longest.File.Path} lasts {longest.Seconds:0.###} s and {shortest.File.Path} {Seconds:0.###} s. "
                ) + "They are taken to have started together, and the rest of the longer is left out."
            );
        }

        string[] roles = [.. _references.Select(Name).Intersect(_microphones.Select(Name))];
        if (roles.Length > 0)
        {
            throw _microphonesNode.Error($"{roles[0]} is both a reference and a microphone. Pick each one's channels.");
        }
    }

    /// <summary>The length of the shortest file.</summary>
    public double Seconds { get; }

    public int Microphones => _microphones.Count;

    /// <summary>The references, and then the microphones.</summary>
    public Source[] Sources(BroadbandPlan plan)
    {
        BroadbandPlan played = plan with { Seconds = Math.Min(plan.Seconds, Seconds) };
        var signals = _references.Concat(_microphones).Select(each => each.File.Read(each.Channel, played)).ToArray();
        int length = signals.Min(each => each.Signal.Length);
        return
        [
            .. signals.Select(
                (each, index) =>
                    new Source(Signal.Recording, each.Rms)
                    {
                        IsReference = index < _references.Count,
                        Recording = each.Signal[..length],
                    }
            ),
        ];
    }

    /// <summary>The paths from those sources to the error microphones and to the references.</summary>
    public (MeasuredSet Primary, MeasuredSet Reference) Paths(double sampleRate)
    {
        int sources = _references.Count + Microphones;
        MeasuredSet Selection(int first, int count) =>
            new(Responses.Of(count, sources, (sensor, source) => [source == first + sensor ? 1 : 0]), sampleRate, 0);
        return (Selection(_references.Count, Microphones), Selection(0, _references.Count));
    }

    /// <summary>
    /// Refuses a number of microphones that other parts of the scenario have, unless it is the recording's.
    /// </summary>
    public void CheckMicrophones(int? count)
    {
        if (count is int other && other != Microphones)
        {
            throw _microphonesNode.Error(
                $"this gives {Words.Count(Microphones, "microphone")}, but the rest of the scenario has {other}."
            );
        }
    }

    private static string Name((SignalReader File, int Channel) each) =>
        $"channel {each.Channel + 1} of {Path.GetFullPath(each.File.File.Path)}{each.File.Variable}";

    /// <summary>A file's name stands for a table of that file, and a list for its members' channels in turn.</summary>
    private static List<(SignalReader, int)> Channels(ReadContext context, Table recording, string key, int limit)
    {
        List<(SignalReader, int)> channels = [];
        foreach (Node node in recording.Required(key).OneOrMore())
        {
            if (node.Value is not Table)
            {
                var name = new Node("file", node.Place, node.Text());
                node.Value = new Table($"recording.{key}", node.Place) { Entries = { ["file"] = name } };
            }

            Table table = node.Table();
            table.Only("file", "variable", "sample_rate", "channels");
            if (recording["sample_rate"] is { } rate)
            {
                table.Entries.TryAdd("sample_rate", rate);
            }

            var file = new SignalReader(context, table);
            IEnumerable<int> picks = table["channels"]?.OneOrMore().Select(file.Pick)
                ?? Enumerable.Range(0, file.Channels);
            channels.AddRange(picks.Select(channel => (file, channel)));
        }

        return channels.Count <= limit
            ? channels
            : throw recording
                .Required(key)
                .Error($"there are {channels.Count} {key}, and the limit is {limit}. Pick some with channels.");
    }
}
