using QuietField.Broadband;
using QuietField.Broadband.Engine;

namespace QuietField.Tests.Broadband;

/// <summary>A converged controller leaves most frames out, and takes them all again when anything happens.</summary>
public class RestTests
{
    private const double SettlingSeconds = 30;

    /// <summary>The small rig's controller starts a round this often.</summary>
    private const double RoundSeconds = 0.032;

    [Theory]
    [InlineData(Method.Penalty, false, 0.1)]
    [InlineData(Method.Budget, false, 0.1)]
    [InlineData(Method.Budget, true, 0.2)]
    public void ItRestsAtItsOptimum(Method method, bool tracks, double toleranceDb)
    {
        var (rig, controller) = Settled(method, tracks);
        Assert.InRange(RestingShare(rig, controller, rounds: 160), 0.85, 1);
        Assert.Equal(rig.DesignDb(method), rig.Run(controller, 10).ResidualDb, toleranceDb);
    }

    [Theory]
    [InlineData(Method.Nlms)]
    [InlineData(Method.Budget)]
    public void ItLeavesNoMoreNoiseThanOneThatTakesEveryFrame(Method method)
    {
        var (rig, resting) = Settled(method, tracks: false);
        var (sameRig, awake) = Settled(method, tracks: false, without: Mechanisms.Rest);
        Assert.InRange(RestingShare(rig, resting, rounds: 160), 0.5, 1);
        Assert.Equal(0, RestingShare(sameRig, awake, rounds: 160));

        // What lies far beneath the other sound is learnt more slowly, and is not heard.
        double Heard(double residualDb) => 10 * Math.Log10(double.Exp10(residualDb / 10) + Math.Pow(rig.OtherSound, 2));
        Assert.Equal(Heard(sameRig.Run(awake, 10).ResidualDb), Heard(rig.Run(resting, 10).ResidualDb), 0.05);
    }

    [Theory]
    [InlineData("louder")]
    [InlineData("silent")]
    [InlineData("other sound")]
    [InlineData("new path")]
    [InlineData("new limit")]
    public void ItWakesWithinATenthOfASecond(string change)
    {
        // The change comes at each of several places between two frames.
        for (int rounds = 0; rounds < 16; rounds += 5)
        {
            var (rig, controller) = Settled(Method.Budget, tracks: false);
            Assert.InRange(RestingShare(rig, controller, 16 + rounds), 0.7, 1);
            rig.Run(controller, 0.002 * rounds);
            rig.Level =
                change == "louder" ? 2
                : change == "silent" ? 0
                : 1;
            rig.OtherSound = change == "other sound" ? 1 : rig.OtherSound;
            rig.Tamper = change == "new path" ? (x, e) => e[0] += x[0] : null;
            controller.Limit = change == "new limit" ? SmallRig.Limit / 1.2 : SmallRig.Limit;
            rig.Run(controller, 0.1);
            Assert.False(IsResting(controller));
            Assert.Equal(0, RestingShare(rig, controller, rounds: 25));
        }
    }

    [Fact]
    public void AChangeTooSlightForTheLevelsWakesItAtItsNextFrame()
    {
        var (rig, controller) = Settled(Method.Budget, tracks: false);
        rig.Tamper = (x, e) => e[0] += 0.1 * x[0];
        Assert.InRange(RestingShare(rig, controller, rounds: 17), 0.1, 1);
        Assert.Equal(0, RestingShare(rig, controller, rounds: 25));
    }

    /// <summary>A restored preconditioner is made for the present Ĝ, which tracking has moved since the last.</summary>
    [Theory]
    [InlineData(false, 1e-6)]
    [InlineData(true, 1e-4)]
    public void ARestoredControllerRestsAsItsOriginalDoes(bool tracks, double toleranceDb)
    {
        var (rig, saved) = Settled(Method.Budget, tracks);
        var (sameRig, _) = Settled(Method.Budget, tracks);
        BroadbandController restored = rig.Controller(Method.Budget, settings => settings with { TrackPaths = tracks });
        using var stream = new MemoryStream();
        saved.SaveState(stream);
        stream.Position = 0;
        restored.RestoreState(stream);
        Assert.Equal(RestingShare(rig, saved, rounds: 64), RestingShare(sameRig, restored, rounds: 64));
        Assert.Equal(rig.Run(saved, 1).ResidualDb, sameRig.Run(restored, 1).ResidualDb, toleranceDb);
    }

    /// <summary>A settled loop's signals are played to the controller again, in buffers of random sizes.</summary>
    [Fact]
    public void BuffersOfAnySizeGiveTheSameOutputAtRestAndAllocateNothing()
    {
        List<double> heard = [];
        List<double> errors = [];
        var rig = new SmallRig { OtherSound = 0.01 };
        rig.Tamper = (x, e) =>
        {
            heard.AddRange(x);
            errors.AddRange(e);
        };
        BroadbandController controller = rig.Controller(Method.Budget);
        rig.Run(controller, SettlingSeconds);
        Assert.InRange(RestingShare(rig, controller, rounds: 32), 0.85, 1);
        double[,,] expected = controller.GetFilter();

        var (x, e, y) = (heard.ToArray(), errors.ToArray(), new double[3 * heard.Count]);
        var random = new Random(1);
        controller.Reset();
        long before = Allocation.Baseline();
        for (int done = 0, count; done < x.Length; done += count)
        {
            count = Math.Min(x.Length - done, random.Next(1, 200));
            controller.Process(x.AsSpan(done, count), e.AsSpan(2 * done, 2 * count), y.AsSpan(3 * done, 3 * count));
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(expected, controller.GetFilter());
    }

    private static (SmallRig Rig, BroadbandController Controller) Settled(
        Method method,
        bool tracks,
        Mechanisms without = Mechanisms.None
    )
    {
        var rig = new SmallRig { OtherSound = 0.01 };
        BroadbandController controller = rig.Controller(method, settings =>
            settings with
            {
                TrackPaths = tracks,
                Without = without,
            }
        );
        rig.Run(controller, SettlingSeconds);
        return (rig, controller);
    }

    private static bool IsResting(BroadbandController controller) =>
        ((SpectralEngine)controller.FilterEngine).IsResting;

    private static double RestingShare(SmallRig rig, BroadbandController controller, int rounds) =>
        Enumerable
            .Range(0, rounds)
            .Average(_ =>
            {
                rig.Run(controller, RoundSeconds);
                return IsResting(controller) ? 1.0 : 0;
            });
}
