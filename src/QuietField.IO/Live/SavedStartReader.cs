using QuietField.IO.Scenarios;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.IO.Live;

/// <summary>Reads what a <c>[live]</c> scenario takes from an earlier run: its paths, recording and state.</summary>
internal sealed class SavedStartReader(Table root, ReadContext context, LivePorts ports, BroadbandPlan plan, int taps)
{
    /// <summary>A shorter recording is too little to design from.</summary>
    private const double LeastSeconds = 2;

    /// <summary>Gives null if there are no paths.</summary>
    public SavedStart? Read()
    {
        Table live = root.Required("live").Table();
        if (root["paths"]?.Table().Only("secondary", "feedback", "virtual", "listeners") is not { } paths)
        {
            live.Refuse("needs [paths.secondary], by which the latency is checked", "state");
            return null;
        }

        Responses? places = Places(paths);
        return new(
            Paths(paths.Required("secondary"), ports.Microphones.Length),
            paths["feedback"] is { } feedback ? Paths(feedback, ports.References.Length) : null,
            live["state"] is { } state
                ? ReadContext.Open(state, context.File(state), path =>
                    InputFile.ReadAllBytes(path, FileLimits.DataBytes)
                )
                : null
        )
        {
            StateFile = live["state"]?.Text() ?? "",
            Places = places,
            Recording = (places is null ? root["recording"] : root.Required("recording")) is { } recording
                ? Recording(recording.Table(), hasPlaces: places is not null)
                : null,
        };
    }

    private Responses Paths(Node node, int outputs)
    {
        MeasuredSet set = new PathsReader(context).ReadSet(
            node.Table(),
            new("microphone", outputs, Math.Max(Limits.Microphones, Limits.Listeners)),
            new("loudspeaker", ports.Loudspeakers.Length, Limits.Loudspeakers)
        );
        return node.Blame(() => PathSet.Of(set, plan.SampleRate).Render(0).Resized(taps));
    }

    /// <summary>A calibration has all of the scenario's places, or there is none.</summary>
    private Responses? Places(Table paths)
    {
        (string Key, int Count)[] kinds =
        [
            ("virtual", ports.VirtualMicrophones.Length),
            ("listeners", ports.Listeners.Length),
        ];
        paths.Refuse("has no ports in [live]", [.. kinds.Where(kind => kind.Count == 0).Select(kind => kind.Key)]);
        Responses Of((string Key, int Count) kind) =>
            Paths(paths.Required(kind.Key).Table().Only("secondary").Required("secondary"), kind.Count);
        return kinds.Any(kind => paths[kind.Key] is not null)
            ? Responses.Stack([.. kinds.Where(kind => kind.Count > 0).Select(Of)])
            : null;
    }

    private SampleBlock Recording(Table table, bool hasPlaces)
    {
        var reader = new RecordingReader(context, table);
        (string Key, int Count)[] kinds =
        [
            ("references", ports.References.Length),
            ("microphones", ports.Microphones.Length),
            ("virtual_microphones", hasPlaces ? ports.VirtualMicrophones.Length : 0),
            ("listeners", hasPlaces ? ports.Listeners.Length : 0),
        ];
        foreach (var (key, count) in kinds)
        {
            int recorded = reader.PathsTo(key)?.Paths.Outputs ?? 0;
            if (recorded != count)
            {
                throw (table[key]?.Place ?? table.Place).Error(
                    $"[recording] has {Words.Count(recorded, "channel")} of {key}, but this rig needs {count}."
                );
            }
        }

        if (reader.Seconds < LeastSeconds)
        {
            throw table.Place.Error($"[recording] must last {LeastSeconds} s or more.");
        }

        Source[] sources = reader.Sources(plan with { Seconds = reader.Seconds });
        return SampleBlock.Over(
            [.. sources.SelectMany(source => source.Recording.Select(sample => source.Amplitude * sample))],
            sources.Length
        );
    }
}
