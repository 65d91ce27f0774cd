using QuietField.Acoustics;
using QuietField.Broadband;
using QuietField.IO.Scenarios;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Options;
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

    /// <summary>Reads it, and takes the saved start of an earlier run if that was on the same rig.</summary>
    public LiveScenario Read(string defaultTitle, LiveScenario? earlier)
    {
        CheckTables();
        Table live = root.Required("live")
            .Table()
            .Only(
                "references",
                "tachometer",
                "microphones",
                "loudspeakers",
                "virtual_microphones",
                "listeners",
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

        Rig rig = live.Place.Blame(() => Rig(ports, rate, pathTaps));
        var scene = new Scene(
            root.Or("title", defaultTitle).Text(),
            rig,
            [.. ports.References.Select(_ => new Source(Signal.Noise, 1))],
            []
        )
        {
            Broadband = new(rate, duration ?? Limits.Seconds, taps, Latency: 0),
            Region = new SpaceReader(context).Region(root["region"], rig.Space, []),
            Listeners = [.. ports.Listeners.Select((_, index) => new Listener($"listener {index + 1}", default))],
        };
        scene = StructureGroups.With(scene, [Controller(scene, live, pathTaps)]);
        Node? tachometer = ports.Tachometer is null ? null : TachometerReader.Kind(TachometerTable());
        CheckPlaces(live, scene.Controllers[0]);
        SavedStart? own = new SavedStartReader(root, context, ports, scene.Broadband!, pathTaps).Read();
        SavedStart? saved = Resumed(earlier, ports, rate, pathTaps) ?? own;
        return new(root, ports, broadband.Place.Blame(() => Footprint.Checked(scene)))
        {
            Duration = duration,
            RpmPerUnit = tachometer?.Key == ControllerOptions.RpmPerUnit.Key ? tachometer.Positive() : null,
            PulsesPerRevolution =
                tachometer?.Key == ControllerOptions.PulsesPerRevolution.Key ? tachometer.Positive() : null,
            PathTaps = pathTaps,
            Saved = saved,
            TestSignal = TestSignal(live.Or("test_signal", "when_needed"), saved, ports),
            SaveInterval = live.Or("save_interval", UsualSaveSeconds).Number(1, Limits.Seconds),
            Waits = live.Or("wait", false).Flag(),
            Warnings = context.Warnings,
        };
    }

    private static TestSignalUse TestSignal(Node node, SavedStart? saved, LivePorts ports) =>
        node.Choice("when_needed", "at_start", "never") switch
        {
            "when_needed" => TestSignalUse.WhenNeeded,
            "at_start" => TestSignalUse.AtStart,
            _ when saved is not null && (ports.Places == 0 || saved.Places is not null) => TestSignalUse.Never,
            _ => throw node.Error(
                "with no test signal, the paths must be given in [paths]. Run once with "
                    + $"test_signal = \"at_start\", and go on from the {FollowUps.ResumeName} of that run."
            ),
        };

    private static LivePorts Ports(Table live)
    {
        HashSet<string> inputs = [];
        string[] Optional(string key, int limit) => live[key] is { } list ? Names(list, limit, inputs) : [];
        return new(
            Optional("references", Limits.References),
            Names(live.Required("microphones"), Limits.Microphones, inputs),
            Names(live.Required("loudspeakers"), Limits.Loudspeakers, [])
        )
        {
            Tachometer = Optional("tachometer", 1).FirstOrDefault(),
            VirtualMicrophones = Optional("virtual_microphones", Limits.Microphones),
            Listeners = Optional("listeners", Limits.Listeners),
        };
    }

    /// <summary>A temporary microphone that nothing uses would only seem to protect someone.</summary>
    private static void CheckPlaces(Table live, ControllerPlan plan)
    {
        live.Refuse(
            "has no effect unless target = \"virtual\"",
            plan.Target == Target.Virtual ? [] : ["virtual_microphones"]
        );
        live.Refuse(
            "has no effect without max_rise_db or max_rise_dba",
            (plan.MaxRiseDb ?? plan.MaxRiseDba) is null ? ["listeners"] : []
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

        root.Refuse(
            "cannot be used with [live], which measures such places. Give the ports of their temporary microphones "
                + "under the same name in [live]",
            "virtual_microphones",
            "listeners"
        );
        root.Refuse("has no effect in [live] without a [region]", root["region"] is null ? ["microphones"] : []);
        root.Refuse(
            "needs the positions of [microphones], between which the field is interpolated",
            root["microphones"] is null ? ["region"] : []
        );
        root.Refuse("cannot be used with [live] unless it has [paths]", root["paths"] is null ? ["recording"] : []);
        root.Refuse(
            "describes a simulation, and cannot be used with [live]. To rehearse, give it to 'quietfield rig'",
            ["sources", "room", "references", "sensors", "model", "changes", "robustness"]
        );
        root.Refuse("cannot be used with [live], which needs [broadband]", "narrowband");
        root.Only(
            "format",
            "title",
            "live",
            "broadband",
            "controllers",
            "loudspeakers",
            "microphones",
            "region",
            "medium",
            "paths",
            "recording",
            "tachometer"
        );
    }

    /// <summary>Its paths are silent, and give only the sizes.</summary>
    private Rig Rig(LivePorts ports, double rate, int pathTaps)
    {
        var arrays = new ArrayReader(context);
        Table? table = root["loudspeakers"]?.Table().Only([.. ArrayReader.Keys, "directivity", "aim"]);
        Placed[] Positions(Table? array, string kind, int count, int limit)
        {
            Placed[] read = arrays.Read(array, kind, limit);
            return array is null || read.Length == count
                ? read
                : throw array.Place.Error(
                    $"this gives {Words.Count(read.Length, "position")}, but [live] has {Words.Count(count, kind)}."
                );
        }

        int loudspeakers = ports.Loudspeakers.Length;
        Placed[] placed = Positions(table, "loudspeaker", loudspeakers, Limits.Loudspeakers);
        Table? microphoneTable = root["microphones"]?.Table().Only(ArrayReader.Keys);
        Placed[] microphones = Positions(microphoneTable, "microphone", ports.Microphones.Length, Limits.Microphones);
        if (context.Dimensions == 2)
        {
            throw placed
                .Concat(microphones)
                .First()
                .Node.Error(
                    "a real rig is three-dimensional, but the positions have two coordinates. Give each its height."
                );
        }

        Space space = new SpaceReader(context).Read(root, dimensionsIfUnstated: 3);
        SpaceReader.CheckPlaces(space, placed, []);
        MeasuredSet Silent(string[] outputs, int inputs) => new(new(outputs.Length, inputs, pathTaps), rate, 0);
        RemotePaths? Remote(string[] places) =>
            places.Length == 0 ? null : new(Silent(places, loudspeakers), Silent(places, ports.References.Length));
        return new(
            space,
            arrays.Radiators(table, placed, microphones),
            [.. microphones.Select(one => one.Position)],
            []
        )
        {
            Measured = new(Silent(ports.Microphones, loudspeakers), Silent(ports.Microphones, ports.References.Length))
            {
                Virtual = Remote(ports.VirtualMicrophones),
                Listeners = Remote(ports.Listeners),
            },
        };
    }

    private ControllerPlan Controller(Scene scene, Table live, int pathTaps)
    {
        List<Table> tables = root.Each("controllers", Limits.Controllers);
        if (tables is not [Table table])
        {
            throw (tables.Count > 1 ? tables[1].Place : root.Place).Error(
                $"[live] runs exactly one [[controllers]], and the scenario has {tables.Count}."
            );
        }

        CheckMethod(table, scene);
        bool isFeedforward = CheckSensors(table, live);
        if (isFeedforward && table["tones"] is null)
        {
            table.Or("track_paths", true);
        }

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

    private Table TachometerTable()
    {
        Table table = root.Section("tachometer");
        table.Refuse("cannot be used with [live], whose own key tachometer names a port", "file", "channel", "port");
        return table.Only(TachometerReader.KindKeys);
    }

    /// <summary>Holds the ports to what the controller takes, and says whether that is references alone.</summary>
    private bool CheckSensors(Table controller, Table live)
    {
        string? structure = controller["structure"]?.Choice("feedforward", "feedback", "hybrid");
        bool hasOrders = controller["orders"] is not null;
        bool takesReferences = !hasOrders && structure != "feedback";
        live.Refuse("has no effect on orders, or on feedback alone", takesReferences ? [] : ["references"]);
        live.Refuse("has no effect without orders", hasOrders ? [] : ["tachometer"]);
        root.Refuse("has no effect without orders", hasOrders ? [] : ["tachometer"]);
        controller.Refuse(
            "cannot be used with orders in [live], as the speed at the start says nothing of other speeds. Give "
                + "radiation_watts, which 'quietfield design' finds as limit_w",
            hasOrders ? ["radiation_ratio"] : []
        );
        if (hasOrders && live["tachometer"] is null)
        {
            throw live.Place.Error("with orders, [live] needs tachometer, the port of its signal.");
        }

        return takesReferences && live["references"] is null
            ? throw live.Place.Error(
                "[live] needs references. Without them, the controller needs structure = \"feedback\", or orders."
            )
            : takesReferences && structure != "hybrid";
    }

    private static void CheckMethod(Table table, Scene scene)
    {
        const string Temporary = "needs the ports of temporary microphones at those places, as";
        table.Refuse("cannot be used with [live], whose path_taps sets the length of the paths", "tracked_taps");
        table.Refuse(
            $"{Temporary} listeners in [live]",
            scene.Listeners.Count == 0 ? ["max_rise_db", "max_rise_dba"] : []
        );
        if (table["target"] is { Value: "virtual" } target && scene.Rig.VirtualMicrophoneCount == 0)
        {
            throw target.Error($"target = \"virtual\" {Temporary} virtual_microphones in [live].");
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
            earlier.Ports.Calibrating().Labels.SequenceEqual(ports.Calibrating().Labels)
            && (earlier.SampleRate, earlier.PathTaps) == (rate, pathTaps)
        )
        {
            return earlier.Saved;
        }

        context.Warn("The earlier results had other ports, another rate or other path_taps, so they are not resumed.");
        return null;
    }
}
