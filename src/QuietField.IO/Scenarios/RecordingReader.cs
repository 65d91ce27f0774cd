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

    /// <summary>Starts that differ by less, in samples, differ by the rounding of their times.</summary>
    private const double SameStart = 0.1;

    /// <summary>The kinds of sensor in the order of their sources, and how many of each there may be.</summary>
    private static readonly (string Key, int Limit)[] Kinds =
    [
        ("references", Limits.References),
        ("microphones", Limits.Microphones),
        ("virtual_microphones", Limits.Microphones),
        ("listeners", Limits.Listeners),
    ];

    private readonly ReadContext _context;
    private readonly Table _table;
    private readonly List<Channel> _channels;

    public RecordingReader(ReadContext context, Table table)
    {
        _context = context;
        _table = table.Only([.. Kinds.Select(kind => kind.Key), "sample_rate"]);
        table.Required("microphones");
        _channels = [.. Kinds.SelectMany(kind => Channels(kind.Key, kind.Limit))];
        SignalReader[] files = [.. _channels.Select(each => each.File)];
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

        if (Array.Find(files, file => Math.Abs(file.Start - files[0].Start) * file.SampleRate > SameStart) is { } other)
        {
            context.Warn(
                $"By their times, {files[0].File.Path} starts at {Words.Number(files[0].Start)} s and "
                    + $"{other.File.Path} at {Words.Number(other.Start)} s. They are taken to have started together."
            );
        }

        HashSet<string> references = [.. _channels.Where(each => each.IsReference).Select(each => each.Name)];
        if (_channels.Find(each => !each.IsReference && references.Contains(each.Name)) is { } both)
        {
            throw table
                .Required(both.Key)
                .Error($"{both.Name} is both a reference and a microphone. Pick each one's channels.");
        }
    }

    /// <summary>The length of the shortest file.</summary>
    public double Seconds { get; }

    /// <summary>The references, the microphones, the virtual microphones, and then the listeners.</summary>
    public Source[] Sources(BroadbandPlan plan)
    {
        BroadbandPlan played = plan with { Seconds = Math.Min(plan.Seconds, Seconds) };
        var signals = _channels.Select(each => each.File.Read(each.Index, played)).ToArray();
        int length = signals.Min(each => each.Signal.Length);
        return
        [
            .. signals.Select(
                (each, index) =>
                    new Source(Signal.Recording, each.Rms)
                    {
                        IsReference = _channels[index].IsReference,
                        Recording = each.Signal[..length],
                    }
            ),
        ];
    }

    /// <summary>The paths from those sources to the sensors of one key; null if the recording has none.</summary>
    public MeasuredSet? PathsTo(string key)
    {
        int first = _channels.FindIndex(each => each.Key == key);
        if (first < 0)
        {
            return null;
        }

        var selection = Responses.Of(Count(key), _channels.Count, (sensor, source) =>
            [source == first + sensor ? 1 : 0]
        );
        return new(selection, _context.SampleRate!.Value, 0);
    }

    public void Refuse(string reason, string key) => _table.Refuse(reason, key);

    /// <summary>
    /// Refuses a number of microphones that other parts of the scenario have, unless it is the recording's.
    /// </summary>
    public void CheckMicrophones(int? count)
    {
        int recorded = Count("microphones");
        if (count is int other && other != recorded)
        {
            throw _table
                .Required("microphones")
                .Error($"this gives {Words.Count(recorded, "microphone")}, but the rest of the scenario has {other}.");
        }
    }

    private int Count(string key) => _channels.Count(each => each.Key == key);

    /// <summary>A file's name stands for a table of that file, and a list for its members' channels in turn.</summary>
    private List<Channel> Channels(string key, int limit)
    {
        List<Channel> channels = [];
        foreach (Node node in _table[key]?.OneOrMore() ?? [])
        {
            if (node.Value is not Table)
            {
                var name = new Node("file", node.Place, node.Text());
                node.Value = new Table($"recording.{key}", node.Place) { Entries = { ["file"] = name } };
            }

            Table table = node.Table();
            table.Only("file", "variable", "sample_rate", "channels");
            if (_table["sample_rate"] is { } rate)
            {
                table.Entries.TryAdd("sample_rate", rate);
            }

            var file = new SignalReader(_context, table);
            IEnumerable<int> picks = table["channels"]?.OneOrMore().Select(file.Pick)
                ?? Enumerable.Range(0, file.Channels);
            channels.AddRange(picks.Select(channel => new Channel(key, file, channel)));
        }

        return channels.Count <= limit
            ? channels
            : throw _table
                .Required(key)
                .Error($"there are {channels.Count} {key}, and the limit is {limit}. Pick some with channels.");
    }

    /// <summary>One channel of a file, counted from 0, and the key that named it.</summary>
    private sealed record Channel(string Key, SignalReader File, int Index)
    {
        public bool IsReference => Key == "references";

        public string Name => $"channel {Index + 1} of {Path.GetFullPath(File.File.Path)}{File.Variable}";
    }
}
