using QuietField.Simulation;

namespace QuietField.Tests.Faults;

public class OtherSoundTests
{
    /// <summary>
    /// With one random reference, other sound is at times far louder than what the reference explains.
    /// </summary>
    [Theory]
    [InlineData(3)]
    [InlineData(8)]
    public void NoiseThatNoReferenceHearsIsNotDivergence(int amplitude)
    {
        IReadOnlyList<ControllerResult> results = Quietfield
            .Example(
                "ceiling",
                "changes=",
                "sources=[{position=[-3,0.5],amplitude=10,signal='noise'},{position=[3,0],signal='noise'}]",
                $"sources.2.amplitude={amplitude}",
                "sources.2.reference=false",
                "narrowband={frequencies={from=200,to=800,step=40},iterations=20000}",
                "controllers=[{method='budget',radiation_ratio=0.5,step_size=0.1}]"
            )
            .Run()
            .Results;
        Assert.All(results, result => Assert.False(result.Status.Diverged));
        Assert.All(results, result => Assert.InRange(result.ExcessDb!.Value, -0.5, 1));
    }
}
