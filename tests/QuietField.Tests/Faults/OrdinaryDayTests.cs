using QuietField.Broadband;
using QuietField.Signals;

namespace QuietField.Tests.Faults;

/// <summary>The FIR controller in a room with people in it. docs/guarantee.md quotes these bounds.</summary>
public class OrdinaryDayTests
{
    /// <summary>No bound asks for more than this.</summary>
    private const double DeepDb = -25;

    private static readonly (string Rig, string Kind)[] Controllers =
    [
        ("desk", "nlms"),
        ("desk", "tracking"),
        ("hall", "budget"),
        ("hall", "goal"),
        ("pair", "nlms"),
        ("pair", "penalty"),
        ("pair", "riemannian"),
    ];

    public static IEnumerable<object[]> Sounds => Cases("talk", "shout", "slams", "wind", "offset");

    public static IEnumerable<object[]> Faults => Cases("reversed", "one reversed", "later", "louder", "quieter");

    public static IEnumerable<object[]> Rigs => Controllers.Select(each => new object[] { each.Rig, each.Kind });

    [Theory]
    [MemberData(nameof(Sounds))]
    public void OtherSoundCostsNothingBesideAFrozenFilter(string rig, string kind, string sound)
    {
        Day calm = Events.On(rig, "calm");
        double frozen = calm.Play(calm.Controller(kind), controller => controller.Frozen = true).Db(0);
        Day day = Events.On(rig, sound);
        Played played = day.Play(day.Controller(kind));
        Assert.InRange(played.Db(sound == "offset" ? 0.2 : 0), -99, Math.Max(frozen + 0.5, DeepDb));
        Assert.All(played.Activities[^1500..], activity => Assert.Equal(Activity.Learning, activity));
    }

    [Theory]
    [MemberData(nameof(Faults))]
    public void AFaultOfTheLoudspeakersIsCorrectedWithinAboutASecond(string rig, string kind, string fault)
    {
        Day day = Events.On(rig, fault);
        BroadbandController controller = day.Controller(kind);
        Played played = day.Play(controller);
        Assert.InRange(played.LoudestDb, -99, 4);
        Assert.InRange(played.SecondsLouder, 0, 0.6);
        Assert.Equal(0, controller.Status.Restarts);
        Assert.InRange(ModelErrorDb(day, controller, fault == "later" ? 4 : 0), -200, -12);

        // Under a limit on the drives, the optimum moves with their gain.
        if (fault is not ("louder" or "quieter") || kind == "nlms")
        {
            Assert.InRange(played.Db(1.5, 2.5), -99, Math.Max(played.Db(-2, 0) + 2, -20));
        }
    }

    [Theory]
    [MemberData(nameof(Rigs))]
    public void DeadAmplifiersHoldTheFilterAndControlReturnsWithThem(string rig, string kind)
    {
        Day day = Events.On(rig, "dead amplifiers");
        Played played = day.Play(day.Controller(kind));
        Assert.Equal(Activity.Unheard, played.Activities[2250]);
        Assert.Equal(0, played.SecondsLouder);
        Assert.InRange(played.Db(5.2, 6.2), -99, Math.Max(played.Db(-2, 0) + 2, DeepDb));
    }

    [Theory]
    [InlineData("desk")]
    [InlineData("hall")]
    public void ANoiseThatDoublesIsNotTakenForDeadAmplifiers(string rig)
    {
        Day day = Events.On(rig, "noise doubles");
        Played played = day.Play(day.Controller(Method.Nlms));
        Assert.DoesNotContain(Activity.Unheard, played.Activities);
        Assert.InRange(played.Db(3), -99, Math.Max(played.Db(-2, 0) + 3, -20));
    }

    [Fact]
    public void TheOthersStandInForOneDeadLoudspeakerAndItsReturnDoesNoHarm()
    {
        var day = new Day("desk") { Gain = (loudspeaker, time) => loudspeaker == 0 && time < 5 ? 0 : 1 };
        Played played = day.Play(day.Controller(Method.Nlms));
        Assert.InRange(played.Db(2, 5), -99, -15);
        Assert.InRange(played.Db(5), -99, -15);
    }

    [Theory]
    [InlineData("desk", "nlms", -28)]
    [InlineData("pair", "nlms", -24)]
    [InlineData("hall", "nlms", -22)]
    [InlineData("hall", "tracking", -8)]
    public void ADriftingClockIsFollowed(string rig, string kind, double mostDb)
    {
        Day day = Events.On(rig, "drifting clock");
        BroadbandController controller = day.Controller(kind);
        Assert.InRange(day.Play(controller).Db(2), -99, mostDb);
        Assert.Equal(100e-6, controller.GetTrace().ClockDrift, 10e-6);
        Assert.Equal(0, controller.Status.Restarts);
    }

    [Theory]
    [InlineData("desk", false)]
    [InlineData("hall", false)]
    [InlineData("pair", false)]
    [InlineData("hall", true)]
    public void ARoomThatChangesIsLearntWhileSomeoneTalks(string rig, bool tracks)
    {
        Day day = Events.On(rig, "room changes in talk");
        Played played = day.Play(day.Controller(Method.Nlms, settings => settings with { TrackPaths = tracks }));
        Assert.InRange(played.LoudestDb, -99, 1);
        Assert.InRange(played.Db(14), -99, Math.Max(played.Db(-2, 0) + 3, -20));
    }

    /// <summary>The old anti-noise is then gone from the microphones, just as it is with dead amplifiers.</summary>
    [Theory]
    [InlineData("budget", -9)]
    [InlineData("nlms", -25)]
    public void LoudspeakersThatAreMovedAnywhereAreLearntAgain(string kind, double mostDb)
    {
        Day day = Events.On("hall", "loudspeakers move");
        Played played = day.Play(day.Controller(kind));
        Assert.InRange(played.LoudestDb, -99, 5.5);
        Assert.InRange(played.Db(3, 4), -99, 0);
        Assert.InRange(played.Db(11), -99, mostDb);
    }

    [Fact]
    public void DeadAmplifiersAreHeldThroughTalk()
    {
        foreach (int seed in Enumerable.Range(1, 3))
        {
            Day day = Events.On("hall", "dead amplifiers", seed);
            day.OtherSound = day.Voice(0.7);
            Played played = day.Play(day.Controller("nlms"));
            Assert.Equal(0, played.SecondsLouder);
            Assert.InRange(played.Db(5.5), -99, DeepDb);
        }
    }

    [Fact]
    public void AFaultUnderTonesThatMoveIsNotChasedIntoAHowl()
    {
        var day = new Day("hall") { Gain = (_, _) => -1 };
        day.Sources = [day.Orders(time => 110 * (1 + (0.2 * Math.Sin(0.4 * time))), 3)];
        Played played = day.Play(day.Controller(Method.Nlms));
        Assert.InRange(played.LoudestDb, -99, 7);
        Assert.InRange(played.Db(6), -99, -15);
    }

    [Fact]
    public void TenMinutesWithoutTheNoiseLoseNothing()
    {
        var day = new Day("desk", seconds: Day.Event + 601);
        day.Gate(time => time is >= 0 and < 600 ? 0 : 1);
        Played played = day.Play(day.Controller(Method.Nlms));
        Assert.Equal(Activity.Paused, played.Activities[^1000]);
        Assert.InRange(played.Db(600), -99, played.Db(-1, 0) + 1.5);
    }

    /// <summary>The references predict talk that leaks into them, and the filter's sound once ĝ is stale.</summary>
    [Theory]
    [InlineData("desk", "tracking", 1, 1)]
    [InlineData("hall", "budget", 2, 1)]
    [InlineData("desk", "nlms", 1, 3)]
    [InlineData("pair", "tracking", 1, 0)]
    public void NeitherTalkNorADriftingClockEndsAPause(string rig, string kind, int seed, double talk)
    {
        const double Pause = 20;
        const int Travel = 50;
        var day = new Day(rig, seed, Day.Event + Pause + 3) { Delay = time => 30e-6 * Day.Rate * time };
        day.Gate(time => time is >= 0 and < Pause ? 0 : 1);
        double[] voice = day.Shaped(day.Voice(talk), time => time < Day.Event + 14 ? 1 : 0);
        day.OtherSound = voice;
        day.Sources[0] = [.. day.Sources[0].Select((sample, n) => sample + (0.1 * voice[Math.Max(0, n - Travel)]))];
        BroadbandController controller = day.Controller(kind);
        Played played = day.Play(controller);
        Assert.All(played.Activities[1750..6500], activity => Assert.Equal(Activity.Paused, activity));
        Assert.Equal(0, controller.Status.Restarts);
        Assert.InRange(played.Db(Pause + 1), -99, Math.Max(played.Db(-1, 0) + 1.5, -20));
    }

    [Fact]
    public void ANoiseThatOnlyGetsQuieterIsStillFollowed()
    {
        var day = new Day("desk");
        day.Gate(time => time < 0 ? 10 : 1);
        day.Later = (null, day.Elsewhere.Primary);
        Assert.InRange(day.Play(day.Controller(Method.Nlms)).Db(7), -99, -18);
    }

    private static IEnumerable<object[]> Cases(params string[] events) =>
        Rigs.SelectMany(each => events.Select(name => (object[])[.. each, name]));

    /// <summary>The error of the controller's model at 300 Hz.</summary>
    private static double ModelErrorDb(Day day, BroadbandController controller, int delay)
    {
        const double Cycles = 300.0 / Day.Rate;
        var model = Responses.From(controller.GetSecondaryPath(), "model").At(Cycles);
        var given = day.Secondary.At(Cycles);
        var turn = System.Numerics.Complex.FromPolarCoordinates(1, -2 * Math.PI * Cycles * delay);
        var pairs = (
            from m in Enumerable.Range(0, day.Secondary.Outputs)
            from l in Enumerable.Range(0, day.Secondary.Inputs)
            select (Model: model[m, l], Truth: given[m, l] * turn * day.Gain(l, 1))
        ).ToArray();
        return 10
            * Math.Log10(
                pairs.Sum(pair => Math.Pow((pair.Model - pair.Truth).Magnitude, 2))
                    / pairs.Sum(pair => Math.Pow(pair.Truth.Magnitude, 2))
            );
    }
}
