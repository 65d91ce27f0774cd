using QuietField.Live;
using static QuietField.Tests.Live.AwkwardRoom;

namespace QuietField.Tests.Live;

/// <summary>Faults of a rig that are named, and those that the test signal is kept for.</summary>
public sealed class RoomFaultTests
{
    /// <summary>The feedback turns over at 25 s, as if the reference had been moved.</summary>
    private static readonly AwkwardRoom Moved = new() { Feedback = Between(0, 25, 0.4, -0.4) };

    /// <summary>y − 25·y³ distorts the anti-noise of this room by a few percent.</summary>
    [SkippableTheory]
    [InlineData(0)]
    [InlineData(19)]
    public void DistortionIsNamedWhetherItIsThereFromTheStartOrComesLater(double from)
    {
        LongTests.OrSkip();
        var session = new RoomSession(new() { Cubic = Between(0, from, 0, 25) });
        SessionRecord record = session.Run(34);
        Assert.NotEmpty(record.Stream.Journal.Warnings);
        Assert.All(record.Stream.Journal.Warnings, warning =>
            Assert.Matches(@"loudspeaker \d .* has [1-6]% of distortion", warning)
        );
        Assert.Single(record.Stream.Journal.Events, news =>
            news.Text.StartsWith("Measuring", StringComparison.Ordinal)
        );
    }

    [Fact]
    public void HumIsNamedBeforeAnythingIsPlayed()
    {
        var session = new RoomSession(new() { Hum = 0.004 });
        Assert.Contains(
            "50 Hz on reference 1 (system:capture_1), microphone 1",
            Assert.Single(session.Run(6.6).Stream.Journal.Warnings)
        );
    }

    [SkippableFact]
    public void ARoomThatRingsForLongerThanTheFilterIsNamed()
    {
        LongTests.OrSkip();
        var session = new RoomSession(new() { Reverberation = 0.4 });
        string warning = Assert.Single(session.Run(22).Stream.Journal.Warnings);
        Assert.Contains("longer than the filter: with 1024 taps", warning);
    }

    [Fact]
    public void AnOffsetDoesNotCountInTheEstimateAndASlamIsOnlyNoted()
    {
        var session = new RoomSession(new() { Offset = 0.03, Slams = [20] });
        SessionRecord record = session.Run(33);
        Assert.Equal(session.Sound.ResidualDb(23, 33), record.Stream.Meter.Scored!.Sums.ResidualDb!.Value, 0.5);
        session.AssertQuiet(23, 33, -24);
        Assert.Contains("Microphone 1 (system:capture_2) clipped for a moment", session.Log);
        Assert.Empty(record.Stream.Journal.Warnings);
    }

    [SkippableFact]
    public void AFeedbackPathThatHowlsTwiceIsMeasuredAgain()
    {
        LongTests.OrSkip();
        var session = new RoomSession(Moved);
        SessionRecord record = session.Run(56);
        Assert.Equal((2, 1), (session.TestSignals, record.LatencyChecks));
        session.AssertAtMost(11, session.Sound.LoudestSecondDb(25, 56), "The loudest second");
        session.AssertQuiet(53, 56, -21);
    }

    [Fact]
    public void WhereTheTestSignalIsForbiddenControlRestsInstead()
    {
        var session = new RoomSession(Moved) { Settings = ["live.test_signal=at_start"] };
        SessionRecord record = session.Run(39);
        Assert.Equal(1, session.TestSignals);
        Assert.Equal(0, session.Sound.LoudestSecondDb(33, 39), 0.01);
        Assert.Contains("Check the rig, and measure it again", Assert.Single(record.Stream.Journal.Warnings));
    }

    [SkippableFact]
    public void ANoiseThatGrowsBeyondTheDriveLimitIsNoHowl()
    {
        LongTests.OrSkip();
        var session = new RoomSession(new() { Feedback = _ => 0.4, Noise = Between(0, 25, 1, 6) });
        session.Run(35);
        Assert.DoesNotContain("howl", session.Log);

        // Without control it would be 15.6 dB over the noise that it was.
        session.AssertQuiet(32, 35, 5);
    }

    [SkippableFact]
    public void TonesAreCancelledAndFollowTheSwitch()
    {
        LongTests.OrSkip();
        var session = new RoomSession(new() { Engine = _ => 110, Feedback = _ => 0.2 })
        {
            Settings = ["controllers.1.tones=[110,220,330,440]"],
            Script = link => link.Source.IsSuspended = link.Seconds is > 30 and < 33,
        };
        SessionRecord record = session.Run(38);
        session.AssertQuiet(25, 30, -16);
        Assert.Equal(0, session.Sound.ResidualDb(31, 33), 0.01);
        session.AssertQuiet(35, 38, -16);
        Assert.NotEmpty(record.Learnt!.State);
    }

    [SkippableFact]
    public void ASuspensionSilencesTheTestSignalWhichThenStartsAgainAtItsLevel()
    {
        LongTests.OrSkip();
        var session = new RoomSession(new())
        {
            Script = link => link.Source.IsSuspended = link.Seconds is (> 7.8 and < 12) or (> 18.8 and < 22),
        };
        SessionRecord record = session.Run(37);
        Assert.Equal(0, session.Sound.ResidualDb(8, 12), 0.01);
        Assert.Equal(0, session.Sound.ResidualDb(19, 22), 0.01);
        session.AssertAtMost(5, session.Sound.LoudestSecondDb(0, 37), "The loudest second");
        Assert.InRange(record.PathErrorDb!.Value, -80, -55);
    }
}
