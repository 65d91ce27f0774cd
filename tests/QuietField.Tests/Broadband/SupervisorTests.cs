using QuietField.Broadband;
using QuietField.Signals;

namespace QuietField.Tests.Broadband;

/// <summary>The last resort, for filters that no estimator mends. docs/guarantee.md quotes these bounds.</summary>
public class SupervisorTests
{
    private const Mechanisms Repairs = Mechanisms.FaultDetection | Mechanisms.SecondaryLearning;

    /// <summary>A gain of −1 leaves 6 dB more than the noise, and one of 11 leaves 20 dB more.</summary>
    [Theory]
    [InlineData("desk", "frozen", -1, 1.3)]
    [InlineData("hall", "frozen", -1, 1.3)]
    [InlineData("pair", "frozen", -1, 1.3)]
    [InlineData("desk", "given", -1, 1.3)]
    [InlineData("hall", "restored", -1, 1.3)]
    [InlineData("desk", "frozen", 11, 0.4)]
    [InlineData("hall", "given", 11, 0.4)]
    public void AFrozenFilterThatMakesItLouderIsMutedAndKept(string rig, string origin, double gain, double seconds)
    {
        var day = new Day(rig, seconds: 11);
        BroadbandController learnt = day.Controller(Method.Nlms);
        day.Play(learnt);
        BroadbandController controller = day.Controller(Method.Nlms);
        if (origin == "restored")
        {
            using var stream = new MemoryStream();
            learnt.SaveState(stream);
            controller.RestoreState(new MemoryStream(stream.ToArray()));
        }
        else if (origin == "given")
        {
            controller.SetFilter(learnt.GetFilter());
        }

        controller.Frozen = origin != "frozen";
        double[,,]? filter = null;
        day.Gain = (_, _) => gain;
        Played played = day.Play(controller, playing => (playing.Frozen, filter) = (true, playing.GetFilter()));
        Assert.DoesNotContain(Activity.Muted, played.Activities[..1500]);
        Assert.InRange(played.SecondsLouder, 0.1, seconds);
        Assert.Equal((true, 1), (controller.Status.Diverged, controller.Status.Restarts));
        Assert.InRange(played.Db(2), -1e-9, 1e-9);
        Assert.Equal(origin == "frozen" ? controller.GetFilter() : filter, controller.GetFilter());
    }

    [Theory]
    [InlineData(-1)]
    [InlineData(4)]
    public void AGivenFilterThatIsWrongFromItsFirstSampleIsMutedAndThenReplaced(double gain)
    {
        var day = new Day("desk", seconds: 8);
        BroadbandController learnt = day.Controller(Method.Nlms);
        day.Play(learnt);
        double[] model = [.. day.Secondary.Values];
        BroadbandController controller = day.Controller(Method.Nlms);
        controller.SetFilter(learnt.GetFilter());
        System.Numerics.Tensors.TensorPrimitives.Multiply<double>(model, gain, day.Secondary.Values);
        Played played = day.Play(controller);
        Assert.InRange(Array.IndexOf(played.Activities, Activity.Muted), 1, 330);
        Assert.Equal(1, controller.Status.Restarts);
        Assert.InRange(played.Db(0), -99, -20);
    }

    /// <summary>The noise has never been heard without it, so the supervisor may listen once.</summary>
    [Theory]
    [InlineData(0.2)]
    [InlineData(0.8)]
    public void AGivenFilterThatIsRightIsKept(double limit)
    {
        var day = new Day("hall", seconds: 10);
        BroadbandController Create() => day.Controller(Method.Budget, settings => settings with { Limit = limit });
        BroadbandController learnt = Create();
        double best = day.Play(learnt).Db(0);
        BroadbandController controller = Create();
        controller.SetFilter(learnt.GetFilter());
        Played played = day.Play(controller);
        Assert.InRange(played.Activities.Count(activity => activity == Activity.Muted) / 250.0, 0, 0.6);
        Assert.InRange(played.Db(-6), -99, best + 0.5);
        Assert.Equal(0, controller.Status.Restarts);
    }

    [Fact]
    public void ALastingFaultIsTriedAgainAfterPausesThatDouble()
    {
        var day = new Day("desk", seconds: 50) { Gain = (_, _) => -1 };
        Played played = day.Play(day.Controller(Method.Nlms), controller => controller.Frozen = true);
        List<double> pauses = [];
        for (int block = 1, start = 0; block < played.Activities.Length; block++)
        {
            bool isMuted = played.Activities[block] == Activity.Muted;
            bool wasMuted = played.Activities[block - 1] == Activity.Muted;
            start = isMuted && !wasMuted ? block : start;
            pauses.AddRange(wasMuted && !isMuted ? [Math.Floor((block - start) / 250.0)] : []);
        }

        Assert.Equal([5, 10, 20], pauses);
    }

    [Fact]
    public void AFaultIsFoundThroughTalk()
    {
        var day = new Day("hall", seconds: 10) { Gain = (_, _) => -1 };
        day.OtherSound = day.Voice(2);
        BroadbandController controller = day.Controller(Method.Nlms);
        Assert.InRange(day.Play(controller, playing => playing.Frozen = true).SecondsLouder, 0.1, 2);
        Assert.True(controller.Status.Diverged);
    }

    /// <summary>The level then stays near that of the old noise, so only listening shows the harm.</summary>
    [Fact]
    public void AFrozenFilterIsMutedWhenTheNoiseItWasMadeForHasGone()
    {
        var day = new Day("desk", seconds: 13);
        day.Later = (null, Responses.Of(2, 1, (m, _) => [.. day.Primary[m].ToArray().Select(tap => 0.1 * tap)]));
        BroadbandController controller = day.Controller(Method.Nlms);
        Assert.InRange(day.Play(controller, playing => playing.Frozen = true).SecondsLouder, 1, 5);
        Assert.True(controller.Status.Diverged);
    }

    [Fact]
    public void AFilterThatDivergesInAnotherRoomIsStoppedWithoutTheEstimatorsHelp()
    {
        var day = new Day("hall", seconds: 24);
        day.Later = (new Day("hall", seed: 2, seconds: 1).Secondary, null);
        BroadbandController controller = day.Controller(Method.Nlms, settings => settings with { Without = Repairs });
        Played played = day.Play(controller);
        Assert.InRange(played.LoudestDb, 0, 12);
        Assert.InRange(controller.Status.Restarts, 3, 5);
    }

    [Theory]
    [InlineData(0.8)]
    [InlineData(0.01)]
    public void LoudSteadySoundBesideAWeakFilterIsNotMistakenForAFault(double limit)
    {
        var day = new Day("hall", seconds: 20);
        day.OtherSound = [.. day.Band(80, 600).Select((sample, n) => n < Day.Event * Day.Rate ? 0 : 3 * sample)];
        Played played = day.Play(day.Controller(Method.Budget, settings => settings with { Limit = limit }));
        Assert.DoesNotContain(Activity.Muted, played.Activities);
        Assert.InRange(played.Db(0), -99, played.Db(-3, 0) + 0.5);
    }
}
