using QuietField.Acoustics;
using QuietField.IO.Scenarios;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.IO.Live;

/// <summary>Turns the tables of a <c>[live]</c> scenario into one, refusing whatever cannot be run.</summary>
internal sealed class LiveReader(Table root, ReadContext context)
{
    /// <summary>Room for an interface's buffers, some metres of air and the early echoes.</summary>
    private const double UsualPathSeconds = 0.128;

    /// <summary>Fewer taps do not hold even the filters between the two rates.</summary>
    private const int FewestPathTaps = 32;

    /// <summary>A longer path could not be measured in the seconds that the test signal lasts.</summary>
    private const double LongestPathSeconds = 1;

    /// <summary>Below this, a second holds too few samples to measure anything by.</summary>
    private const long LowestRate = 500;

    /// <summary>The highest rate of the interfaces that are supported.</summary>
    private const long HighestRate = 96_000;

    /// <summary>A power cut then loses little, and a memory card is written some 700 times a day.</summary>
    private const long UsualSaveSeconds = 120;

    private const string NoMicrophone = "needs places that have no microphone, whose sound live control cannot measure";

    /// <summary>Reads it, and takes the saved start of an earlier run if that was on the same rig.</summary>
    public LiveScenario Read(string defaultTitle, LiveScenario? earlier)
    {
        CheckTables();
        Table live = root.Required("live")
            .Table()
            .Only(
                "references",
                "microphones",
                "loudspeakers",
                "path_taps",
                "state",
                "test_signal",
                "save_interval",
                "wait"
            );
        LivePorts ports = Ports(live);
        Table broadband = root.Required("broadband").Table();
        broadband.Refuse("cannot be used with [live], which measures the latency", "latency");
        broadband.Only("sample_rate", "duration", "taps");
        double rate = broadband.Required("sample_rate").Whole(LowestRate, HighestRate);
        int taps = (int)broadband.Or("taps", 256L).Whole(1, Limits.FilterTaps);
        double? duration = broadband["duration"]?.Positive(Limits.Seconds);
        long longest = (long)(LongestPathSeconds * rate);
        long usual = Math.Min(longest, Math.Max(2 * taps, (long)(UsualPathSeconds * rate)));
        int pathTaps = (int)live.Or("path_taps", usual).Whole(FewestPathTaps, longest);
        context.SampleRate = rate;

        var scene = new Scene(
            root.Or("title", defaultTitle).Text(),
            live.Place.Blame(() => Rig(ports, rate, pathTaps)),
            [.. ports.References.Select(_ => new Source(Signal.Noise, 1))],
            []
        )
        {
            Broadband = new(rate, duration ?? Limits.Seconds, taps, Latency: 0),
        };
        scene = scene with { Controllers = [Controller(scene, pathTaps)] };
        SavedStart? own = Saved(live, ports, rate, pathTaps);
        SavedStart? saved = Resumed(earlier, ports, rate, pathTaps) ?? own;
        return new(root, ports, broadband.Place.Blame(() => Footprint.Checked(scene)))
        {
            Duration = duration,
            PathTaps = pathTaps,
            Saved = saved,
            TestSignal = TestSignal(live.Or("test_signal", "when_needed"), saved),
            SaveInterval = live.Or("save_interval", UsualSaveSeconds).Number(1, Limits.Seconds),
            Waits = live.Or("wait", false).Flag(),
            Warnings = context.Warnings,
        };
    }

    private static TestSignalUse TestSignal(Node node, SavedStart? saved) =>
        node.Choice("when_needed", "at_start", "never") switch
        {
            "when_needed" => TestSignalUse.WhenNeeded,
            "at_start" => TestSignalUse.AtStart,
            _ when saved is not null => TestSignalUse.Never,
            _ => throw node.Error(
                "with no test signal, the paths must be given in [paths.secondary]. Run once with "
                    + $"test_signal = \"at_start\", and go on from the {FollowUps.ResumeName} of that run."
            ),
        };

    private static LivePorts Ports(Table live)
    {
        HashSet<string> inputs = [];
        return new(
            Names(live.Required("references"), Limits.References, inputs),
            Names(live.Required("microphones"), Limits.Microphones, inputs),
            Names(live.Required("loudspeakers"), Limits.Loudspeakers, [])
        );
    }

    private static string[] Names(Node list, int limit, HashSet<string> taken)
    {
        List<string> names = [];
        foreach (Node node in list.OneOrMore())
        {
            string name = node.Text().Trim();
            if (!name.Contains(':', StringComparison.Ordinal) || name.Any(char.IsControl))
            {
                throw node.Expected("JACK ports, each as \"client:port\", such as \"system:capture_1\"");
            }

            if (!taken.Add(name))
            {
                throw node.Error($"the port {Words.Quote(name)} is named twice. Each channel needs its own.");
            }

            names.Add(name);
        }

        return names.Count <= limit
            ? [.. names]
            : throw list.Error($"there are {names.Count} {list.Key}, and the limit is {limit}.");
    }

    private void CheckTables()
    {
        if (root["live"] is null)
        {
            throw root.Place.Error(
                "the scenario needs [live], which names the JACK ports. 'quietfield init live' writes one."
            );
        }

        Node format = root.Or("format", SceneReader.Format);
        if (format.Whole(1, long.MaxValue) > SceneReader.Format)
        {
            throw format.Error(
                $"this scenario has format {format.Value}, but this release reads up to format "
                    + $"{SceneReader.Format}. Install a newer one."
            );
        }

        root.Refuse(NoMicrophone, "virtual_microphones", "listeners", "region");
        root.Refuse(
            "describes a simulation, and cannot be used with [live]. To rehearse, give it to 'quietfield rig'",
            ["sources", "recording", "room", "microphones", "references", "sensors", "model", "changes", "robustness"]
        );
        root.Refuse("cannot be used with [live], which needs [broadband]", "narrowband");
        root.Only("format", "title", "live", "broadband", "controllers", "loudspeakers", "medium", "paths");
    }

    /// <summary>Its paths are silent, and give only the sizes.</summary>
    private Rig Rig(LivePorts ports, double rate, int pathTaps)
    {
        var arrays = new ArrayReader(context);
        Table? table = root["loudspeakers"]?.Table().Only([.. ArrayReader.Keys, "directivity", "aim"]);
        Placed[] placed = arrays.Read(table, "loudspeaker", Limits.Loudspeakers);
        int count = ports.Loudspeakers.Length;
        if (table is not null && placed.Length != count)
        {
            throw table.Place.Error(
                $"this gives {Words.Count(placed.Length, "position")}, but [live] has "
                    + $"{Words.Count(count, "loudspeaker")}."
            );
        }

        if (context.Dimensions == 2)
        {
            throw placed[0]
                .Node.Error(
                    "a real rig is three-dimensional, but the positions have two coordinates. Give each its height."
                );
        }

        Space space = new SpaceReader(context).Read(root, dimensionsIfUnstated: 3);
        SpaceReader.CheckPlaces(space, placed, []);
        MeasuredSet Silent(int inputs) => new(new(ports.Microphones.Length, inputs, pathTaps), rate, 0);
        return new(space, arrays.Radiators(table, placed, []), [], [])
        {
            Measured = new(Silent(count), Silent(ports.References.Length)),
        };
    }

    private ControllerPlan Controller(Scene scene, int pathTaps)
    {
        List<Table> tables = root.Each("controllers", Limits.Controllers);
        if (tables is not [Table table])
        {
            throw (tables.Count > 1 ? tables[1].Place : root.Place).Error(
                $"[live] runs exactly one [[controllers]], and the scenario has {tables.Count}."
            );
        }

        CheckMethod(table);
        table.Or("track_paths", true);
        ControllerPlan plan = ControllerReader.Read(root, scene, context)[0];
        Node limit = table["drive_limit"]
            ?? throw table.Place.Error(
                "a live controller needs drive_limit, the largest output as a share of full scale. Start with a low "
                    + "one, such as 0.1."
            );
        return plan.DriveLimit <= 1
            ? plan with
            {
                TrackedTaps = plan.TrackPaths ? pathTaps : null,
            }
            : throw limit.Expected("at most 1, which is full scale");
    }

    private static void CheckMethod(Table table)
    {
        table.Refuse("cannot be used with [live], which runs the FIR controller on tones too", "tones");
        table.Refuse("cannot be used with [live], whose path_taps sets the length of the paths", "tracked_taps");
        table.Refuse(NoMicrophone, "max_rise_db", "max_rise_dba");
        if (table["target"] is { } target && target.Choice("microphones", "region", "virtual") != "microphones")
        {
            throw target.Error($"target = {Words.Quote(target.Text())} {NoMicrophone}.");
        }

        Node? method = table["method"];
        switch (method?.Choice("nlms", "penalty", "riemannian", "budget", "fxlms"))
        {
            case "fxlms":
                throw method.Error("fxlms has no guards against howling, so [live] does not run it. Use nlms.");
            case "penalty":
                table.Refuse(
                    "cannot be used with penalty in [live], as its weight must be fixed before the noise is heard. "
                        + "Use budget, or give lambda, which 'quietfield design' finds as penalty_weight",
                    "radiation_ratio",
                    "radiation_watts",
                    "c"
                );
                break;
        }
    }

    private SavedStart? Resumed(LiveScenario? earlier, LivePorts ports, double rate, int pathTaps)
    {
        if (earlier is null)
        {
            return null;
        }

        if (
            earlier.Ports.Labels.SequenceEqual(ports.Labels)
            && (earlier.SampleRate, earlier.PathTaps) == (rate, pathTaps)
        )
        {
            return earlier.Saved;
        }

        context.Warn("The earlier results had other ports, another rate or other path_taps, so they are not resumed.");
        return null;
    }

    private SavedStart? Saved(Table live, LivePorts ports, double rate, int pathTaps)
    {
        if (root["paths"]?.Table().Only("secondary", "feedback") is not { } paths)
        {
            live.Refuse("needs [paths.secondary], by which the latency is checked", "state");
            return null;
        }

        Responses Read(Node node, int outputs)
        {
            MeasuredSet set = new PathsReader(context).ReadSet(
                node.Table(),
                new("microphone", outputs, Limits.Microphones),
                new("loudspeaker", ports.Loudspeakers.Length, Limits.Loudspeakers)
            );
            return node.Blame(() => PathSet.Of(set, rate).Render(0).Resized(pathTaps));
        }

        return new(
            Read(paths.Required("secondary"), ports.Microphones.Length),
            paths["feedback"] is { } feedback ? Read(feedback, ports.References.Length) : null,
            live["state"] is { } state
                ? ReadContext.Open(state, context.File(state), path =>
                    InputFile.ReadAllBytes(path, FileLimits.DataBytes)
                )
                : null
        )
        {
            StateFile = live["state"]?.Text() ?? "",
        };
    }
}
