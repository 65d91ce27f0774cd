using System.Text.Json;
using QuietField.Cli.Terminal;
using QuietField.IO.Live;
using QuietField.Live;

namespace QuietField.Tests.Live;

/// <summary>What the command reads, shows and writes.</summary>
public sealed class LiveCommandTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void CtrlCWritesTheReportAndScenariosThatRunAsTheyStand()
    {
        using var stop = new CancellationTokenSource();
        var first = new Rehearsal { Rig = SessionTests.StrongFeedback, Steps = { (32, _ => stop.Cancel()) } };
        ToolRun run = first.RunTool(60, ["--json", "--out", _scratch["a"]], stop.Token);

        JsonElement result = run.Summary.GetProperty("results")[0];

        // The microphones also hear their own noise, 40 dB down.
        double heard = 10 * Math.Log10(Math.Pow(10, first.Link.ResidualDb(22, 32) / 10) + 1e-4);
        Assert.Equal(heard, result.GetProperty("residual_db").GetDouble(), 0.5);
        Assert.InRange(result.GetProperty("peak_limit_ratio").GetDouble(), 0.8, 1.15);
        Assert.Equal(run.Output, File.ReadAllText(_scratch["a/summary.json"]));
        Assert.Contains("control on, estimated reduction -", run.Error);
        Assert.DoesNotContain('\e', run.Error);
        string report = File.ReadAllText(_scratch["a/report.html"]);
        Assert.Contains("is an estimate", report);
        Assert.Contains("Control fades in", report.Split(["<details>", ">Results<"], StringSplitOptions.None)[0]);
        Assert.DoesNotContain("class=\"notice\"", report);
        Assert.False(Directory.Exists(_scratch["a/earlier"]));
        Assert.All(
            ["curves.csv", "stream.csv", "filters/budget.npy", "paths/budget.npy", "figures/feedback-paths.png"],
            name => Assert.InRange(new FileInfo(_scratch[$"a/{name}"]).Length, 100, 1_000_000)
        );

        // The folder may be moved, as an earlier run's is.
        Directory.Move(_scratch["a"], _scratch["b"]);
        JsonElement design = Quietfield
            .Run("design", _scratch["b/design.toml"], "--json", "--no-report", "--out", _scratch["design"])
            .Summary;
        Assert.Equal(
            run.Summary.GetProperty("live").GetProperty("forecast_db").GetDouble(),
            design.GetProperty("results")[0].GetProperty("residual_db").GetDouble(),
            0.5
        );
    }

    [Fact]
    public void ALaterStartTakesWhatStillHolds()
    {
        Assert.Equal(
            0,
            new Rehearsal { Rig = SessionTests.StrongFeedback }
                .RunTool(25, Quick("a"))
                .Exit
        );
        Rehearsal Later(double seconds, string[] rig, params string[] live)
        {
            var later = new Rehearsal
            {
                Scenario = _scratch["a/resume.toml"],
                Rig = [.. SessionTests.StrongFeedback, "sensors.seed=2", .. rig],
                Live = live,
            };
            later.Run(seconds);
            later.AssertQuiet((int)seconds - 2, (int)seconds);
            return later;
        }

        Rehearsal same = Later(16, []);
        byte[] saved = File.ReadAllBytes(_scratch["a/state.qfstate"]);
        Assert.Equal(saved, Assert.Single(same.Link.Starts));
        Assert.DoesNotContain("Measuring the paths", same.Log);

        Rehearsal earlier = Later(16, [$"broadband.latency={Rehearsal.Latency - 0.0006}"]);
        Assert.NotEqual(saved, Assert.Single(earlier.Link.Starts));
        Assert.Contains("changed by -0.60 ms", earlier.Log);

        Assert.Contains("state.qfstate cannot be used", Later(16, [], "broadband.taps=128").Log);
        Assert.Contains("Measuring the paths", Later(27, [], "paths.feedback=").Log);
    }

    [Theory]
    [InlineData(8, false, false)]
    [InlineData(18.2, true, false)]
    [InlineData(25, true, true)]
    public void ALostLinkSavesWhatWasMeasured(double at, bool hasPaths, bool hasResult)
    {
        var rehearsal = new Rehearsal
        {
            Rig = ["room="],
            Steps = { (at, _ => throw new LinkException("It has gone.")) },
        };
        ToolRun run = rehearsal.RunTool(60, hasResult ? Quick("a") : ["--json", "--out", _scratch["a"]]);
        JsonElement summary = JsonDocument.Parse(run.Output).RootElement;

        Assert.Equal(1, run.Exit);
        Assert.Contains("error: It has gone.", run.Error);
        Assert.Equal("It has gone.", summary.GetProperty("live").GetProperty("failure").GetString());
        Assert.Equal(hasResult ? 1 : 0, summary.GetProperty("results").GetArrayLength());
        Assert.Equal(hasPaths, Directory.Exists(_scratch["a"]));
        Assert.Equal(hasPaths, File.Exists(_scratch["a/design.toml"]));
        if (hasPaths)
        {
            Assert.NotNull(LiveScenario.Load(_scratch["a/resume.toml"], []).Saved!.State);
        }
    }

    [Fact]
    public void AControllerThatIsLostLeavesAllButItsFilterAndState()
    {
        var rehearsal = new Rehearsal { Rig = ["room="], Steps = { (22, link => link.IsLost = true) } };
        JsonElement summary = rehearsal.RunTool(24, Quick("a")).Summary;
        Assert.InRange(summary.GetProperty("results")[0].GetProperty("residual_db").GetDouble(), -40, -15);
        Assert.False(Directory.Exists(_scratch["a/filters"]));
        Assert.Null(LiveScenario.Load(_scratch["a/resume.toml"], []).Saved!.State);
    }

    [Theory]
    [InlineData("controllers.1.drive_limit=", "needs drive_limit")]
    [InlineData("live.references=", "Without them, the controller needs structure")]
    [InlineData("controllers.1.structure='feedback'", "references has no effect on orders, or on feedback alone")]
    [InlineData("live.tachometer=system:capture_4", "tachometer has no effect without orders")]
    [InlineData("controllers.1.drive_limit=2", "at most 1")]
    [InlineData("controllers=[{method='nlms'},{method='budget'}]", "exactly one")]
    [InlineData("controllers.1.method=fxlms", "no guards")]
    [InlineData("controllers.1.method=penalty", "give lambda")]
    [InlineData("controllers.1.target=virtual", "as virtual_microphones in [live]")]
    [InlineData("controllers.1.max_rise_db=3", "as listeners in [live]")]
    [InlineData("live.listeners=system:capture_4", "no effect without max_rise_db")]
    [InlineData("live.virtual_microphones=system:capture_2", "named twice")]
    [InlineData("listeners.positions=[[0,0,1]]", "temporary microphones")]
    [InlineData("region={center=[0,0,1],radius=1}", "positions of [microphones]")]
    [InlineData("live.test_signal=never", "must be given in [paths]")]
    [InlineData("live.save_interval=0", "save_interval")]
    [InlineData("live=", "needs [live]")]
    [InlineData("live.microphones=['system:capture_1']", "named twice")]
    [InlineData("live.references=capture_1", "client:port")]
    [InlineData("live.loudspeakers=[]", "is empty")]
    [InlineData("live.state=a.qfstate", "needs [paths.secondary]")]
    [InlineData("live.path_tap=64", "Did you mean \"path_taps\"")]
    [InlineData("broadband.latency=0.001", "measures the latency")]
    [InlineData("loudspeakers.positions=[[0,0,1]]", "1 position, but [live] has 3")]
    [InlineData("loudspeakers.positions=[[0,0],[1,0],[2,0]]", "three-dimensional")]
    [InlineData("room.absorption=0.5", "quietfield rig")]
    public void ABadScenarioIsRefusedBeforeAnyPortIsOpened(string setting, string cause)
    {
        var rehearsal = new Rehearsal { Live = [setting] };
        var refusal = Assert.Throws<IO.InputException>(() => rehearsal.RunTool(1, Quick("a")));
        Assert.Contains(cause, refusal.Message);
        Assert.True(refusal.File == rehearsal.Scenario || refusal.File == $"--set {setting}", refusal.File);
    }

    [Theory]
    [InlineData("run")]
    [InlineData("design")]
    public void RunAndDesignPointToLive(string command)
    {
        ToolRun run = Quietfield.Run(command, Quietfield.ExamplePath("live"), "--out", _scratch["a"]);
        Assert.Equal(2, run.Exit);
        Assert.Contains("is for 'quietfield live'", run.Error);
    }

    [Fact]
    public void ASmallTerminalShowsTheChannelsThatMatterMost()
    {
        var levels = new ChannelLevel[6];
        levels[5] = new(0, 0, ChannelFault.Disconnected);
        levels[1] = new(0.01, 0.5, ChannelFault.None);
        var reading = new Reading(90_061, Stage.Controlling, levels)
        {
            ResidualDb = -21.04,
            IsOn = true,
            Xruns = 3,
        };
        string[] lines = LivePanel.Lines(new Rehearsal().Load(1), reading, columns: 64, rows: 11, hasKeys: true);

        Assert.InRange(lines.Length, 1, 10);
        Assert.All(lines, line => Assert.InRange(line.Length, 0, 63));
        Assert.StartsWith("25:01:01  CONTROL ON", lines[1]);
        Assert.EndsWith("-20 dBFS, peak -6", lines[2]);
        Assert.EndsWith("DISCONNECTED", lines[3]);
        Assert.Contains(lines, line => line.EndsWith("-21.0 dB (estimate)", StringComparison.Ordinal));
    }

    [Fact]
    public void EightyColumnsKeepEachPortsNumberAndFoldTheTable()
    {
        var reading = new Reading(1, Stage.Controlling, new ChannelLevel[6]);
        string[] lines = LivePanel.Lines(new Rehearsal().Load(1), reading, columns: 80, rows: 24, hasKeys: true);
        Assert.Matches(@"^loudspeaker 3 \(….*playback_3\) ", lines[7]);

        using var text = new StringWriter();
        string[] cells = [.. Enumerable.Range(100, 12).Select(n => $"value{n}")];
        new Screen(text, text, showsProgress: false) { Columns = () => 80 }.Show(new(cells, [cells]));
        Assert.All(text.ToString().Split('\n'), line => Assert.InRange(line.Length, 0, 80));
        Assert.All(cells[1..], cell => Assert.Equal(3, text.ToString().Split(cell).Length));
    }

    [Fact]
    public void AWeekOfPlainLinesIsShort()
    {
        using var text = new StringWriter();
        var log = new LiveLog(text);
        for (int second = 0; second < 7 * 24 * 3600; second++)
        {
            log.Show(new(second, Stage.Controlling, []));
        }

        Assert.InRange(text.ToString().Count('\n'), 7 * 24, 700);
    }

    private string[] Quick(string folder) => ["--json", "--no-report", "--out", _scratch[folder]];
}
