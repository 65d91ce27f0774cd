using System.Diagnostics;
using System.Text.Json;
using QuietField.IO.Live;

namespace QuietField.Tests.Live;

/// <summary>
/// The tool and the example rig as real processes, on a private server that freewheels once both are on it.
/// </summary>
public sealed class LiveOnJackTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [SkippableFact]
    public void ItIsQuietWithin45SecondsAndAgainAfterMoreLatencyUntilCtrlC()
    {
        const int Change = 75;
        using var server = new JackServer();
        Running rig = StartRig(
            server,
            "loudspeakers.positions=[[6.4,2.0,1.2],[6.3,2.6,1.5],[6.5,3.1,1.1]]",
            "references.positions=[[3.0,2.4,1.2]]",
            $"changes=[{{at={Change},latency=0.001}}]"
        );
        Running live = StartLive(server);
        live.WaitUntil(() => rig.Lines.Length > Change + 30);
        live.Signal("INT");
        JsonElement summary = live.Wait().Summary;

        RigLine[] seconds = Seconds(rig);
        int connected = Array.FindIndex(seconds, second => second.IsConnected);
        Assert.InRange(connected + 45, 0, Change);
        Assert.All(seconds[(connected + 40)..(Change - 1)], second => AssertQuiet(second, live));
        Assert.InRange(seconds[Change..(Change + 5)].Max(second => second.ResidualDb), -12, 6);
        Assert.All(seconds[(Change + 5)..(Change + 30)], second => AssertQuiet(second, live));
        Assert.InRange(seconds.Max(second => second.PeakDrive), 0.01, 0.25);
        Assert.True(summary.GetProperty("live").GetProperty("has_feedback").GetBoolean());
        Assert.NotNull(LiveScenario.Load(_scratch["resume.toml"], []).Saved!.State);
    }

    [SkippableTheory]
    [InlineData("structure='feedback',radiation_ratio=0.95", "", -15)]
    [InlineData("orders=[2,4],radiation_watts=0.1", "rig:tachometer_1", -20)]
    public void AHumIsCancelledWithNoReferencePort(string controller, string tachometer, double mostDb)
    {
        const int Settled = 35;
        using var server = new JackServer(frames: 256);
        string[] hum =
        [
            "sources.1.band=",
            "sources.1.frequency=55",
            "sources.1.harmonics=[0,1,0,0.5]",
            "sources.1.reference=false",
        ];
        Running rig = StartRig(server, ["references=", "broadband.duration=600", .. hum]);
        string[] sensors =
            tachometer == "" ? [] : [$"live.tachometer={tachometer}", "tachometer.pulses_per_revolution=12"];
        Running live = StartLive(
            server,
            ["live.references=", $"controllers=[{{method='budget',drive_limit=0.25,{controller}}}]", .. sensors]
        );
        live.WaitUntil(() => Seconds(rig).Count(second => second.IsConnected) > Settled + 15);
        live.Signal("INT");
        JsonElement result = live.Wait().Summary.GetProperty("results")[0];

        Assert.All(Seconds(rig).Where(second => second.IsConnected).Skip(Settled).Take(15), second =>
            Assert.True(second.ResidualDb <= mostDb, $"{second.ResidualDb} dB, after:\n{live.Error}")
        );
        Assert.InRange(result.GetProperty("peak_limit_ratio").GetDouble(), 0.001, 1.15);
        Assert.Equal(0, result.GetProperty("restarts").GetInt32());
        Assert.NotNull(LiveScenario.Load(_scratch["resume.toml"], []).Saved!.State);
        Assert.InRange(
            IO.Scenario.Load(_scratch["design.toml"], ["broadband.duration=3"]).Design().Results[0].ResidualDb!.Value,
            -80,
            -10
        );
    }

    [SkippableFact]
    public void ADisconnectedPortIsNamedAndAKilledServerLeavesTheResults()
    {
        using var server = new JackServer();
        StartRig(server, "room=");
        Running live = StartLive(server);
        live.WaitUntil(() => live.Error.Split("estimated reduction").Length > 3);
        server.Freewheel(false);
        string own = server.Run("jack_lsp", "-c", "rig:microphone_2").Split('\n')[1].Trim();
        server.Run("jack_disconnect", "rig:microphone_2", own);
        live.WaitUntil(() => live.Error.Contains("Microphone 2 (rig:microphone_2) is disconnected"));
        server.Kill();
        ToolRun run = live.Wait();

        Assert.Equal(1, run.Exit);
        Assert.Matches("error: .*server", run.Error);
        Assert.Equal(run.Output, File.ReadAllText(_scratch["summary.json"]).TrimEnd());
        Assert.NotNull(LiveScenario.Load(_scratch["resume.toml"], []).Saved!.State);
        Assert.True(File.Exists(_scratch["design.toml"]));
    }

    /// <summary>With one seed it is ten minutes.</summary>
    [SkippableFact]
    public void AFreewheelingHourEndsConvergedInConstantMemory()
    {
        LongTests.OrSkip();
        Endure(LongTests.Seeds > 1 ? 3600 : 600);
    }

    private static Running StartRig(JackServer server, params string[] settings) =>
        server.StartRig(Quietfield.ExamplePath("rig"), [.. settings.SelectMany(each => new[] { "--set", each })]);

    private static RigLine[] Seconds(Running rig) =>
        [
            .. rig
                .Lines.Select(line => JsonDocument.Parse(line).RootElement)
                .Select(line => new RigLine(
                    line.GetProperty("residual_db").GetDouble(),
                    line.GetProperty("peak_drive").GetDouble(),
                    line.GetProperty("connected").GetBoolean()
                )),
        ];

    private static void AssertQuiet(RigLine second, Running live) =>
        Assert.True(second.ResidualDb <= -15, $"{second.ResidualDb} dB, after:\n{live.Error}");

    private static long Memory(Running program)
    {
        using var process = Process.GetProcessById(program.Id);
        return process.WorkingSet64;
    }

    private Running StartLive(JackServer server, params string[] settings)
    {
        Running live = server.Start([
            "live",
            Quietfield.ExamplePath("live"),
            .. new[] { "--json", "--no-report", "--out", _scratch.Root },
            .. new[] { "--set", "live.references=rig:reference_1" },
            .. new[] { "--set", "live.microphones=['rig:microphone_1','rig:microphone_2']" },
            .. new[] { "--set", "live.loudspeakers=['rig:loudspeaker_1','rig:loudspeaker_2','rig:loudspeaker_3']" },
            .. settings.SelectMany(each => new[] { "--set", each }),
        ]);
        live.WaitUntil(() => live.Error.Contains("Connected"));
        server.Freewheel();
        return live;
    }

    private void Endure(int seconds)
    {
        // Keeping the stream would take 115 MB in ten minutes.
        const long Slack = 16 << 20;
        using var server = new JackServer(frames: 256);
        Running rig = StartRig(server, "room=", "references=", "sources.1.position=[-6,2.4,1.2]");
        Running live = StartLive(server);
        live.WaitUntil(() => rig.Lines.Length > 200);
        long early = Memory(live);
        for (int minute = 4; minute <= seconds / 60; minute++)
        {
            live.WaitUntil(() => rig.Lines.Length > 60 * minute);
        }

        long late = Memory(live);
        live.Signal("INT");
        JsonElement summary = live.Wait().Summary;

        Assert.True(late < early + Slack, $"It went from {early} to {late} bytes.");
        Assert.All(Seconds(rig)[60..seconds], second => AssertQuiet(second, live));
        Assert.InRange(summary.GetProperty("results")[0].GetProperty("distance_from_optimum_db").GetDouble(), -10, 1);
        Assert.Equal(0, summary.GetProperty("live").GetProperty("latency_checks").GetInt32());
    }

    private sealed record RigLine(double ResidualDb, double PeakDrive, bool IsConnected);
}
