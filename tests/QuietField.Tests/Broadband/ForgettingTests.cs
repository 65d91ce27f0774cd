using QuietField.Broadband.References;

namespace QuietField.Tests.Broadband;

/// <summary>Frames of 100 samples at 1 kHz, for 2 × 50 taps: a memory from 400 samples up to 8 s.</summary>
public class ForgettingTests
{
    private const double Shortest = 100 / 400.0;
    private const double Longest = 100 / 8000.0;

    [Fact]
    public void TheFirstFramesAreAveragedAndTheMemoryThenGrowsToAThirdOfTheirAge()
    {
        double[] weights = Feed(Create(), 400);
        Assert.Equal([1, 1 / 2.0, 1 / 3.0, Shortest, Shortest], weights[..5]);
        Assert.Equal(3 / 120.0, weights[119], 1e-3);
        Assert.Equal(Longest, weights[^1], 1e-12);
    }

    [Fact]
    public void TwiceTheStepSizeHalvesTheLongestMemory() =>
        Assert.Equal(2 * Longest, Feed(Create(0.2), 400)[^1], 1e-12);

    [Theory]
    [InlineData(1, 0.1, 1, true)]
    [InlineData(0.1, 1, 0.01, true)]
    [InlineData(1, 0.1, 0.015, false)]
    [InlineData(3, 0.3, 0.03, false)]
    public void AJumpOfTheResidualOrASwapCutsTheMemoryButALouderNoiseDoesNot(
        double first,
        double second,
        double residual,
        bool cuts
    )
    {
        Forgetting forgetting = Create();
        Feed(forgetting, 400);
        Assert.Equal(cuts ? Shortest : Longest, Feed(forgetting, 10, first, second, residual).Max(), 1e-12);
        Assert.Equal(cuts, forgetting.SteadyResidual == 0);
    }

    [Fact]
    public void SilenceAndDropoutsBarelyCount()
    {
        Forgetting forgetting = Create();
        Feed(forgetting, 400);
        Assert.Equal([0, 0], Feed(forgetting, 2, 0, 0, 1));
        Assert.InRange(Feed(forgetting, 5, 1e-6, 1e-7, 1e-8).Sum(), 1e-9, 1e-3 * Longest);
    }

    [Fact]
    public void AGivenFilterIsKeptUntilHalfTheLongestMemoryIsFull()
    {
        Forgetting forgetting = Create();
        Feed(forgetting, 39);
        Assert.Equal((true, false), (forgetting.IsReady(hasFilter: false), forgetting.IsReady(hasFilter: true)));
        Feed(forgetting, 1);
        Assert.True(forgetting.IsReady(hasFilter: true));
    }

    private static Forgetting Create(double stepSize = 0.1) =>
        new(hop: 100, sampleRate: 1000, references: 2, taps: 50, stepSize);

    private static double[] Feed(
        Forgetting forgetting,
        int frames,
        double first = 1,
        double second = 0.1,
        double residual = 0.01
    ) => [.. Enumerable.Range(0, frames).Select(_ => forgetting.Weigh([first, second], residual))];
}
