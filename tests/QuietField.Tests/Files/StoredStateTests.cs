using QuietField.Broadband;
using QuietField.Broadband.Common;
using QuietField.Broadband.State;
using QuietField.IO;

namespace QuietField.Tests.Files;

/// <summary>
/// Saved controllers of each format, which are never regenerated. Each is that of a <see cref="SmallRig"/> after some
/// seconds, and its name gives its method.
/// </summary>
public class StoredStateTests
{
    /// <summary>The timers and scratch that a migration may drop, by the starts of their names.</summary>
    private static readonly string[] Dropped =
    [
        "disturbed_at",
        "held_back_at",
        "playback.next.rise",
        "playback.limiter.brake.has_acted",
        "learning.novelty.",
        "learning.pursuit.past_anti_noise",
        "learning.sharpening.",
        "learning.spectra.sharpness",
        "learning.model.is_awake",
        "learning.model.resting_seconds",
        "learning.model.best_residual",
        "learning.model.worse_seconds",
        "learning.model.secondary_path.largest_gain",
        "learning.model.secondary_path.measured_energy",
        "learning.model.caution.",
        "learning.model.tracker.",
        "learning.model.probe.errors",
        "learning.model.probe.references",
        "learning.model.probe.noise_level",
        "supervision.watch.loud_intervals",
        "supervision.watch.slight_intervals",
        "supervision.watch.probe_",
        "supervision.watch.bar",
        "supervision.watch.since_strike",
        "supervision.interval.",
        "supervision.lingering",
        "supervision.tolerance",
        "supervision.warnings",
    ];

    /// <summary>
    /// Release 0.2.0's, after 6.0135 s, with what that controller left in each of the next two seconds.
    /// </summary>
    public static TheoryData<string, double, double> Format2States =>
        new()
        {
            { "nlms", -60.03, -60.57 },
            { "penalty", -13.07, -12.96 },
            { "riemannian", -7.09, -6.99 },
            { "budget", -7.09, -6.99 },
            { "fxlms", -46.72, -50.56 },
            { "budget-goal", -4.65, -4.67 },
            { "nlms-ceiling", -7.11, -7.00 },
            { "nlms-tracking", -44.52, -45.18 },
            { "nlms-frozen", -59.55, -59.51 },
            { "nlms-corrected", -18.54, -18.60 },
            { "nlms-muted", 0, 0 },
        };

    /// <summary>The bounds are what the controller that saved it left over the next tenth of a second.</summary>
    [Theory]
    [InlineData("format1/nlms-unwatched", Method.Nlms, false, 2.0135, -69.48)]
    [InlineData("format1/riemannian", Method.Riemannian, false, 2.0135, -6.95)]
    [InlineData("format2/budget-tracking", Method.Budget, true, 4.0135, -5.93)]
    public void AStoredStateGoesOnAsItsControllerDid(
        string name,
        Method method,
        bool tracks,
        double seconds,
        double expectedDb
    )
    {
        var rig = new SmallRig();
        BroadbandController Create() =>
            rig.Controller(method, settings => settings with { Watch = method != Method.Nlms, TrackPaths = tracks });
        rig.Run(Create(), seconds);
        BroadbandController restored = Create();
        StateFile.Restore(restored, Stored(name));

        // The plant's echoes of the other controller's drives have gone after 32 samples.
        rig.Run(restored, 0.016);
        Assert.InRange(rig.Run(restored, 0.1).ResidualDb, expectedDb - 1, expectedDb + 0.3);
    }

    [Theory]
    [MemberData(nameof(Format2States))]
    public void AStateOfFormat2GoesOnWithinADecibelAndWithNoRestart(string name, double firstDb, double secondDb)
    {
        var rig = new SmallRig { OtherSound = 0.01 };
        rig.Run(rig.Controller(Method.Fxlms), 6.0135);
        BroadbandController restored = Restored(rig, $"format2/{name}");
        int restarts = restored.Status.Restarts;
        rig.Run(restored, 0.016);
        Assert.InRange(rig.Run(restored, 1).ResidualDb, -200, firstDb + 1);
        Assert.InRange(rig.Run(restored, 1).ResidualDb, -200, secondDb + 1);
        Assert.Equal(restarts, restored.Status.Restarts);
    }

    [Theory]
    [MemberData(nameof(Format2States))]
    public void NothingOfFormat2IsLostButWhatIsListed(string name, double firstDb, double secondDb)
    {
        _ = (firstDb, secondDb);
        OrderedDictionary<string, double[]> stored = FieldsAsStored($"format2/{name}");
        OrderedDictionary<string, double[]> saved = Fields(Restored(new(), $"format2/{name}"));
        string Renamed(string field) =>
            field switch
            {
                "playback.filter.rise" => "intent.rise",
                "supervision.surge" => "supervision.suspect_power",
                "supervision.watch.recent_level" => "supervision.suspect_level",
                _ => field
                    .Replace("learning.model.probe.", "learning.probe.", StringComparison.Ordinal)
                    .Replace("learning.model.", "learning.estimator.", StringComparison.Ordinal)
                    .Replace("supervision.watch.", "supervision.", StringComparison.Ordinal),
            };
        Assert.All(
            stored.Where(field => !Dropped.Any(start => field.Key.StartsWith(start, StringComparison.Ordinal))),
            field => AssertKept(field, saved[Renamed(field.Key)])
        );
    }

    /// <summary>Release 0.3.0's, after 6.0135 s, with what that controller left in the next second.</summary>
    [Theory]
    [InlineData("budget-goal", -4.65)]
    [InlineData("nlms-tracking", -53.86)]
    [InlineData("nlms-ceiling", -7.07)]
    public void AStateOfFormat3KeepsEveryFieldAndGoesOnAsItDid(string name, double nextDb)
    {
        var rig = new SmallRig { OtherSound = 0.01 };
        rig.Run(rig.Controller(Method.Fxlms), 6.0135);
        BroadbandController restored = Restored(rig, $"format3/{name}");
        OrderedDictionary<string, double[]> saved = Fields(restored);
        Assert.All(FieldsAsStored($"format3/{name}"), field => AssertKept(field, saved[field.Key]));
        rig.Run(restored, 0.016);
        Assert.InRange(rig.Run(restored, 1).ResidualDb, -200, nextDb + 1);
    }

    [Fact]
    public void AStateOfTonesKeepsEveryField()
    {
        var controller = new ToneController(new SmallRig().Known, [new(200) { Limit = 0.2 }], new(Method.Budget, 1));
        StateFile.Restore(controller, Stored("format3/tones"));
        using var stream = new MemoryStream();
        controller.SaveState(stream);
        stream.Position = 0;
        OrderedDictionary<string, double[]> saved = StateFormat.Read(stream);
        Assert.All(FieldsAsStored("format3/tones"), field => AssertKept(field, saved[field.Key]));
        Assert.NotEqual(0, controller.GetFilter(0)[0, 0].Magnitude);
    }

    [Fact]
    public void AStateOfFormat2KeepsItsPauseItsCorrectedPathAndItsBackOff()
    {
        var rig = new SmallRig();
        BroadbandController muted = Restored(rig, "format2/nlms-muted");
        Assert.Equal((true, 3, 12864), (muted.Status.Diverged, muted.Status.Restarts, muted.Status.FirstRestart));
        Assert.Equal(0, rig.Run(muted, 3.5).PeakDrive);
        rig.Run(muted, 8);
        Assert.InRange(rig.Run(muted, 1).ResidualDb, -200, -30);

        BroadbandController corrected = Restored(rig, "format2/nlms-corrected");
        Assert.Equal(
            FieldsAsStored("format2/nlms-corrected")["learning.model.secondary_path.taps"],
            corrected.GetSecondaryPath().Cast<double>()
        );
        Assert.Equal(0.0948, corrected.GetBackOff().Max(band => band.Regularization), 0.001);
    }

    [Fact]
    public void AControllerThatWasMutedForGoodPausesAndThenTriesAgain()
    {
        var rig = new SmallRig();
        BroadbandController restored = rig.Controller(Method.Nlms);
        StateFile.Restore(restored, Stored("format1/nlms-muted"));
        Assert.Equal((true, 3), (restored.Status.Diverged, restored.Status.Restarts));
        Assert.Equal(0, rig.Run(restored, 4.5).PeakDrive);
        rig.Run(restored, 3);
        Assert.InRange(rig.Run(restored, 1).ResidualDb, -200, -15);
    }

    [Theory]
    [InlineData("format1/budget", Method.Budget)]
    [InlineData("format1/riemannian", Method.Riemannian)]
    [InlineData("format1/nlms-muted", Method.Nlms)]
    public void EveryValueOfFormat1FindsItsField(string name, Method method)
    {
        using FileStream file = File.OpenRead(Stored(name));
        var migrated = StateFormat.Read(file);
        BroadbandController controller = new SmallRig().Controller(method);
        StateFile.Restore(controller, Stored(name));
        var saved = Fields(controller);
        Assert.All(migrated.Where(field => !field.Key.Contains(".inherited.", StringComparison.Ordinal)), field =>
            AssertKept(field, saved[field.Key])
        );
    }

    [Fact]
    public void FieldsMayComeInAnyOrderAndUnknownOnesAreLeftAlone()
    {
        var rig = new SmallRig();
        BroadbandController controller = rig.Controller(Method.Budget);
        rig.Run(controller, 1);
        using var stream = new MemoryStream();
        StateFormat.Write(stream, Fields(controller).Reverse().Append(new("later.feature", [1, 2])).ToDictionary());
        stream.WriteByte(42);
        stream.Position = 0;
        BroadbandController restored = rig.Controller(Method.Budget);
        restored.RestoreState(stream);
        Assert.Equal(controller.GetFilter(), restored.GetFilter());
        Assert.Equal(42, stream.ReadByte());
    }

    [Theory]
    [InlineData(Method.Budget, true)]
    [InlineData(Method.Fxlms, false)]
    public void ATrackedModelAndTheTextbookFilterAreCarriedOver(Method method, bool tracks)
    {
        SmallRig[] rigs = [new(), new()];
        BroadbandController Create() => rigs[0].Controller(method, settings => settings with { TrackPaths = tracks });
        BroadbandController saved = Create();
        BroadbandController restored = Create();
        rigs[0].Run(saved, 3.0135);
        rigs[1].Run(Create(), 3.0135);
        using var stream = new MemoryStream();
        saved.SaveState(stream);
        stream.Position = 0;
        restored.RestoreState(stream);
        Assert.Equal(saved.GetSecondaryPath(), restored.GetSecondaryPath());
        Assert.Equal(rigs[0].Run(saved, 1).ResidualDb, rigs[1].Run(restored, 1).ResidualDb, 0.01);
    }

    private static void AssertKept(KeyValuePair<string, double[]> stored, double[] saved)
    {
        if (!SavedSignals.HasAnyLength(stored.Key))
        {
            Assert.Equal(stored.Value, saved, (first, second) =>
                Math.Abs(first - second) <= 1e-9 * Math.Max(1, Math.Abs(first))
            );
        }
    }

    /// <summary>A controller with the settings that a state's name gives, which has taken that state.</summary>
    private static BroadbandController Restored(SmallRig rig, string name)
    {
        string[] words = Path.GetFileName(name).Split('-');
        BroadbandController controller = rig.Controller(Enum.Parse<Method>(words[0], ignoreCase: true), settings =>
            words[^1] switch
            {
                "goal" => settings with { Weighting = Weighting.A, MaxReboundDb = 1 },
                "ceiling" => settings with { CeilingWatts = 0.5 },
                "tracking" => settings with { TrackPaths = true },
                _ => settings,
            }
        );
        StateFile.Restore(controller, Stored(name));
        return controller;
    }

    /// <summary>A file's fields with no migration, by the layout that docs/files.md gives.</summary>
    private static OrderedDictionary<string, double[]> FieldsAsStored(string name)
    {
        using var reader = new BinaryReader(File.OpenRead(Stored(name)));
        reader.BaseStream.Position = 16;
        OrderedDictionary<string, double[]> fields = [];
        while (reader.BaseStream.Position < reader.BaseStream.Length - 32)
        {
            var (letters, count) = (reader.ReadInt32(), reader.ReadInt32());
            string field = System.Text.Encoding.ASCII.GetString(reader.ReadBytes((letters + 7) / 8 * 8), 0, letters);
            fields[field] = [.. Enumerable.Range(0, count).Select(_ => reader.ReadDouble())];
        }

        return fields;
    }

    private static string Stored(string name) => Repository.File($"tests/QuietField.Tests/Data/{name}.qfstate");

    private static OrderedDictionary<string, double[]> Fields(BroadbandController controller)
    {
        using var stream = new MemoryStream();
        controller.SaveState(stream);
        stream.Position = 0;
        return StateFormat.Read(stream);
    }
}
