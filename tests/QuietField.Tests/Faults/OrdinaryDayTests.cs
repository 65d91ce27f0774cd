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
        var day = new Day(rig, seconds: 12);
        double frozen = day.Play(Create(day, kind), controller => controller.Frozen = true).Db(0);
        day.Offset = sound == "offset" ? 0.7 : 0;
        day.OtherSound = sound switch
        {
            "talk" => day.Voice(0.7),
            "shout" => day.Voice(3),
            "slams" => Shaped(day, day.Band(30, 300), time => 20 * Math.Exp(-(time % 2) / 0.08)),
            "wind" => Shaped(day, day.Band(2, 40), _ => 3),
            _ => null,
        };
        Played played = day.Play(Create(day, kind));
        Assert.InRange(played.Db(sound == "offset" ? 0.2 : 0), -99, Math.Max(frozen + 0.5, DeepDb));
        Assert.All(played.Activities[^1500..], activity => Assert.Equal(Activity.Learning, activity));
    }

    [Theory]
    [MemberData(nameof(Faults))]
    public void AFaultOfTheLoudspeakersIsCorrectedWithinAboutASecond(string rig, string kind, string fault)
    {
        var day = new Day(rig, seconds: 10) { Delay = _ => fault == "later" ? 4 : 0 };
        day.Gain = (loudspeaker, _) =>
            fault switch
            {
                "reversed" => -1,
                "one reversed" when loudspeaker == 1 => -1,
                "louder" => 3.16,
                "quieter" => 0.5,
                _ => 1,
            };
        BroadbandController controller = Create(day, kind);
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
        var day = new Day(rig, seconds: 13) { Gain = (_, time) => time < 5 ? 0 : 1 };
        Played played = day.Play(Create(day, kind));
        Assert.Equal(Activity.Unheard, played.Activities[2250]);
        Assert.Equal(0, played.SecondsLouder);
        Assert.InRange(played.Db(5.2, 6.2), -99, Math.Max(played.Db(-2, 0) + 2, DeepDb));
    }

    [Theory]
    [InlineData("desk")]
    [InlineData("hall")]
    public void ANoiseThatDoublesIsNotTakenForDeadAmplifiers(string rig)
    {
        var day = new Day(rig, seconds: 11);
        day.Later = (null, Responses.Of(2, 1, (m, _) => [.. day.Primary[m].ToArray().Select(tap => 2 * tap)]));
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

    /// <summary>A hundred parts in a million, which turns the phase at 500 Hz by 180° in ten seconds.</summary>
    [Theory]
    [InlineData("desk", -28)]
    [InlineData("pair", -24)]
    [InlineData("hall", -22)]
    public void ADriftingClockIsFollowed(string rig, double mostDb)
    {
        var day = new Day(rig) { Delay = time => 100e-6 * Day.Rate * time };
        BroadbandController controller = day.Controller(Method.Nlms);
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
        var day = new Day(rig, seconds: 24);
        var other = new Day(rig, seed: 2, seconds: 1);
        static Responses Mixed(Responses a, Responses b) =>
            Responses.Of(a.Outputs, a.Inputs, (m, i) => [.. a[m, i].ToArray().Zip(b[m, i].ToArray(), (p, q) => (0.8 * p) + (0.6 * q))]);
        day.Later = (Mixed(day.Secondary, other.Secondary), Mixed(day.Primary, other.Primary));
        day.OtherSound = day.Voice(0.7);
        Played played = day.Play(day.Controller(Method.Nlms, settings => settings with { TrackPaths = tracks }));
        Assert.InRange(played.LoudestDb, -99, 1);
        Assert.InRange(played.Db(14), -99, Math.Max(played.Db(-2, 0) + 3, -20));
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
        day.Sources = [[.. day.Sources[0].Select((sample, n) => n / Day.Rate is >= 6 and < 606 ? 0 : sample)]];
        Played played = day.Play(day.Controller(Method.Nlms));
        Assert.Equal(Activity.Paused, played.Activities[^1000]);
        Assert.InRange(played.Db(600), -99, played.Db(-1, 0) + 1.5);
    }

    [Fact]
    public void ANoiseThatOnlyGetsQuieterIsStillFollowed()
    {
        var day = new Day("desk");
        day.Sources = [[.. day.Sources[0].Select((sample, n) => n < Day.Event * Day.Rate ? 10 * sample : sample)]];
        day.Later = (null, new Day("desk", seed: 2, seconds: 1).Primary);
        Assert.InRange(day.Play(day.Controller(Method.Nlms)).Db(7), -99, -18);
    }

    private static IEnumerable<object[]> Cases(params string[] events) =>
        Rigs.SelectMany(each => events.Select(name => (object[])[.. each, name]));

    private static BroadbandController Create(Day day, string kind) =>
        kind switch
        {
            "tracking" => day.Controller(Method.Budget, settings => settings with { TrackPaths = true }),
            "goal" => day.Controller(Method.Nlms, settings => settings with { MaxReboundDb = 20 }),
            _ => day.Controller(Enum.Parse<Method>(kind, ignoreCase: true)),
        };

    private static double[] Shaped(Day day, double[] sound, Func<double, double> envelope) =>
        [.. day.Signal(time => time < Day.Event ? 0 : envelope(time)).Zip(sound, (a, b) => a * b)];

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
        return 10 * Math.Log10(pairs.Sum(pair => Math.Pow((pair.Model - pair.Truth).Magnitude, 2)) / pairs.Sum(pair => Math.Pow(pair.Truth.Magnitude, 2)));
    }
}
