using System.Text.Json;

namespace QuietField.Tests.Live;

/// <summary>The tool and a rig as real processes, through kills, suspensions, a lost server and calibrations.</summary>
public sealed class LastingOnJackTests : IDisposable
{
    private const int Frames = 256;

    /// <summary>Two ears behind the microphones, and a neighbour whom plain control makes louder.</summary>
    private static readonly string[] Places =
    [
        "virtual_microphones.positions=[[8.3,2.4,1.2],[8.3,2.6,1.2]]",
        "listeners.positions=[[7.2,2.0,1.2]]",
    ];

    private readonly Scratch _scratch = new();
    private bool _freewheels;

    public void Dispose() => _scratch.Dispose();

    [SkippableFact]
    public void EarsWithNoMicrophoneReachTheirDesignAndTheListenerKeepsItsLimit()
    {
        LongTests.OrSkip();
        string[] aims = ["controllers.1.target=virtual", "controllers.1.max_rise_db=2"];
        double design = Design([.. Places, .. aims]).GetProperty("virtual_residual_db").GetDouble();
        double unprotected = Design([.. Places, aims[0]])
            .GetProperty("listeners")[0]
            .GetProperty("change_db")
            .GetDouble();
        Assert.InRange(unprotected, 6, 30);

        using var server = new JackServer(frames: Frames);
        Running rig = StartRig(server, Places);
        void AssertReached(Running live)
        {
            JsonElement[] seconds = Controlled(rig, live, 25);
            live.Signal("INT");
            Assert.Equal(0, live.Wait().Exit);
            Assert.InRange(Mean(seconds[^10..], second => second.GetProperty("virtual_db")), design - 1, design + 1.5);
            Assert.All(seconds.Chunk(5), some =>
                Assert.InRange(Mean(some, each => each.GetProperty("listeners_db")[0]), -30, 3)
            );
        }

        string[] temporary =
        [
            "live.virtual_microphones=['rig:virtual_microphone_1','rig:virtual_microphone_2']",
            "live.listeners=rig:listener_1",
        ];
        Running first = StartLive(server, [.. aims, .. temporary]);
        first.WaitUntil(() => first.Error.Contains("Control fades in"));
        Assert.Contains("may now be taken away", first.Error);
        Assert.Equal("rig:listener_1", server.Run("jack_lsp", "-c", "rig:listener_1"));
        AssertReached(first);

        JsonElement offline = Quietfield
            .Run("design", _scratch["live/design.toml"], "--json", "--no-report", "--out", _scratch["again"])
            .Summary;
        Assert.Equal(design, offline.GetProperty("results")[0].GetProperty("virtual_residual_db").GetDouble(), 1.0);

        // A later start needs no temporary microphone.
        Running later = StartLive(server, [.. aims, .. temporary], "--resume");
        AssertReached(later);
        Assert.DoesNotContain("Calibrating", later.Error);
    }

    [SkippableFact]
    public void ARegionReachesItsDesign()
    {
        LongTests.OrSkip();
        string[] region = ["region={center=[7.9,2.55,1.25],radius=0.2}", "controllers.1.target=region"];
        double design = Design(region).GetProperty("region_residual_db").GetDouble();
        using var server = new JackServer(frames: Frames);
        Running rig = StartRig(server, region[0]);
        Running live = StartLive(server, [.. region, "microphones.positions=[[7.9,2.3,1.2],[7.9,2.8,1.3]]"]);
        Assert.Equal(design, Mean(Controlled(rig, live, 15)[^10..], second => second.GetProperty("region_db")), 1.0);
    }

    [SkippableFact]
    public void AfterAKillAtAnyInstantItResumesFromWhatWasSaved()
    {
        LongTests.OrSkip();
        using var server = new JackServer(frames: Frames);
        Running rig = StartRig(server, "room=");
        for (int round = 0; round < 4; round++)
        {
            // Freewheeling, it saves without a rest, so each kill falls at some step of a save.
            Running live = StartLive(
                server,
                ["live.save_interval=1", round == 0 ? "title=a" : "live.test_signal=never"],
                "--resume"
            );
            JsonElement[] seconds = Controlled(rig, live, 6 + round);
            live.WaitUntil(() => File.Exists(_scratch["live/resume.toml"]));
            live.Signal("KILL");
            live.Wait();
            Assert.Equal(round > 0, live.Error.Contains("goes on from its saved state"));
            Assert.InRange(Mean(seconds[^3..], second => second.GetProperty("residual_db")), -60, -20);
        }
    }

    [SkippableFact]
    public void ItWaitsForItsServerAndPortsAndGoesOnWithNoTestSignal()
    {
        LongTests.OrSkip();
        using var server = new JackServer(frames: Frames);
        Running live = Start(server, ["live.wait=true"]);
        live.WaitUntil(() => live.Error.Contains("Waiting for JACK: the port 'rig:reference_1'"));
        Running rig = StartRig(server, "room=");
        server.Freewheel();
        Controlled(rig, live, 5);

        server.Kill();
        live.WaitUntil(() => live.Error.Contains("no server named"));
        server.Restart();
        rig = StartRig(server, "room=");
        live.WaitUntil(() => live.Error.Contains("The stream is back"));
        server.Freewheel();
        Assert.InRange(Mean(Controlled(rig, live, 8)[^3..], second => second.GetProperty("residual_db")), -60, -20);
        live.Signal("INT");
        Assert.Equal(0, live.Wait().Exit);
        Assert.Equal(2, live.Error.Split("Raising a test signal").Length);
        Assert.Contains("no real-time priority", live.Error);
    }

    [SkippableFact]
    public void MemoryIsLockedOrNamedAndCtrlZBringsSilence()
    {
        LongTests.OrSkip();
        using var server = new JackServer(frames: Frames);
        Running rig = StartRig(server, "room=");
        Running live = StartLive(server, []);
        Controlled(rig, live, 3);
        server.Freewheel(false);

        // A terminal signals both processes. The first is stopped outright, as its group here may be an orphan.
        int child = int.Parse(server.Run("jack_lsp", "quietfield-").Split('-', ':')[1], provider: null);
        bool isLocked = File.ReadLines($"/proc/{child}/status")
            .Any(line => line.StartsWith("VmLck", StringComparison.Ordinal) && !line.Contains(" 0 kB"));
        Assert.NotEqual(isLocked, live.Error.Contains("may not lock its memory"));
        Running.Signal(child, "TSTP");
        live.Signal("STOP");
        double LatestDrive() => JsonDocument.Parse(rig.Lines[^1]).RootElement.GetProperty("peak_drive").GetDouble();
        try
        {
            rig.WaitUntil(() => LatestDrive() == 0);
        }
        finally
        {
            Running.Signal(child, "CONT");
            live.Signal("CONT");
        }

        rig.WaitUntil(() => LatestDrive() > 0.01);
    }

    /// <summary>The library in between answers as PipeWire's does until the client is active.</summary>
    [SkippableFact]
    public void TheRateAndTheBuffersAreReadAfterActivation()
    {
        LongTests.OrSkip();
        _scratch.Write(
            "late.c",
            """
            #include <dlfcn.h>
            static int active;
            static int real(const char *name, void *client) {
                return ((int (*)(void *))dlsym(dlopen("libjack.so.0", RTLD_NOW), name))(client);
            }
            int jack_activate(void *client) { active = 1; return real("jack_activate", client); }
            int jack_get_sample_rate(void *client) { return active ? real("jack_get_sample_rate", client) : 96000; }
            int jack_get_buffer_size(void *client) { return active ? real("jack_get_buffer_size", client) : 8192; }
            """
        );
        string[] build = ["-shared", "-fPIC", "late.c", "-o", "late.so", "-Wl,--no-as-needed", "-l:libjack.so.0"];
        using var server = new JackServer(44_100, 128);
        Programs.Run(Programs.Find("gcc"), _scratch.Root, build);
        StartRig(server, "room=");
        using var live = new Running([
            "env",
            $"QUIETFIELD_JACK_LIBRARY={_scratch["late.so"]}",
            .. server.Tool,
            .. Arguments([]),
        ]);
        live.WaitUntil(() => live.Error.Contains("Connected at 44100 Hz, with buffers of 128 frames"));
    }

    private static IEnumerable<string> Set(IEnumerable<string> settings) =>
        settings.SelectMany(each => new[] { "--set", each });

    private static Running StartRig(JackServer server, params string[] settings) =>
        server.StartRig(Quietfield.ExamplePath("rig"), [.. Set(settings)]);

    private static double Mean(JsonElement[] seconds, Func<JsonElement, JsonElement> decibels) =>
        10 * Math.Log10(seconds.Average(second => Math.Pow(10, decibels(second).GetDouble() / 10)));

    /// <summary>The rig's own lines for some seconds after control has faded in.</summary>
    private static JsonElement[] Controlled(Running rig, Running live, int seconds)
    {
        live.WaitUntil(() => live.Error.Contains("Control fades in"));
        int first = rig.Lines.Length + 1;
        live.WaitUntil(() => rig.Lines.Length >= first + seconds);
        return [.. rig.Lines[first..(first + seconds)].Select(line => JsonDocument.Parse(line).RootElement)];
    }

    /// <summary>With the latency of this server's buffer and of the filters between the rates.</summary>
    private JsonElement Design(string[] settings) =>
        Quietfield
            .Run([
                "design",
                Quietfield.ExamplePath("rig"),
                "--json",
                "--no-report",
                "--out",
                _scratch["design"],
                .. Set([.. settings, "broadband.latency=0.0063"]),
            ])
            .Summary.GetProperty("results")[0];

    private string[] Arguments(string[] settings) =>
        [
            .. new[] { "live", Quietfield.ExamplePath("live"), "--no-report", "--out", _scratch["live"] },
            .. Set([
                "live.references=rig:reference_1",
                "live.microphones=['rig:microphone_1','rig:microphone_2']",
                "live.loudspeakers=['rig:loudspeaker_1','rig:loudspeaker_2','rig:loudspeaker_3']",
                "loudspeakers.positions=[[7.4,2.0,1.2],[7.3,2.6,1.5],[7.5,3.1,1.1]]",
                .. settings,
            ]),
        ];

    private Running Start(JackServer server, string[] settings, params string[] flags) =>
        server.Start([.. Arguments(settings), .. flags]);

    private Running StartLive(JackServer server, string[] settings, params string[] flags)
    {
        Running live = Start(server, settings, flags);
        live.WaitUntil(() => live.Error.Contains("Connected"));

        // JACK 2 can hang if it is told to freewheel while a client leaves, so it is told once.
        if (!_freewheels)
        {
            _freewheels = true;
            server.Freewheel();
        }

        return live;
    }
}
