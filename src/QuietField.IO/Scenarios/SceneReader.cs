using QuietField.Acoustics;
using QuietField.IO.Toml;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Turns a scenario's tables into a scene, refusing whatever cannot be run.</summary>
internal sealed class SceneReader(Table root, ReadContext context)
{
    public const long Format = 1;

    /// <summary>A run's last fifth must hold the shortest transform.</summary>
    private const double FewestSamples = 400;

    public Scene Read(string defaultTitle)
    {
        if (root.Or("format", Format).Whole(1, long.MaxValue) > Format)
        {
            throw root.Required("format")
                .Error(
                    $"this scenario has format {root.Required("format").Value}, but this release reads up to "
                        + $"format {Format}. Install a newer one."
                );
        }

        if (root["live"] is { } live)
        {
            throw live.Error(
                "a scenario with [live] has no paths or noise until they are measured, so it is for 'quietfield live'. "
                    + $"That writes {Live.FollowUps.DesignName} among its results, which 'design' and 'run' take."
            );
        }

        root.Only(
            "format",
            "title",
            "medium",
            "room",
            "loudspeakers",
            "microphones",
            "virtual_microphones",
            "references",
            "sources",
            "recording",
            "tachometer",
            "paths",
            "radiation",
            "listeners",
            "region",
            "sensors",
            "model",
            "narrowband",
            "broadband",
            "changes",
            "states",
            "controllers",
            "robustness",
            "placement",
            "keep",
            "report"
        );
        Node mode = root.OneOf("narrowband", "broadband")
            ?? throw root.Place.Error("the scenario needs [narrowband] or [broadband].");
        Table? report = root["report"]?.Table().Only("frequency", "map_points", "map_height");
        NarrowbandPlan? narrowband =
            mode.Key == "narrowband" ? NarrowbandReader.Read(mode.Table(), report?["frequency"]) : null;
        root.Refuse(
            $"cannot be used in a [{mode.Key}] scenario",
            narrowband is null ? [] : ["references", "recording", "tachometer"]
        );
        RecordingReader? recording = root["recording"] is { } recorded ? new(context, recorded.Table()) : null;
        BroadbandPlan? broadband = narrowband is null ? Broadband(mode.Table(), recording?.Seconds) : null;
        context.Frequencies = narrowband?.Frequencies;
        context.SampleRate = broadband?.SampleRate;
        root.Refuse("cannot be used with [recording], which takes their place", recording is null ? [] : ["sources"]);
        List<Table> sourceTables = root.Each("sources", Limits.References);
        Source[] sources = recording?.Sources(broadband!)
            ?? [.. sourceTables.Select(new SourceReader(context, broadband, () => SpaceReader.Medium(root)).Read)];

        RequireSound(sources, narrowband, root["sources"]?.Place ?? root.Place);
        var (rig, region, listeners) = new RigReader(root, context, recording).Read(
            sourceTables,
            broadband is not null
        );
        CheckMeasured(rig, mode.Table(), narrowband);
        sourceTables.ForEach(table =>
            table.Refuse(
                "has no effect where reference microphones hear every source",
                rig.ReferenceMicrophoneCount > 0 ? ["reference"] : []
            )
        );
        sourceTables.ForEach(table =>
            table.Refuse(
                "needs a simulated space of three dimensions, where watts are known. Give amplitude",
                rig.Measured is null && rig.Space.Dimensions == 3 ? [] : ["sound_power_db"]
            )
        );
        Table sensors = root.Section("sensors").Only("snr_db", "seed");
        var scene = new Scene(root.Or("title", defaultTitle).Text(), rig, sources, [])
        {
            SnrDb = sensors["snr_db"] is { Value: not double.PositiveInfinity } snr ? snr.Number(-100, 400) : null,
            Seed = sensors.Or("seed", 1L).Whole(0, long.MaxValue),
            IsRecorded = recording is not null,
            Region = region,
            Listeners = listeners,
            Model = Model(rig.LoudspeakerCount),
            Robustness = Robustness(rig),
            Narrowband = narrowband,
            Broadband = broadband is null ? null : WithFeedback(broadband, rig),
            Map = new(
                (int?)report?["map_points"]?.Whole(16, Limits.MapPoints),
                MapHeight(report?["map_height"], rig.Space)
            ),
        };
        scene = scene with { Changes = new ChangeReader(context, scene).Read(root) };
        scene = scene with { States = new StateReader(context, scene).Read(root) };
        scene = PlacementReader.Kept(root, scene);
        RequireSound(scene.Sources, narrowband, root["keep"]?.Place ?? root.Place);
        scene = scene with { Speed = broadband is null ? null : TachometerReader.Read(root, scene, context) };
        scene = scene with { Controllers = ControllerReader.Read(root, scene, context) };
        scene = TachometerReader.WithOrders(root, scene, context);
        scene = scene with { Placement = PlacementReader.Read(root, scene) };
        return mode.Blame(() => Footprint.Checked(scene));
    }

    private static void RequireSound(IReadOnlyList<Source> sources, NarrowbandPlan? narrowband, Place place)
    {
        if (!sources.Any(source => (source.IsReference || narrowband is null) && source.Amplitude > 0))
        {
            throw place.Error(
                "the scenario needs at least one [[sources]] that has a reference and an amplitude above 0."
            );
        }

        foreach (var (index, frequency) in (narrowband?.Frequencies ?? []).Index())
        {
            if (!sources.Any(source => source is { IsReference: true, Amplitude: > 0 } && source.Spectrum?[index] != 0))
            {
                throw place.Error(
                    FormattableString.Invariant(
                        $"at {frequency} Hz no source that has a reference sounds. Leave that frequency out."
                    )
                );
            }
        }
    }

    private static double? MapHeight(Node? node, Space space) =>
        node is not null
        && space.Excludes((space.Room?.Corner ?? default) with { Z = node.Number(-1e6, 1e6) }) is { } cause
            ? throw node.Error($"the map's plane {cause}.")
            : node?.Number();

    /// <summary>A recording is played once, unless a duration says otherwise.</summary>
    private static BroadbandPlan Broadband(Table table, double? recordedSeconds)
    {
        table.Only("sample_rate", "duration", "taps", "latency");
        double rate = table
            .Required("sample_rate")
            .Whole((long)Limits.LowestSampleRate, (long)Limits.HighestSampleRate);
        return new(
            rate,
            table.Or("duration", recordedSeconds ?? (object)30L).Number(FewestSamples / rate, Limits.Seconds),
            (int)table.Or("taps", 256L).Whole(1, Limits.FilterTaps),
            table.Or("latency", 0L).Number(0, 1)
        );
    }

    private static bool IsKnown(Table model)
    {
        bool isKnown = model["known"]?.Flag() ?? true;
        model.Refuse("has no effect on a model that is not known", isKnown ? [] : ["delay", "gain_db", "reversed"]);
        return isKnown;
    }

    private BroadbandPlan WithFeedback(BroadbandPlan plan, Rig rig)
    {
        bool feedback = rig.Measured is null
            ? root["references"]?.Table().Or("feedback", true).Flag() ?? false
            : rig.Measured.Feedback is not null;
        root["references"]?.Table().Refuse("has no effect without feedback", feedback ? [] : ["neutralize"]);
        return plan with
        {
            Feedback = feedback,
            Neutralize = feedback && root.Section("references").Or("neutralize", true).Flag(),
        };
    }

    private void CheckMeasured(Rig rig, Table mode, NarrowbandPlan? narrowband)
    {
        if (rig.Measured is not { } measured || narrowband is null)
        {
            return;
        }

        root.Required("paths").Table().Refuse("cannot be used in a [narrowband] scenario", "reference", "feedback");
        double top = measured.LowestSampleRate / 2;
        if (narrowband.Frequencies.Max() >= top)
        {
            throw mode.Required("frequencies")
                .Error(
                    FormattableString.Invariant(
                        $"{narrowband.Frequencies.Max()} Hz is not below half the measured paths' sample "
                    ) + FormattableString.Invariant($"rate, {top} Hz.")
                );
        }
    }

    private ModelError Model(int loudspeakers) =>
        root["model"]?.Table().Only("delay", "gain_db", "reversed", "known") is not { } table
            ? new()
            : new()
            {
                Delay = table["delay"]?.Number(-1, 1) ?? 0,
                Gain = IsKnown(table) ? Decibels.ToAmplitude(table["gain_db"]?.Number(-100, 100) ?? 0) : 0,
                Reversed =
                [
                    .. (
                        table["reversed"] is { Value: not List<Node> { Count: 0 } } list ? list.OneOrMore() : []
                    ).Select(node =>
                        node.Number() <= loudspeakers
                            ? (int)node.Whole(1, loudspeakers) - 1
                            : throw node.Expected($"a loudspeaker's number, from 1 to {loudspeakers}")
                    ),
                ],
            };

    private Robustness? Robustness(Rig rig)
    {
        if (
            root["robustness"]?.Table().Only("trials", "gain_db", "phase_degrees", "position", "sound_speed")
            is not { } table
        )
        {
            return null;
        }

        Node position = table.Or("position", 0L);
        return new(
            (int)table.Required("trials").Whole(1, Limits.Trials),
            table.Or("gain_db", 0L).Number(0, 40),
            double.DegreesToRadians(table.Or("phase_degrees", 0L).Number(0, 360)),
            position.Number(0, 10) > 0 && rig.Measured is not null
                ? throw position.Error("measured paths cannot be moved, so position must be 0.")
                : position.Number()
        )
        {
            SoundSpeed = table["sound_speed"]
                ?.Number(0, Math.Round(Simulation.Robustness.WidestSpeedShare * rig.Space.Medium.SoundSpeed, 1))
                ?? 0,
        };
    }
}
