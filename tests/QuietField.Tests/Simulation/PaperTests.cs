using QuietField.IO;

namespace QuietField.Tests.Simulation;

public class PaperTests
{
    private const double FreeRadiation = 1.887e-4;

    [Fact]
    public void ConvergenceAtFiveHundredHertz()
    {
        var results = Quietfield.Example("paper-convergence").Run().Results;
        Assert.Equal(-39, results[0].ResidualDb!.Value, 1.0);
        Near(FreeRadiation, results[0].RadiationW, 0.01);
        Assert.Equal(413.74, results[1].PenaltyWeight!.Value, 0.01);
        Assert.All(results.Skip(1), result =>
        {
            Assert.Equal(-14.4, result.ResidualDb!.Value, 0.1);
            Near(9.43e-5, result.RadiationW, 0.01);
        });
        var curve = results[2].Curve!;
        Assert.All(curve.Radiation.Zip(curve.ReferencePower).SkipWhile(pair => pair.First == 0), pair =>
            Near(results[2].Limit!.Value * pair.Second, pair.First, 1e-9)
        );
    }

    [Fact]
    public void TheSweepHoldsHalfTheRadiationAtTheOptimalResidual()
    {
        var run = Quietfield.Example("paper-sweep").Run();
        Assert.Empty(run.Warnings);
        foreach (
            var (row, result) in ReferenceCase
                .Sweep()
                .Zip(run.Outcome.Of(1))
                .Concat(ReferenceCase.Sweep().Zip(run.Outcome.Of(2)))
        )
        {
            Near(row[1] / 2, result.RadiationW, 0.02);
            Assert.True(
                row[4] <= -25 || Math.Abs(result.ResidualDb!.Value - row[4]) <= 0.5,
                $"{result.Controller} at {row[0]} Hz: {result.ResidualDb} dB"
            );
        }

        Assert.All(run.Outcome.Of(2), result => Near(1, result.PeakLimitRatio, 1e-6));
    }

    [Fact]
    public void OnlyTheManifoldHoldsItsRadiationThroughTheSwap()
    {
        var results = Quietfield.Example("paper-swap").Run().Results;
        foreach (var (result, (before, after)) in results.Zip([(1.00, 1.45), (0.50, 0.76), (0.50, 0.50)]))
        {
            int swap = Array.IndexOf(result.Curve!.Edges, 1000.0);
            Assert.Equal(before, result.Curve.Radiation[(swap - 20)..swap].Average() / FreeRadiation, 0.01);
            Assert.Equal(after, result.RadiationW / FreeRadiation, 0.01);
        }

        Assert.Equal(-9.0, results[2].ResidualDb!.Value, 0.1);
    }

    [SkippableTheory]
    [InlineData("paper-convergence")]
    [InlineData("paper-sweep")]
    [InlineData("paper-swap")]
    public void TheSharedScenariosAreTheOnesTestedHere(string name) =>
        Assert.Equal(
            Quietfield.Example(name).Resolved,
            Scenario.Load(Repository.Shared($"scenarios/{name}.toml")).Resolved
        );
}
