using QuietField.Live;

namespace QuietField.Tests.Live;

/// <summary>How a session measures a rig, and what it makes of it.</summary>
public sealed class SessionTests
{
    /// <summary>A free field whose reference hears the loudspeakers at about half the noise's level.</summary>
    internal static readonly string[] StrongFeedback =
    [
        "room=",
        "loudspeakers.positions=[[6.4,2.0,1.2],[6.3,2.6,1.5],[6.5,3.1,1.1]]",
        "references.positions=[[4.4,2.4,1.2]]",
    ];

    public static TheoryData<string[], bool> Rigs =>
        new()
        {
            { ["references.feedback=false"], false },
            { ["room=", "references.feedback=false", "sources.1.amplitude=0.002"], false },
            { StrongFeedback, true },
            { [.. StrongFeedback, "sources.1.band=", "sources.1.frequencies=[120,240,370]"], true },
            { [.. StrongFeedback, "sources.1.band=[50,1700]", "sensors.snr_db=25"], true },
        };

    [Theory]
    [MemberData(nameof(Rigs))]
    public void ARigIsQuietFromNoPathsAndAgainAfterMoreLatency(string[] rig, bool hasFeedback)
    {
        var rehearsal = new Rehearsal { Rig = [.. rig, Rehearsal.LaterBy(0.001, at: 30)] };
        SessionRecord record = rehearsal.Run(38);

        Assert.InRange(record.ControlFrom!.Value, 15, 25);
        rehearsal.AssertQuiet(25, 30);
        Assert.Equal(hasFeedback, record.Paths!.Feedback is not null);

        // The controller takes up the latency by itself, and any feedback path follows.
        Assert.Equal(0, record.LatencyChecks);
        rehearsal.AssertQuiet(hasFeedback ? 34 : 32, 38);
        Assert.InRange(rehearsal.Link.PeakDrive, 0, record.Scenario.DriveLimit);
        Assert.Empty(record.Stream.Journal.Warnings);
    }

    [Fact]
    public void AHowlIsCutShort()
    {
        var rehearsal = new Rehearsal
        {
            Rig = [.. StrongFeedback, "sources.1.band=[50,1700]", Rehearsal.LaterBy(0.001, at: 25)],
        };
        rehearsal.Run(29);
        rehearsal.AssertQuiet(27, 29);
    }

    [Fact]
    public void TheForecastAndTheEstimateAreNearTheTruthBesideOtherSound()
    {
        var rehearsal = new Rehearsal
        {
            Rig =
            [
                "sources=[{position=[1,2.4,1.2],amplitude=0.2,band=[80,600]},"
                    + "{position=[8,4.5,2],amplitude=0.008,band=[100,1500]}]",
            ],
        };
        SessionRecord record = rehearsal.Run(35);
        double truth = rehearsal.Link.ResidualDb(25, 35);

        rehearsal.AssertQuiet(25, 35);
        Assert.Equal(truth, record.ToOutcome()!.Results[0].ResidualDb!.Value, 0.3);
        Assert.Equal(truth, record.Forecast!.ReachDb!.Value, 1.0);
        Assert.False(record.Forecast.IsNoiseTooEarly);
    }

    [Fact]
    public void NoiseThatArrivesTooEarlyIsNamed()
    {
        var rehearsal = new Rehearsal { Rig = ["room=", "broadband.latency=0.025"] };
        SessionRecord record = rehearsal.Run(20);
        Assert.InRange(record.Forecast!.FreeDb!.Value, -3, 0);
        Assert.Contains("arrives too early", Assert.Single(record.Stream.Journal.Warnings));
    }

    [Fact]
    public void AReferenceThatHearsOtherNoiseIsNamed()
    {
        var rehearsal = new Rehearsal
        {
            Rig =
            [
                "room=",
                "references=",
                "sources=[{position=[1,2.4,1.2],amplitude=0.01},{position=[2,2,1],amplitude=0.2,reference=false}]",
            ],
        };
        Assert.Contains("explain less than half", Assert.Single(rehearsal.Run(20).Stream.Journal.Warnings));
    }

    [Fact]
    public void TheTestSignalStartsFaintAndStopsShortOfClipping()
    {
        var rehearsal = new Rehearsal { Rig = ["room="], Live = ["controllers.1.drive_limit=1"] };
        double early = 1;
        rehearsal.Steps.Add((0, link => Array.Fill(link.Gains, 50, 1, 2)));
        rehearsal.Steps.Add((7, link => early = link.PeakDrive));
        SessionRecord record = rehearsal.Run(25);

        Assert.InRange(early, 1e-4, 0.005);
        Assert.Empty(record.Stream.Journal.Warnings);
        rehearsal.AssertQuiet(22, 25);
    }

    [Fact]
    public void StretchesWithXrunsAreMeasuredAgain()
    {
        var rehearsal = new Rehearsal { Rig = ["room="] };
        foreach (double at in new[] { 3, 14, 15.5, 17, 19 })
        {
            rehearsal.Steps.Add((at, link => link.Tears = true));
        }

        SessionRecord record = rehearsal.Run(31);
        Assert.InRange(record.PathErrorDb!.Value, -80, -45);
        Assert.InRange(record.Forecast!.ReachDb!.Value, -40, -20);
        rehearsal.AssertQuiet(28, 31);
        Assert.Contains(record.ClosingWarnings(), warning => warning.Contains("5 xruns"));
    }

    [Fact]
    public void AServerThatIsAlwaysLateStillGetsQuietInTime()
    {
        var rehearsal = new Rehearsal
        {
            Rig = [.. StrongFeedback, Rehearsal.LaterBy(0.001, at: 45)],
            Steps = { (0, link => link.IsAlwaysLate = true) },
        };
        rehearsal.Run(62);
        rehearsal.AssertQuiet(38, 45);
        rehearsal.AssertQuiet(59, 62);
    }

    [Fact]
    public void ASilentReferenceIsNamedAndNothingIsPlayed()
    {
        var rehearsal = new Rehearsal { Rig = ["room="], Steps = { (0, link => link.Gains[0] = 0) } };
        SessionRecord record = rehearsal.Run(30);
        Assert.StartsWith("reference 1 (system:capture_1) is silent.", record.Failure);
        Assert.Equal(0, rehearsal.Link.PeakDrive);
        Assert.True(rehearsal.Link.IsFinished);
    }

    [Fact]
    public void ALoudspeakerThatIsNotHeardIsNamedAndTheOthersGoOn()
    {
        var rehearsal = new Rehearsal { Rig = ["room="], Steps = { (0, link => link.Gains[4] = 0) } };
        SessionRecord record = rehearsal.Run(25);
        Assert.Contains("loudspeaker 2 (system:playback_2)", Assert.Single(record.Stream.Journal.Warnings));
        rehearsal.AssertQuiet(22, 25);
    }

    [Fact]
    public void WithNoLoudspeakerHeardItGivesUp()
    {
        var rehearsal = new Rehearsal { Rig = ["room="], Steps = { (0, link => Array.Clear(link.Gains, 3, 3)) } };
        SessionRecord record = rehearsal.Run(40);
        Assert.StartsWith("no microphone hears any loudspeaker", record.Failure);
        Assert.Null(record.Paths);
        Assert.InRange(rehearsal.Link.PeakDrive, 0.1, record.Scenario.DriveLimit);
    }

    [Theory]
    [InlineData("method='nlms'")]
    [InlineData("method='penalty',lambda=1e-5")]
    [InlineData("method='riemannian',radiation_ratio=0.9")]
    [InlineData("method='budget',ceiling_watts=1,weighting='A',max_rebound_db=6,track_paths=false")]
    public void EveryKindOfControllerRuns(string keys)
    {
        var rehearsal = new Rehearsal
        {
            Rig = ["room="],
            Live =
            [
                $"controllers=[{{{keys},drive_limit=0.25}}]",
                "loudspeakers.positions=[[7.4,2.0,1.2],[7.3,2.6,1.5],[7.5,3.1,1.1]]",
                "broadband.taps=128",
            ],
        };
        SessionRecord record = rehearsal.Run(25);
        rehearsal.AssertQuiet(22, 25);
        Assert.Equal("W, relative", record.ToOutcome()!.Scene.Rig.PowerUnit);
    }
}
