using QuietField.Live;
using static QuietField.Tests.Live.AwkwardRoom;

namespace QuietField.Tests.Live;

/// <summary>
/// Ordinary days for live control, judged by the room's own meter. Control is on by 23 s, and things happen from 25 s.
/// A few run always, and all among the <see cref="LongTests"/>.
/// </summary>
public sealed class AwkwardRoomTests
{
    private const int On = 23;
    private const int At = 25;

    private static readonly string[] Always = ["interrupted", "shrink", "slams"];

    private static readonly AwkwardRoom Echoing = new() { Feedback = _ => 0.4 };

    private static readonly AwkwardRoom EngineRoom = new()
    {
        Microphones = 1,
        ConeHz = 90,
        LeadSeconds = 0.004,
        Engine = time => 60 + (12 * Math.Sin(time / 3.2)),
    };

    private static readonly Dictionary<string, Day> Days = new()
    {
        ["talk"] = new(new() { Talk = Between(At, 33, 0.02, 0) }, At, 35, -21),
        ["pause"] = new(new() { Noise = Between(At, 33, 0, 1) }, 34, 37, -25),
        ["offset"] = new(new() { ConeHz = 90, Offset = 0.03 }, On, 28, -24),
        ["wind"] = new(new() { ConeHz = 90, Wind = 0.07 }, 30, 42, -14) { Warning = "from any wind" },
        ["slams"] = new(new() { Slams = [At, 30] }, At, 35, -18) { LoudestDb = -10 },
        ["engine"] = new(EngineRoom, At, 50, -12) { Warning = "too early" },
        ["drift"] = new(new() { Latency = time => 20e-6 * time }, At, 45, -24) { Warning = "apart by 20 ppm" },
        ["fast drift"] = new(new() { Latency = time => 100e-6 * time }, 27, 40, -20) { Warning = "drift apart" },
        ["late drift"] = new(new() { Latency = time => 50e-6 * Math.Max(0, time - At) }, At, 45, -20)
        {
            Warning = "drift apart",
        },
        ["louder"] = new(new() { Amplifier = (_, time) => time < At ? 1 : 3.162 }, 27, 30, -35) { LoudestDb = 4 },
        ["unplugged"] = new(new() { Amplifier = (_, time) => time is > At and < 31 ? 0 : 1 }, 33, 36, -23),
        ["interrupted"] = new(new() { Talk = Between(0, On, 0.04, 0) }, 27, 30, -24),
        ["shrink"] = new(Echoing with { LeadSeconds = 0.055, Buffer = time => time < At ? 170 : 10 }, 29, 32, -18)
        {
            LoudestDb = 6,
        },
        ["later with feedback"] = new(Echoing with { Latency = Between(0, At, 0, 0.001) }, 28, 31, -23)
        {
            LoudestDb = 4,
        },
        ["louder with feedback"] = new(Echoing with { Amplifier = (_, time) => time < At ? 1 : 2 }, 28, 31, -30),
        ["drift with feedback"] = new(Echoing with { Latency = time => 50e-6 * time }, At, 45, -15)
        {
            Warning = "drift apart",
        },
    };

    public static IEnumerable<object[]> Cases =>
        from name in LongTests.IsWanted ? [.. Days.Keys] : Always
        from seed in Enumerable.Range(1, LongTests.Seeds)
        select new object[] { name, seed };

    [Theory]
    [MemberData(nameof(Cases))]
    public void ControlGoesOnWithNoTestSignalAfterItsStart(string name, int seed)
    {
        Day day = Days[name];
        var session = new RoomSession(day.Room with { Seed = seed });
        SessionRecord record = session.Run(day.To);

        session.AssertAtMost(On, record.ControlFrom!.Value, "The start of control");
        session.AssertAtMost(6, session.Sound.LoudestSecondDb(0, On), "The test signal's loudest second");
        session.AssertAtMost(day.LoudestDb, session.Sound.LoudestSecondDb(On, day.To), "The loudest second");
        session.AssertQuiet(day.From, day.To, day.LevelDb);
        Assert.Equal(1, session.TestSignals);
        Assert.InRange(session.Sound.PeakDrive, 0, record.Scenario.DriveLimit);
        Assert.InRange(session.Sound.DriveOffset(On, day.To), 0, 0.002);
        IReadOnlyList<string> warnings = record.Stream.Journal.Warnings;
        bool isAsExpected = day.Warning is null ? warnings is [] : warnings is [var one] && one.Contains(day.Warning);
        Assert.True(isAsExpected, session.Log);
    }

    /// <summary>A room, the seconds that are scored, and their most level.</summary>
    private sealed record Day(AwkwardRoom Room, int From, int To, double LevelDb)
    {
        public double LoudestDb { get; init; } = 1;

        /// <summary>A part of the one warning that must be given; null for none.</summary>
        public string? Warning { get; init; }
    }
}
