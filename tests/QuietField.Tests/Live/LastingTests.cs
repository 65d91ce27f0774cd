using QuietField.IO;
using QuietField.IO.Live;
using QuietField.IO.Results;
using QuietField.Live;

namespace QuietField.Tests.Live;

/// <summary>Runs that are left on: what they save on the way, and what they outlast.</summary>
public sealed class LastingTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void ARunThatNeverEndsWellIsResumedWithNoTestSignalThoughTheNoiseIsOffAtFirst()
    {
        var room = new AwkwardRoom { Feedback = _ => 0.3 };
        using (var folder = ResultFolder.Open(_scratch["a"]))
        using (var checkpoints = new Checkpoints(folder))
        {
            new RoomSession(room) { Settings = ["live.save_interval=2"] }.Run(24, checkpoints);
        }

        Assert.False(Directory.Exists(_scratch["a/earlier"]));
        Assert.Contains("\"finished\": false", File.ReadAllText(_scratch["a/summary.json"]));
        var later = new RoomSession(room with { Seed = 2, Noise = AwkwardRoom.Between(0, 8, 0, 1) })
        {
            Scenario = _scratch["a/resume.toml"],
        };
        later.Run(12);
        Assert.Contains("goes on from its saved state", later.Log);
        Assert.Equal(0, later.TestSignals);
        later.AssertQuiet(9, 12, -20);
    }

    [Fact]
    public void ACheckpointThatWasKilledWhileItWasPutInPlaceIsFinishedBeforeItIsRead()
    {
        void Save(ResultFolder folder, string text, params string[] names)
        {
            var files = new ResultMemory();
            Array.ForEach(names, name => files.WriteText(name, writer => writer.Write(text)));
            folder.Checkpoint(files, "{}"u8.ToArray());
        }

        using (var folder = ResultFolder.Open(_scratch["a"]))
        {
            Save(folder, "first", "kept", "moved", "stale");

            // A folder in a file's place stops the renames half way, as a kill would.
            Directory.CreateDirectory(_scratch["a/late"]);
            Assert.Throws<OutputException>(() => Save(folder, "second", "kept", "late", "moved"));
        }

        Assert.Equal(
            ("second", "first"),
            (File.ReadAllText(_scratch["a/kept"]), File.ReadAllText(_scratch["a/moved"]))
        );
        Directory.Delete(_scratch["a/late"]);
        ResultFolder.Settle(_scratch["a"]);
        Assert.All(["kept", "late", "moved"], name => Assert.Equal("second", File.ReadAllText(_scratch[$"a/{name}"])));
        Assert.False(Path.Exists(_scratch["a/stale"]) || Path.Exists(_scratch["a/earlier"]));
    }

    [Fact]
    public void ResultsOfAnotherRigOrThatAreDamagedAreNotResumed()
    {
        string example = Quietfield.ExamplePath("live");
        Assert.Empty(LiveScenario.Load(example, [], _scratch["none"]).Warnings);
        _scratch.Write("resume.toml", File.ReadAllText(example).Replace("capture_3", "capture_4"));
        Assert.Contains("other ports", Assert.Single(LiveScenario.Load(example, [], _scratch.Root).Warnings));
        _scratch.Write("resume.toml", "[live");
        Assert.Contains("cannot be resumed", Assert.Single(LiveScenario.Load(example, [], _scratch.Root).Warnings));
    }
}
