using QuietField.Live;
using static QuietField.Tests.Live.AwkwardRoom;

namespace QuietField.Tests.Live;

/// <summary>
/// Ordinary days for live control, judged by the room's own meter. Control is on by 23 s, and things happen from 28 s.
/// With QUIETFIELD_LONG, each runs on three seeds.
/// </summary>
public sealed class AwkwardRoomTests
{
    private const int On = 23;
    private const int At = 28;

    private static readonly Dictionary<string, Day> Days = new()
    {
        ["talk"] = new(new() { Talk = Between(At, 38, 0.02, 0) }, At, 40, -21),
        ["pause"] = new(new() { Noise = Between(At, 38, 0, 1) }, 40, 44, -23),
        ["offset"] = new(new() { ConeHz = 90, Offset = 0.03 }, On, 30, -21),
        ["wind"] = new(new() { ConeHz = 90, Wind = 0.07 }, 32, 45, -15) { Warning = "explain less than half" },
        ["slams"] = new(new() { Slams = [At, 33, 38] }, At, 43, -12),
        ["engine"] = new(
            new()
            {
                Microphones = 1,
                ConeHz = 90,
                LeadSeconds = 0.004,
                Engine = time => 60 + (12 * Math.Sin(time / 3.2)),
            },
            At,
            68,
            -12
        )
        {
            Warning = "too early",
        },
        ["drift"] = new(new() { Latency = time => 20e-6 * time }, At, 60, -17) { Warning = "drift apart by 20 ppm" },
        ["louder"] = new(new() { Amplifier = (_, time) => time < At ? 1 : 3.162 }, 31, 36, -25) { LoudestDb = 4 },
        ["unplugged"] = new(new() { Amplifier = (_, time) => time is > At and < 36 ? 0 : 1 }, 39, 44, -20),
        ["interrupted"] = new(new() { Talk = Between(0, 25, 0.04, 0) }, At, 33, -22),
        ["shrink"] = new(
            new()
            {
                Feedback = _ => 0.4,
                LeadSeconds = 0.055,
                Buffer = time => time < At ? 170 : 10,
            },
            33,
            38,
            -16
        )
        {
            LoudestDb = 8,
        },
        ["later with feedback"] = new(new() { Feedback = _ => 0.4, Latency = Between(0, At, 0, 0.001) }, 33, 38, -20)
        {
            LoudestDb = 8,
        },
        ["louder with feedback"] = new(
            new() { Feedback = _ => 0.4, Amplifier = (_, time) => time < At ? 1 : 2 },
            33,
            38,
            -20
        )
        {
            LoudestDb = 8,
        },
        ["drift with feedback"] = new(new() { Feedback = _ => 0.4, Latency = time => 50e-6 * time }, 40, 60, -15)
        {
            Warning = "drift apart by 50 ppm",
        },
        ["xfast"] = new(new() { Latency = time => 100e-6 * time }, 40, 60, -15),
        ["xfbgain"] = new(new() { Feedback = Between(0, At, 0.4, -0.4) }, 70, 80, -15),
        ["xfbgain2"] = new(new() { Feedback = Between(0, At, 0.4, 0.7) }, 70, 80, -15),
        ["xfbnew"] = new(new() { Feedback = Between(0, At, 0, 0.8) }, 70, 80, -15),
        ["xfbslam"] = new(
            new()
            {
                Feedback = _ => 0.4,
                Slams = [At, 33, 38],
                Noise = Between(0, 42, 1, 6),
            },
            40,
            60,
            -15
        ),
    };

    public static IEnumerable<object[]> Cases =>
        from name in Days.Keys
        from seed in Enumerable.Range(1, Environment.GetEnvironmentVariable("QUIETFIELD_LONG") is null ? 1 : 3)
        select new object[] { name, seed };

    [Theory]
    [MemberData(nameof(Cases))]
    public void ControlGoesOnWithNoTestSignalAfterItsStart(string name, int seed)
    {
        Day day = Days[name];
        var session = new RoomSession(day.Room with { Seed = seed });
        SessionRecord record = session.Run(day.To);
        File.WriteAllText(
            $"/tmp/lv-day-{name}-{seed}.txt",
            $"{session.Sound.ResidualDb(day.From, day.To):0.0} loudest {session.Sound.LoudestSecondDb(On, day.To):0.0} meas {session.Sound.LoudestSecondDb(0, On):0.0} est {record.Stream.Meter.Scored?.Sums.ResidualDb:0.0}\n{session.Log}\n"
        ); //DEBUG

        session.AssertAtMost(On, record.ControlFrom!.Value, "The start of control");
        session.AssertAtMost(6, session.Sound.LoudestSecondDb(0, On), "The test signal's loudest second");
        session.AssertAtMost(day.LoudestDb, session.Sound.LoudestSecondDb(On, day.To), "The loudest second");
        session.AssertQuiet(day.From, day.To, day.LevelDb);
        Assert.Single(record.Stream.Journal.Events, news => news.Text.StartsWith("Raising", StringComparison.Ordinal));
        Assert.InRange(session.Sound.PeakDrive, 0, record.Scenario.DriveLimit);
        Assert.InRange(session.Sound.DriveOffset(On, day.To), 0, 0.002);
        Assert.All(record.Stream.Journal.Warnings, warning => Assert.Contains(day.Warning, warning));
    }

    /// <summary>A room, the seconds that are scored, and their most level.</summary>
    private sealed record Day(AwkwardRoom Room, int From, int To, double LevelDb)
    {
        public double LoudestDb { get; init; } = 1;

        /// <summary>A part of the one warning that may be given.</summary>
        public string Warning { get; init; } = "no warning";
    }
}
