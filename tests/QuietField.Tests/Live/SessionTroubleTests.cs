using QuietField.Live;

namespace QuietField.Tests.Live;

/// <summary>What a session does about keys, faults and changes once it is in control, from about 20 s.</summary>
public sealed class SessionTroubleTests
{
    [Fact]
    public void KeysSwitchFreezeAndLimitTheController()
    {
        var rehearsal = new Rehearsal { Rig = ["room="] };
        double limit = 0;
        void At(double seconds, params UserCommand[] keys) =>
            rehearsal.Steps.Add((seconds, _ => rehearsal.Press(keys)));
        rehearsal.Steps.Add((23, link => limit = link.Controller.Limit));
        At(24, UserCommand.ToggleControl);
        At(27, UserCommand.ToggleControl, UserCommand.LowerLimit, UserCommand.LowerLimit, UserCommand.LowerLimit);
        At(36, UserCommand.ToggleFreeze);
        At(38.5, UserCommand.Quit);
        SessionRecord record = rehearsal.Run(60);

        Assert.Equal(0, rehearsal.Link.ResidualDb(25, 27), 1e-3);
        Assert.InRange(rehearsal.Link.ResidualDb(30, 38), -18, -8);
        Assert.Equal(0.5, rehearsal.Link.Controller.Limit / limit, 1e-9);
        Assert.True(rehearsal.Link.Controller.Frozen);
        Assert.InRange(rehearsal.Latest!.LimitShare!.Value, 0.8, 1.15);
        Assert.InRange(rehearsal.Link.Seconds, 38.5, 39);
        Assert.Equal(0, record.LatencyChecks);
        Assert.Null(record.Failure);
    }

    [Fact]
    public void TheSwitchEndsATestSignal()
    {
        var rehearsal = new Rehearsal { Rig = ["room="] };
        rehearsal.Steps.Add((8, _ => rehearsal.Press(UserCommand.ToggleControl)));
        rehearsal.Run(30);
        Assert.InRange(rehearsal.Link.Seconds, 8, 8.5);
        Assert.True(rehearsal.Link.IsFinished);
    }

    [Theory]
    [InlineData(2, false, "Microphone 2 (system:capture_3) is silent.")]
    [InlineData(3, true, "Loudspeaker 1 (system:playback_1) is disconnected.")]
    public void ALostChannelIsNamedAndSilencesControlUntilItIsBack(int channel, bool isUnplugged, string warning)
    {
        var rehearsal = new Rehearsal { Rig = ["room="] };
        void Set(FakeLink link, bool works)
        {
            link.Gains[channel] = works ? 1 : 0;
            link.IsConnected[channel] = works || !isUnplugged;
        }

        rehearsal.Steps.Add((24, link => Set(link, works: false)));
        rehearsal.Steps.Add((29, link => Set(link, works: true)));
        SessionRecord record = rehearsal.Run(42);

        Assert.Equal(warning, Assert.Single(record.Stream.Journal.Warnings));
        Assert.Equal(0, rehearsal.Link.ResidualDb(26, 29), 1e-3);
        rehearsal.AssertQuiet(39, 42);
    }

    [Fact]
    public void ClippingIsNamedOnce()
    {
        var rehearsal = new Rehearsal { Rig = ["room="], Steps = { (0, link => link.Gains[0] = 5) } };
        rehearsal.Run(4);
        SessionEvent warning = Assert.Single(rehearsal.Events, news => news.IsWarning);
        Assert.StartsWith("Reference 1 (system:capture_1) clips.", warning.Text);
    }

    [Fact]
    public void ANewBufferSizeIsTakenUpAtOnce()
    {
        var rehearsal = new Rehearsal
        {
            Rig = ["room=", Rehearsal.LaterBy(0.0107, at: 24)],
            Steps = { (24, link => link.BufferFrames = 320) },
        };
        rehearsal.Run(33);
        Assert.Contains("changed by +10.70 ms", rehearsal.Log);
        rehearsal.AssertQuiet(30, 33);
    }

    [Fact]
    public void ReversedLoudspeakersAreTakenUpWithNoTestSignal()
    {
        var rehearsal = new Rehearsal { Rig = ["room=", "references.feedback=false"] };
        rehearsal.Steps.Add((26, link => Array.Fill(link.Gains, -1, 3, 2)));
        Assert.Equal(0, rehearsal.Run(31).LatencyChecks);
        rehearsal.AssertQuiet(28, 31);
    }

    [Theory]
    [InlineData("[0.2,0.1]")]
    [InlineData("[0.0001,0]")]
    public void OtherSoundOrAPauseOfTheNoiseBringsNoTestSignal(string amplitudes)
    {
        var rehearsal = new Rehearsal
        {
            Rig =
            [
                "room=",
                "references=",
                "sources=[{position=[1,2.4,1.2],amplitude=0.2,band=[80,600]},"
                    + "{position=[8,4.5,2],amplitude=0.001,reference=false}]",
                $"changes=[{{at=26,amplitudes={amplitudes}}},{{at=34,amplitudes=[0.2,0]}}]",
            ],
        };
        rehearsal.Run(47);
        Assert.Single(rehearsal.Events, news => news.Text.Contains("test signal on"));
        rehearsal.AssertQuiet(44, 47);
    }

    [Fact]
    public void TheStreamIsReadWhileTheFilterIsDesigned()
    {
        var rehearsal = new Rehearsal { Rig = ["room="], Live = ["broadband.taps=64"] };
        var stream = new LiveStream(
            rehearsal.Load(60),
            rehearsal.Open(60),
            rehearsal,
            new(rehearsal),
            CancellationToken.None
        );
        var work = new TaskCompletionSource<int>();
        rehearsal.Link.IsFreewheeling = false;
        rehearsal.Steps.Add((3, _ => work.SetResult(7)));
        Assert.Equal(7, stream.Await(work.Task));
        Assert.InRange(stream.Seconds, 3, 3.1);

        rehearsal.Link.IsFreewheeling = true;
        stream.Read();
        double before = stream.Seconds;
        stream.Await(Task.Delay(50).ContinueWith(_ => 0, TaskScheduler.Default));
        Assert.Equal(before, stream.Seconds);
    }

    [Fact]
    public void AnHourWithAFlickeringPortEndsQuietAndBounded()
    {
        const int Hour = 3600;
        string[] small = ["broadband.sample_rate=500", "broadband.taps=64"];
        var rehearsal = new Rehearsal
        {
            Rig =
            [
                .. small,
                "room=",
                "references=",
                "sources.1.band=[40,150]",
                "sources.1.position=[-30,2.4,1.2]",
                "broadband.latency=0.05",
            ],
            Live = [.. small, "controllers.1.track_paths=false"],
        };
        for (int at = 100; at < 500; at += 2)
        {
            rehearsal.Steps.Add((at, link => link.IsConnected[3] = !link.IsConnected[3]));
        }

        SessionRecord record = rehearsal.Run(Hour);
        rehearsal.AssertQuiet(Hour - 10, Hour);
        Assert.InRange(record.Stream.Meter.Trend.Stretches.Count, Trend.MostStretches / 2, Trend.MostStretches);
        Assert.Equal(Hour, record.Stream.Meter.Trend.Stretches.Sum(each => each.Sums.Count) / 500, 1.0);
        Assert.Equal(2 * Journal.Kept, record.Stream.Journal.Events.Count);
        Assert.Equal(rehearsal.Events.Count - (2 * Journal.Kept), record.Stream.Journal.Dropped);
    }
}
