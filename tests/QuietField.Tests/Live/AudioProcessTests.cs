using System.Diagnostics;
using System.Numerics;
using System.Text.Json;
using QuietField.IO;
using QuietField.Live;
using QuietField.Signals;

namespace QuietField.Tests.Live;

/// <summary>The audio process on a real server. It takes seconds to start, so each test tells a longer story.</summary>
public sealed class AudioProcessTests : IDisposable
{
    private readonly Scratch _scratch = new();

    private static LinkPlan OnTheDevice =>
        LinkRig.Plan() with
        {
            References = ["system:capture_1"],
            Microphones = ["system:capture_2"],
            Loudspeakers = ["system:playback_1", "system:playback_2"],
        };

    public void Dispose() => _scratch.Dispose();

    [SkippableFact]
    public void FreewheelingItMeasuresControlsAndRestoresWithNoCollectionAndOutlivesItsServer()
    {
        using var server = new JackServer(44_100, 128);
        Running rig = server.StartRig(_scratch.Write("rig.toml", LinkRig.Scenario));
        LinkPlan plan = LinkRig.Plan();
        plan = plan with
        {
            Rig = plan.Rig with
            {
                Radiation = _ =>
                    new Complex[,]
                    {
                        { 1, 0.5 },
                        { 0.5, 1 },
                    },
            },
        };
        using IAudioLink link = AudioProcess.Open(plan, server.Tool);
        Assert.Equal(44_100, link.InterfaceRate);
        server.Freewheel();
        var (secondary, feedback) = LinkRig.Measure(link);

        // The scene's path, which has room to ring before it, a buffer, and a filter each way in each of two clients.
        Assert.Equal(Resampler.Reach + 11.6 + (4 * RateFilter.Delay), secondary.Arrival(0, 0)!.Value, 1.5);

        link.Start(new(secondary, feedback), null);
        link.Read(1);
        Assert.All(link.Read(3), block => Assert.Equal(0, block.Drives.Energy()));
        link.SetAudible(true);
        LinkStatus status = link.Read(20)[^1].Status;
        int seen = rig.Lines.Length;
        rig.WaitUntil(() => link.Read(0.5).Count > 0 && rig.Lines.Length > seen);
        Assert.InRange(Field(rig.Lines[^1], "residual_db"), -99, -20);
        Assert.Equal((true, 1, 0, 0), (status.IsFreewheeling, status.Gain, status.LostSamples, status.Collections));

        server.Kill();
        Assert.Contains("server has stopped", Assert.Throws<LinkException>(() => link.Read(60)).Message);
        Learnt learnt = link.Finish()!;
        Assert.Contains(learnt.Filter!.Values, tap => Math.Abs(tap) > 0.01);
        Assert.Equal(secondary.Values, learnt.SecondaryPath!.Resized(LinkRig.PathTaps).Values);
        Assert.Equal(1, rig.Wait().Exit);
        Assert.Contains("error: The JACK server has stopped", rig.Error);
        GoesOnFrom(learnt, plan, feedback);
    }

    [SkippableFact]
    public void InRealTimeItKeepsToTheLimitAndSeesFaults()
    {
        const double Limit = 0.25;
        using var server = new JackServer(48_000, 256, isSynchronous: false);
        server.StartRig(_scratch.Write("rig.toml", LinkRig.Scenario));
        using IAudioLink link = AudioProcess.Open(LinkRig.Plan(Limit), server.Tool);
        int child = ((AudioProcess)link).ProcessId;
        link.Play(LinkRig.Noise(20 * LinkRig.Rate, level: 3));
        LinkBlock loud = link.ReadUntil(block => block.Status.LimitedFrames > 0);
        Assert.All(loud.IsConnected, Assert.True);
        Assert.InRange(link.Read(0.2).Max(block => block.Peaks[2..].Max()), 0.9 * Limit, Limit);

        Running.Signal(child, "INT");
        Running.Signal(child, "TERM");
        int xruns = link.Read(default).Status.Xruns;
        Running.Signal(child, "STOP");
        Thread.Sleep(100);
        Running.Signal(child, "CONT");
        link.ReadUntil(block => block.Status.Xruns > xruns);
        server.Run("jack_bufsize", "512");
        link.ReadUntil(block => block.Status.BufferFrames == 512);
        server.Run("jack_disconnect", "rig:microphone_1", $"quietfield-{child}:microphone_1");
        Assert.Equal([true, false, true, true], link.ReadUntil(block => !block.IsConnected[1]).IsConnected);

        link.Start(new(Responses.Of(1, 2, (_, l) => [.. new double[30 + l], 1]), null), null);
        link.SetAudible(true);
        LinkStatus status = link.ReadUntil(block => block.Status.Gain == 1).Status;
        Assert.Equal((0, 0, 0, false), (status.Queued, status.Collections, status.Compilations, status.IsFreewheeling));

        Running.Signal(child, "KILL");
        Assert.Contains("audio process has ended", Assert.Throws<LinkException>(() => link.Read(60)).Message);
        Assert.Null(link.Finish());
    }

    /// <summary>
    /// A front that is killed leaves both pipes broken. Here the callback is also waiting for it to read, in the middle
    /// of a signal.
    /// </summary>
    [SkippableFact]
    public void WhenTheFrontDiesItStopsAndLeaves()
    {
        using var server = new JackServer();
        var start = new ProcessStartInfo(server.Tool[0], [.. server.Tool[1..], AudioChild.Command])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        };
        using Process child = Process.Start(start)!;
        using (var wire = new Wire(child.StandardOutput.BaseStream, child.StandardInput.BaseStream))
        {
            wire.WritePlan(OnTheDevice);
            wire.Write(Order.Play);
            wire.Write(LinkRig.Rate);
            wire.WriteAll<float>([.. Enumerable.Repeat(0.3f, 2 * LinkRig.Rate)]);
            wire.Flush();
            Assert.Equal(Notice.Ready, wire.Read<Notice>());
            server.Freewheel();
            child.StandardOutput.Dispose();
        }

        Assert.True(child.WaitForExit(TimeSpan.FromMinutes(1)));
        Assert.Equal(1, child.ExitCode);
        Assert.DoesNotContain("quietfield", server.Run("jack_lsp"));
    }

    [SkippableFact]
    public void AWrongPortIsRefusedWithThoseThatWouldDo()
    {
        using var server = new JackServer();
        LinkPlan plan = OnTheDevice;
        string Refusal(LinkPlan wrong) =>
            Assert.Throws<InputException>(() => AudioProcess.Open(wrong, server.Tool)).Message;
        Assert.Equal(
            "JACK: the port 'system:capture_9', for microphone 1, does not exist. Ports that can be recorded: "
                + "system:capture_1, system:capture_2.",
            Refusal(plan with { Microphones = ["system:capture_9"] })
        );
        Assert.EndsWith(
            "cannot be played into, as it goes the other way. Ports that can be played into: system:playback_1, "
                + "system:playback_2.",
            Refusal(plan with { Loudspeakers = ["system:playback_1", "system:capture_1"] })
        );
        Assert.Contains(
            "two loudspeakers",
            Refusal(plan with { Loudspeakers = ["system:playback_1", "system:playback_1"] })
        );
        Assert.Contains(
            "below the controller's 96000 Hz",
            Refusal(plan with { Rig = plan.Rig with { SampleRate = 96_000 } })
        );
        Running midi = server.StartProgram("jack_midiseq", "notes", "24000", "0", "60", "8000");
        midi.WaitUntil(() => server.Run("jack_lsp").Contains("notes:out", StringComparison.Ordinal));
        Assert.Contains("does not carry audio", Refusal(plan with { References = ["notes:out"] }));
    }

    [SkippableTheory]
    [InlineData(
        "JACK_DEFAULT_SERVER=quietfield-test-none",
        "no server named 'quietfield-test-none' is running. Start one"
    )]
    [InlineData("QUIETFIELD_JACK_LIBRARY=/absent/libjack.so", "could not be loaded. Install JACK")]
    public void WithNoServerOrNoLibraryItSaysWhatToDo(string variable, string message)
    {
        Programs.Find("jackd");
        string[] command = ["env", variable, .. Cli.Self.Command];
        Assert.Contains(
            message,
            Assert.Throws<InputException>(() => AudioProcess.Open(LinkRig.Plan(), command)).Message
        );
    }

    [SkippableFact]
    public void AProcessThatEndsOrCannotStartIsReported()
    {
        string[] failing = [Programs.Find("sh"), "-c", "echo out of luck >&2; exit 3"];
        Assert.Equal(
            "The audio process has ended with code 3, and the output is silent. out of luck",
            Assert.Throws<LinkException>(() => AudioProcess.Open(LinkRig.Plan(), failing)).Message
        );
        Assert.Throws<LinkException>(() => AudioProcess.Open(LinkRig.Plan(), [_scratch["absent"]]));
    }

    private static double Field(string line, string name) =>
        JsonDocument.Parse(line).RootElement.GetProperty(name).GetDouble();

    /// <summary>On a server that was freewheeling before the link joined it.</summary>
    private void GoesOnFrom(Learnt learnt, LinkPlan plan, Responses feedback)
    {
        using var server = new JackServer(44_100, 128);
        server.StartRig(_scratch["rig.toml"]);
        server.Freewheel();
        using IAudioLink link = AudioProcess.Open(plan, server.Tool);
        link.ReadUntil(block => block.Status.IsFreewheeling);
        double noise = link.Read(1).Sum(block => block.Microphones.Energy());
        Assert.Throws<InvalidDataException>(() => link.Start(new(learnt.SecondaryPath!, feedback), [1, 2, 3]));
        link.SetFrozen(true);
        link.Start(new(learnt.SecondaryPath!, feedback), learnt.State);
        link.SetAudible(true);
        link.ReadUntil(block => block.Status.Gain == 1);
        List<LinkBlock> quiet = link.Read(1);
        Assert.InRange(quiet.Sum(block => block.Microphones.Energy()) / noise, 0, 0.01);
        Assert.Equal(0, quiet[^1].Status.Collections);
        Assert.Equal(learnt.Filter!.Values.Sum(Math.Abs), link.Finish()!.Filter!.Values.Sum(Math.Abs), 0.1);
    }
}
