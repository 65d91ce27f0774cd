using QuietField.Broadband;

namespace QuietField.Tests.Faults;

/// <summary>
/// Ordinary days for feedback, hybrid control and orders, in the tests' own plant. The ringing room is among the
/// <see cref="LongTests"/>.
/// </summary>
public sealed class LoopDayTests
{
    /// <summary>Each has the most that a second may be louder than the noise.</summary>
    private static readonly Dictionary<string, double> Faults = new()
    {
        ["reversed"] = 7,
        ["one reversed"] = 8,
        ["later"] = 5,
        ["louder"] = 15,
        ["dead amplifiers"] = 1,
        ["noise doubles"] = -2,
    };

    /// <summary>Each has the most that is left of it and the noise together, by feedback and by orders.</summary>
    private static readonly Dictionary<string, (double FilterDb, double OrdersDb)> OtherSounds = new()
    {
        ["talk"] = (-7, -5),
        ["shout"] = (-1.5, 0.2),
        ["slams"] = (-0.5, -0.3),
        ["offset"] = (-4.5, -4.5),
    };

    public static IEnumerable<object[]> FaultCases => Cases(Faults.Keys);

    public static IEnumerable<object[]> SoundCases => Cases(OtherSounds.Keys);

    [Theory]
    [MemberData(nameof(FaultCases))]
    public void AFaultIsLouderForASecondAtMostAndThenCancelledAgain(string kind, string fault, string rig)
    {
        const double Seconds = 11;
        Played played = Play(kind, fault, rig, Seconds);

        Assert.InRange(played.Db(-2, 0), -50, -23);
        Assert.InRange(played.SecondsLouder, 0, 1);
        Assert.InRange(played.LoudestDb, -50, Faults[fault]);
        Assert.InRange(played.Db(Seconds - 1), -50, -19);
    }

    [Theory]
    [MemberData(nameof(SoundCases))]
    public void OtherSoundAndTheNoiseTogetherAreNoLouderThanWithoutControl(string kind, string sound, string rig)
    {
        var (filterDb, ordersDb) = OtherSounds[sound];
        Assert.InRange(Play(kind, sound, rig, seconds: 6).WholeDb(0), -20, kind == "orders" ? ordersDb : filterDb);
    }

    /// <summary>Foretelling a band takes far more gain than a hum does, so a fault brings a far faster howl.</summary>
    [Theory]
    [InlineData("reversed", 7.5)]
    [InlineData("later", 7)]
    [InlineData("louder", 16)]
    public void AHowlOnANarrowBandInARingingRoomIsCutShort(string fault, double loudestDb)
    {
        var day = new Day("hall", seed: 2, Day.Event + 5);
        day.Sources[0] = day.Band(90, 130);
        Events.All[fault].Apply(day);
        using BroadbandController controller = LoopDays.Controller(day, "feedback");
        Played played = day.Play(controller);

        Assert.InRange(played.LoudestDb, -50, loudestDb);
        Assert.InRange(played.SecondsLouder, 0, 0.3);
        Assert.InRange(played.Db(2, 3), -50, -4);
    }

    private static IEnumerable<object[]> Cases(IEnumerable<string> events) =>
        from kind in LoopDays.Kinds
        from name in events
        from rig in LongTests.IsWanted ? ["hall"] : new[] { "desk" }
        select new object[] { kind, name, rig };

    private static Played Play(string kind, string name, string rig, double seconds)
    {
        Day day = LoopDays.Hum(rig, seconds);
        Events.All[name].Apply(day);
        using BroadbandController controller = LoopDays.Controller(day, kind);
        return day.Play(controller);
    }
}
