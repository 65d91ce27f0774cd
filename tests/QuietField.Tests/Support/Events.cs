using QuietField.Signals;

namespace QuietField.Tests.Support;

/// <summary>What can happen on a <see cref="Day"/>. The tests and the benchmark of mechanisms share these.</summary>
internal static class Events
{
    /// <summary>Each has the seconds for which it is played, and what it does to the day.</summary>
    public static readonly Dictionary<string, (double Seconds, Action<Day> Apply)> All = new()
    {
        ["calm"] = (6, _ => { }),
        ["talk"] = (6, day => day.OtherSound = day.Voice(0.7)),
        ["shout"] = (6, day => day.OtherSound = day.Voice(3)),
        ["slams"] = (6, day =>
            day.OtherSound = day.Shaped(day.Band(30, 300), time => 20 * Math.Exp(-(time % 2) / 0.08))
        ),
        ["wind"] = (6, day => day.OtherSound = day.Shaped(day.Band(2, 40), _ => 3)),
        ["offset"] = (6, day => day.Offset = 0.7),
        ["pause"] = (31, day => day.Gate(time => time is >= 0 and < 30 ? 0 : 1)),
        ["reversed"] = (4, day => day.Gain = (_, _) => -1),
        ["one reversed"] = (4, day => day.Gain = (loudspeaker, _) => loudspeaker == 1 ? -1 : 1),
        ["later"] = (4, day => day.Delay = _ => 4),
        ["louder"] = (4, day => day.Gain = (_, _) => 3.16),
        ["quieter"] = (4, day => day.Gain = (_, _) => 0.5),
        ["dead amplifiers"] = (7, day => day.Gain = (_, time) => time < 5 ? 0 : 1),

        // A hundred parts in a million, which turns the phase at 500 Hz by 180° in ten seconds.
        ["drifting clock"] = (10, day => day.Delay = time => 100e-6 * Day.Rate * time),
        ["noise doubles"] = (5, day => day.Later = (null, Mixed(2, day.Primary, 0, day.Primary))),
        ["source moves"] = (6, day => day.Later = (null, day.Elsewhere.Primary)),
        ["loudspeakers move"] = (12, day => day.Later = (day.Elsewhere.Secondary, null)),
        ["room changes in talk"] = (18, ChangeTheRoomInTalk),
        ["fan"] = (10, day => Hum(day, time => 120 * (1 + (0.015 * Math.Sin(1.1 * time))), 3)),
        ["engine"] = (10, day => Hum(day, time => 110 * (1 + (0.25 * Math.Sin(0.35 * time))), 3)),
        ["dense hum"] = (10, day => Hum(day, _ => 31, 20)),
    };

    public static Day On(string rig, string name, int seed = 1)
    {
        var day = new Day(rig, seed, Day.Event + All[name].Seconds);
        All[name].Apply(day);
        return day;
    }

    private static void ChangeTheRoomInTalk(Day day)
    {
        Day other = day.Elsewhere;
        day.Later = (Mixed(0.8, day.Secondary, 0.6, other.Secondary), Mixed(0.8, day.Primary, 0.6, other.Primary));
        day.OtherSound = day.Voice(0.7);
    }

    /// <summary>The first source is harmonics from the start, and any other is 20 dB fainter than usual.</summary>
    private static void Hum(Day day, Func<double, double> hertz, int harmonics)
    {
        day.Gate(_ => 0.1);
        day.Sources[0] = day.Orders(hertz, harmonics);
    }

    private static Responses Mixed(double ofFirst, Responses first, double ofSecond, Responses second) =>
        Responses.Of(first.Outputs, first.Inputs, (m, i) =>
            [.. first[m, i].ToArray().Zip(second[m, i].ToArray(), (a, b) => (ofFirst * a) + (ofSecond * b))]
        );
}
