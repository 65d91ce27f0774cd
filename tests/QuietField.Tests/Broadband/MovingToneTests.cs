using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

public class MovingToneTests
{
    [SkippableTheory]
    [InlineData("run-up-lab", -14)]
    [InlineData("run-up-free-field", -24.7)]
    public void ARunUpIsFollowedBetterThanByTheTextbooksBestStep(string name, double textbook)
    {
        var run = Quietfield.Shared(name).Run();
        Assert.InRange(run.Results[0].ResidualDb!.Value, -99, textbook);
        Assert.InRange(run.Results[1].PeakLimitRatio!.Value, 0, LimitTests.Promise);
        Assert.All(run.Results, result => Assert.Equal(0, result.Status.Restarts));
    }

    [SkippableFact]
    public void ADenseHumEndsNearItsOptimum() =>
        Assert.All(Quietfield.Shared("dense-hum").Run().Results, result =>
            Assert.InRange(result.ExcessDb!.Value, -0.5, 2)
        );

    [Theory]
    [InlineData("[133]")]
    [InlineData("[100,200,300]")]
    public void PureTonesStayDeeplyCancelled(string tones)
    {
        string[] settings =
        [
            $"sources.1.frequencies={tones}",
            "broadband.duration=25",
            "controllers=[{method='nlms'}]",
        ];
        ControllerResult result = Quietfield.Example("tones", settings).Run().Results[0];
        Assert.Equal(0, result.Status.Restarts);
        Assert.InRange(result.ResidualDb!.Value, -99, -38);
    }

    [SkippableFact]
    public void OnTheLabsRunUpAnIdleLimitCostsNothingAndAWeightingHelps()
    {
        IReadOnlyList<ControllerResult> results = Quietfield
            .Shared(
                "run-up-lab",
                "controllers=[{method='nlms'},{name='idle',method='nlms',max_rebound_db=200},"
                    + "{name='A',method='nlms',weighting='A'}]"
            )
            .Run()
            .Results;
        Assert.Equal(results[0].ResidualDb!.Value, results[1].ResidualDb!.Value, 0.2);
        Assert.InRange(results[2].Sound!.WeightedResidualDb!.Value, -99, results[0].Sound!.WeightedResidualDb!.Value);
        Assert.All(results, result => Assert.Equal(0, result.Status.Restarts));
    }

    /// <summary>What the filter's changes spread into a faint band varies with the seed, and with rounding.</summary>
    [SkippableFact]
    public void OnTheLabsRunUpALimitOnBandsIsPassedByLittle()
    {
        const string Bound = "controllers=[{method='nlms',max_rebound_db=0}]";
        ControllerResult[] results =
        [
            .. Enumerable
                .Range(1, 5)
                .Select(seed => Quietfield.Shared("run-up-lab", Bound, $"sensors.seed={seed}").Run().Results[0]),
        ];
        double[] rebounds = [.. results.Select(result => result.ReboundDb!.Value).Order()];
        Assert.InRange(rebounds[2], -99, 2);
        Assert.InRange(rebounds[^1], -99, 3);
        Assert.All(results, result => Assert.InRange(result.ResidualDb!.Value, -99, -14));
        Assert.All(results, result => Assert.Equal(0, result.Status.Restarts));
    }

    [Theory]
    [InlineData("desk", "engine", -33)]
    [InlineData("hall", "fan", -40)]
    public void ALimitThatNeverBindsLeavesMovingTonesCancelled(string rig, string noise, double mostDb)
    {
        Day day = Events.On(rig, noise);
        Assert.InRange(day.Play(day.Controller("goal")).Db(0), -99, mostDb);
    }

    [Fact]
    public void EarsAndANeighbourAreServedOnARunUp()
    {
        IReadOnlyList<ControllerResult> results = Quietfield
            .Example(
                "run-up",
                "virtual_microphones.positions=[[0.1,0.1,1.2]]",
                "listeners.positions=[[1,1,1.2]]",
                "controllers=[{method='nlms'},{name='kept',method='nlms',max_rise_db=0},"
                    + "{name='ears',method='nlms',target='virtual',track_paths=true,weighting='A'}]"
            )
            .Run()
            .Results;
        Assert.InRange(results[0].ListenerChangeDb[0]!.Value, 3, 99);
        Assert.InRange(results[1].ListenerChangeDb[0]!.Value, -99, 0.3);
        Assert.InRange(results[1].ResidualDb!.Value, -99, -34);
        Assert.InRange(results[2].VirtualResidualDb!.Value, -99, -30);
    }

    [Fact]
    public void TheExamplesRunUpBeatsFxlmsAtEveryStepSize()
    {
        double[] steps = [0.01, 0.03, 0.1, 0.2];
        IEnumerable<string> textbook = steps.Select(step =>
            FormattableString.Invariant($"{{name='{step}',method='fxlms',step_size={step}}}")
        );
        IReadOnlyList<ControllerResult> results = Quietfield
            .Example("run-up", $"controllers=[{{method='nlms'}},{string.Join(',', textbook)}]")
            .Run()
            .Results;
        double best = results.Skip(1).Min(result => result.ResidualDb)!.Value;
        Assert.InRange(best, results[0].ResidualDb!.Value, -10);
    }
}
