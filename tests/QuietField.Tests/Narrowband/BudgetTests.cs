using CsCheck;
using QuietField.Narrowband;

namespace QuietField.Tests.Narrowband;

public class BudgetTests
{
    /// <summary>The largest singular value of √A·W bounds the radiation for every x, not only the frame's.</summary>
    [Fact]
    public void TheLimitHoldsAtEveryFrameForAnyReference() =>
        ForAll(
            Gen.Select(Gen.Int[1, 9], Gen.Int[1, 6], Gen.Int[1, 5], Gen.Int[1, 10], Gen.Int[-8, 1], Gen.Int[0, 4]),
            150,
            (sample, random) =>
            {
                var (l, m, r, rank, exponent, width) = sample;
                var (path, root) = (random.Gaussian(m, l), random.Gaussian(rank, l));
                double limit = Math.Pow(10, exponent);
                double largest = 0;
                var bin = new NarrowbandBin(path.ToArray(), (root.H() * root).ToArray()) { Limit = limit };
                var loop = new Loop(
                    new([bin], new(Method.Budget, r) { Watch = random.Next(2) == 0 }, 1 << width),
                    path
                );
                Assert.Equal(0, loop.Filter.Energy());
                for (int frame = 0; frame < 60; frame++)
                {
                    var x = random.Gaussian(r, 1) * Math.Pow(10, random.Next(-3, 3));
                    loop.Step(x, random.Gaussian(m, 1) * Math.Pow(10, random.Next(-3, 3)));
                    Assert.InRange((root * loop.Drive).Energy(), 0, limit * x.Energy() * (1 + 1e-9));
                    largest = Math.Max(largest, Math.Pow((root * loop.Filter).L2Norm(), 2));
                    Assert.InRange(largest, 0, limit * (1 + 1e-9));
                }

                Assert.True(largest > 0);
            }
        );

    [Fact]
    public void ALooseLimitIsNotSpent()
    {
        var results = Quietfield
            .Example(
                "paper-sweep",
                "narrowband.frequencies={from=100,to=1000,step=100}",
                "controllers=[{method='nlms'},{method='budget',radiation_ratio=2},"
                    + "{method='riemannian',radiation_ratio=2}]"
            )
            .Run()
            .Outcome;
        foreach (var (free, budget, riemannian) in results.Of(0).Zip(results.Of(1), results.Of(2)))
        {
            Near(free.RadiationW, budget.RadiationW, 0.05);
            Near(2 * free.RadiationW, riemannian.RadiationW, 0.05);
        }
    }

    [Theory]
    [InlineData("tone")]
    [InlineData("noise")]
    public void ItSettlesWithinOneDecibelOfTheManifoldOverThePapersSweep(string signal)
    {
        var results = Quietfield
            .Example(
                "paper-sweep",
                $"sources.1.signal={signal}",
                $"sources.2.signal={signal}",
                "narrowband.window=10000",
                "controllers=[{method='budget',radiation_ratio=0.5},{method='riemannian',radiation_ratio=0.5}]"
            )
            .Run();
        Assert.Empty(results.Warnings);
        Assert.All(results.Outcome.Of(0).Zip(results.Outcome.Of(1)), pair =>
            Assert.InRange(pair.First.ResidualDb!.Value - pair.Second.ResidualDb!.Value, -99, 1)
        );
    }
}
