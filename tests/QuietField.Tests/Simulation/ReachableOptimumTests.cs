using QuietField.Simulation;

namespace QuietField.Tests.Simulation;

/// <summary>A run's optimum is worked out in closed form. The runs themselves are the independent check.</summary>
public class ReachableOptimumTests
{
    [Theory]
    [InlineData(40, 1)]
    [InlineData(40, 1.6)]
    [InlineData(20, 1)]
    [InlineData(20, 0.1)]
    [InlineData(10, 0.3)]
    public void AConvergedNlmsIsAtItsOptimum(double snrDb, double step)
    {
        ControllerResult result = Run(
            $"sensors.snr_db={snrDb}",
            $"controllers=[{{method='nlms',step_size={step}}}]",
            "narrowband={frequencies=500,iterations=300000,window=20000}"
        )[0];
        Assert.InRange(result.ExcessDb!.Value, -0.5, 0.5);
    }

    [Fact]
    public void TheLimitedMethodsAllowForNoisyReferences() =>
        Assert.All(
            Run(
                "sensors.snr_db=15",
                "controllers=[{method='penalty',radiation_ratio=0.5,step_size=0.1},"
                    + "{method='budget',radiation_ratio=0.9,step_size=0.1}]",
                "narrowband={frequencies=500,iterations=100000,window=20000}"
            ),
            result => Assert.InRange(result.ExcessDb!.Value, -0.5, 0.5)
        );

    [Fact]
    public void AControllerThatHasNotConvergedIsAboveIt()
    {
        ControllerResult result = Run(
            "controllers=[{method='nlms',step_size=0.01}]",
            "narrowband={frequencies=500,iterations=200}"
        )[0];
        Assert.InRange(result.ExcessDb!.Value, 20, 60);
    }

    [Fact]
    public void AChangeInsideTheWindowCountsForItsPart()
    {
        // The limit follows the references, and suits the first amplitudes far less well than the last.
        string[] settings =
        [
            "controllers=[{method='budget',radiation_ratio=0.5}]",
            "narrowband={frequencies=500,iterations=40000,window=20000}",
        ];
        ControllerResult before = Run(settings)[0];
        ControllerResult after = Run([.. settings, "changes=[{at=10,amplitudes=[0,10]}]"])[0];
        ControllerResult both = Run([.. settings, "changes=[{at=30000,amplitudes=[0,10]}]"])[0];
        Assert.InRange(Math.Abs(before.OptimumResidualDb!.Value - after.OptimumResidualDb!.Value), 2, 60);
        Assert.InRange(both.ExcessDb!.Value, -0.2, 0.2);
    }

    [Fact]
    public void WithoutSensorNoiseItIsTheDesign()
    {
        var scenario = Quietfield.Example("paper-convergence", "sensors.snr_db=", "narrowband.iterations=200");
        Assert.All(scenario.Run().Results.Zip(scenario.Design().Results), pair =>
            Assert.Equal(pair.Second.ResidualDb!.Value, pair.First.OptimumResidualDb!.Value, 1e-9)
        );
    }

    private static IReadOnlyList<ControllerResult> Run(params string[] settings) =>
        Quietfield.Example("paper-convergence", settings).Run().Results;
}
