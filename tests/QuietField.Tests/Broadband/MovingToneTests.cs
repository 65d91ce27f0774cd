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
