using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using QuietField.Numerics;

namespace QuietField.Tests.Numerics;

public class NoiseTests
{
    [Fact]
    public void TheNoiseIsWhiteAndGaussian()
    {
        const int Count = 1_000_000;
        var stream = new GaussianStream(3);
        double[] values = [.. Enumerable.Range(0, Count).Select(_ => stream.Next())];
        Assert.InRange(values.Mean(), -0.004, 0.004);
        Assert.InRange(values.Variance(), 0.994, 1.006);
        Assert.InRange(values.Kurtosis(), -0.02, 0.02);
        for (int lag = 1; lag <= 8; lag++)
        {
            Assert.InRange(Correlation.Pearson(values[..^lag], values[lag..]), -0.004, 0.004);
            Assert.InRange(
                Correlation.Pearson(values[..^lag].Select(Math.Abs), values[lag..].Select(Math.Abs)),
                -0.004,
                0.004
            );
        }

        // Kolmogorov and Smirnov's bound at the 0.1% level.
        Assert.InRange(
            values.Order().Select((value, rank) => Math.Abs(Normal.CDF(0, 1, value) - ((rank + 0.5) / Count))).Max(),
            0,
            1.95 / Math.Sqrt(Count)
        );
    }
}
