using QuietField.Broadband;
using QuietField.Numerics;
using QuietField.Tests.Broadband;

namespace QuietField.Tests.Faults;

/// <summary>Ordinary days for the controller for tones, in a plant and by a meter of the tests' own.</summary>
public class ToneDayTests
{
    private static readonly Dictionary<string, HumDay> Days = new()
    {
        ["cycling"] = new() { Noise = t => t < 16 && t % 5 > 2 ? 0 : 1 },
        ["late reference"] = new() { Reference = t => t < 10 ? 0 : 1 },
        ["lost reference"] = new() { Reference = t => t is > 5 and < 10 ? 0 : 1 },
        ["unplugged"] = new() { Amplifiers = t => t is > 5 and < 10 ? 0 : 1 },
        ["late amplifiers"] = new() { Amplifiers = t => t < 10 ? 0 : 1 },
        ["sharp"] = new() { Speed = _ => 1.01 },
        ["flat"] = new() { Speed = _ => 0.95 },
        ["wandering"] = new() { Speed = t => 1 + (0.02 * Math.Sin(2 * Math.PI * t / 15)) },
        ["offset"] = new() { Tones = [40, 100], Offset = 3 },
        ["many harmonics"] = new() { Tones = [.. Enumerable.Range(1, 15).Select(k => 50.0 * k)], Speed = _ => 1.03 },
        ["high and sharp"] = new() { Tones = [40, 900], Speed = _ => 1.05 },
    };

    public static TheoryData<Method> Methods => [Method.Nlms, Method.Budget];

    public static IEnumerable<object[]> Trials =>
        from day in Days.Keys
        from method in new[] { Method.Nlms, Method.Budget }
        select new object[] { day, method };

    [Theory]
    [MemberData(nameof(Trials))]
    public void NoSecondIsLouderAndItEndsAsOnACalmDay(string name, Method method)
    {
        foreach (int seed in new[] { 1, 2 })
        {
            HumDay day = Days[name];
            HumDay calm = new() { Tones = [.. day.Tones.Select(tone => tone * day.Speed(19))], Seconds = 4 };
            var rig = new HumRig(seed);
            Tone[] stated = [.. calm.Tones.Select(tone => new Tone(tone) { Limit = rig.Limit(day.Tones) })];
            double calmDb = rig.Run(new(rig.Known, stated, new(method, 1)), calm).Db(3, 4);
            var (run, status) = Run(method, day, seed);
            Assert.InRange(run.Db(18.5, 19.5), -99, Math.Max(calmDb + 1, -30));
            Assert.InRange(run.Seconds().Max(), -99, LoudestNoiseDb(day, seed) + 1);
            Assert.Equal(default, status);
        }
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void AShoutIsNotLearntFrom(Method method)
    {
        // A voice's first harmonics, which pass through the tones, in syllables.
        static double Voice(double t)
        {
            double phase = (2 * Math.PI * 105 * t) + (30 * Math.Sin(2.1 * t)) + (4 * Math.Sin(9 * t));
            double syllables = Math.Max(0, Math.Sin(17 * t) + Math.Sin(7.3 * t));
            return t is > 5 and < 15 ? syllables * Enumerable.Range(1, 5).Sum(k => 4 * Math.Sin(k * phase) / k) : 0;
        }

        var (run, status) = Run(method, new() { Other = Voice }, seed: 1);
        Assert.InRange(run.Db(5, 15), -99, Math.Max(run.Db(3, 5) + 0.5, -45));
        Assert.Equal(default, status);
    }

    [Theory]
    [InlineData(Method.Nlms, 120)]
    [InlineData(Method.Budget, 120)]
    [InlineData(Method.Nlms, 101)]
    [InlineData(Method.Budget, 101)]
    public void TheDrivesFallWithTheNoise(Method method, double second)
    {
        HumDay day = new()
        {
            Tones = [100, second],
            Noise = t => t < 13.01 ? 1 : 0.01,
            Sensors = 1e-6,
            Seconds = 30,
        };
        HumRun run = Run(method, day, seed: 1).Run;
        Assert.InRange(run.Seconds(from: 14).Max() + 40, -200, 1);
        Assert.InRange(run.Db(28, 30) + 40, -200, Math.Max(run.Db(11, 13) + 1, -25));
    }

    /// <summary>Three samples turn the tones by 54°, 108° and 162°.</summary>
    [Theory]
    [InlineData(Method.Nlms, -1, 0, 0)]
    [InlineData(Method.Budget, -1, 0, 0)]
    [InlineData(Method.Nlms, -1, 0, 6)]
    [InlineData(Method.Nlms, 1, 3, 6)]
    [InlineData(Method.Nlms, 3, 0, 6)]
    public void AWrongPathIsCorrectedThoughThereWasABang(Method method, double gain, int late, double from)
    {
        var bang = new GaussianStream(1);
        HumDay day = new()
        {
            Amplifiers = t => t < from ? 1 : gain,
            Late = t => t < from ? 0 : late,
            Other = t => t < 0.3 ? 30 * bang.Next() : 0,
        };
        HumRun run = Run(method, day, seed: 1).Run;
        Assert.InRange(run.Seconds().Count(level => level > 1) / 10.0, 0, 2);
        Assert.InRange(run.Seconds().Max(), -99, 6);
        double calm = Run(method, new() { Seconds = 4 }, seed: 1).Run.Db(3, 4);
        Assert.InRange(run.Db(18, 20), -99, Math.Max(calm + 1, -35));
    }

    /// <summary>Frozen, it cannot correct its path, so this is the supervisor alone.</summary>
    [Fact]
    public void FrozenFiltersAreMutedWhileTheLoudspeakersAreReversed()
    {
        var rig = new HumRig(1);
        ToneController controller = rig.Controller(Method.Nlms, new HumDay().Tones);
        HumRun run = rig.Run(controller, new() { Amplifiers = t => t is > 4 and < 8 ? -1 : 1 }, n =>
        {
            controller.Frozen = n > 3 * HumRig.Rate;
            return null;
        });
        Assert.Equal(0, run.Db(5.5, 9), 0.1);
        Assert.InRange(run.Db(12, 20), -99, -45);
        Assert.Equal((false, 1), (controller.Status.Diverged, controller.Status.Restarts));
    }

    [Fact]
    public void AFaultThatNoFactorMendsIsMutedAndExplained()
    {
        var run = Quietfield
            .Example(
                "tones",
                "loudspeakers.rings.1.count=3",
                "model.reversed=[2]",
                "broadband.duration=40",
                "controllers=[{method='nlms',tones=[100,200,300]}]"
            )
            .Run();
        Assert.True(run.Results[0].Status.Diverged);
        Assert.InRange(run.Results[0].LoudestSecondDb!.Value, -1, 4);
        Assert.Contains(run.Warnings, warning => warning.Contains("loudspeaker 2 reversed", StringComparison.Ordinal));
    }

    [Fact]
    public void AfterALongPauseControlIsBackWithinAQuarterOfASecond()
    {
        HumRun run = Run(Method.Nlms, new() { Noise = t => t is > 2 and < 120 ? 0 : 1, Seconds = 122 }, seed: 1).Run;
        Assert.InRange(run.Db(120.25, 121.25), -99, -35);
    }

    private static double LoudestNoiseDb(HumDay day, int seed) =>
        Run(Method.Nlms, day with { Amplifiers = _ => 0, Reference = _ => 0 }, seed).Run.Seconds().Max();

    /// <summary>Runs a day, and holds a budget to its limit throughout.</summary>
    private static (HumRun Run, ControllerStatus Status) Run(Method method, HumDay day, int seed)
    {
        var rig = new HumRig(seed);
        using ToneController controller = rig.Controller(method, day.Tones);
        HumRun run = rig.Run(controller, day);
        Assert.InRange(method == Method.Budget ? run.LimitRatio(rig.Limit(day.Tones)) : 0, 0, LimitTests.Promise);
        return (run, controller.Status);
    }
}
