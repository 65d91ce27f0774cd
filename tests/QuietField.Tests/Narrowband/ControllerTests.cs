using System.Numerics;
using QuietField.Narrowband;

namespace QuietField.Tests.Narrowband;

public class ControllerTests
{
    public static TheoryData<Method> Methods => [.. Enum.GetValues<Method>()];

    [Theory]
    [MemberData(nameof(Methods))]
    public void AFrameAllocatesNothing(Method method)
    {
        var random = new Random(1);
        NarrowbandBin[] bins =
        [
            .. Enumerable
                .Range(0, 9)
                .Select(_ => new NarrowbandBin(random.Gaussian(4, 6).ToArray()) { Limit = 0.1, PenaltyWeight = 1 }),
        ];
        var controller = new NarrowbandController(bins, new(method, 3) { DriveLimit = 0.5 });
        Complex[] x = random.Gaussian(27, 1).ToColumnMajorArray();
        Complex[] e = random.Gaussian(36, 1).ToColumnMajorArray();
        Complex[] y = new Complex[54];
        long before = 0;
        for (int frame = 0; frame < 400; frame++)
        {
            before = frame == 200 ? Allocation.Baseline() : before;
            controller.Respond(x, y);
            controller.Adapt(e);
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void ResetReturnsToTheStart(Method method)
    {
        var random = new Random(2);
        var (path, x, d) = (random.Gaussian(2, 4), random.Gaussian(2, 1), random.Gaussian(2, 1));
        var loop = new Loop(new([new(path.ToArray()) { Limit = 0.1, PenaltyWeight = 1 }], new(method, 2)), path);
        var filters = Enumerable
            .Range(0, 2)
            .Select(_ =>
            {
                loop.Controller.Reset();
                for (int frame = 0; frame < 5; frame++)
                {
                    loop.Step(x, d);
                }

                return loop.Filter;
            })
            .ToArray();
        Near(filters[0], filters[1], 0);
    }

    [Fact]
    public void MisuseIsRefusedWithTheValues()
    {
        Complex[,] path =
        {
            { 1, 2 },
        };
        string Refusal(NarrowbandBin bin, NarrowbandSettings settings) =>
            Assert.Throws<ArgumentException>(() => new NarrowbandController([bin], settings)).Message;
        Assert.Contains("got 2 and 3. Use budget", Refusal(new(path) { Limit = 1 }, new(Method.Riemannian, 3)));
        Assert.Contains("Limit must be positive", Refusal(new(path), new(Method.Budget, 1)));
        Assert.Contains("Radiation must be 2 × 2; got 1 × 2", Refusal(new(path, path), new(Method.Nlms, 1)));
        Assert.Contains(
            "semidefinite",
            Refusal(
                new(
                    path,
                    new Complex[,]
                    {
                        { 1, 2 },
                        { 2, 1 },
                    }
                ),
                new(Method.Nlms, 1)
            )
        );
        Assert.Contains(
            "[0, 1] is not finite",
            Refusal(
                new(
                    new Complex[,]
                    {
                        { 1, double.NaN },
                    }
                ),
                new(Method.Nlms, 1)
            )
        );
        Assert.Contains("got 2.5", Refusal(new(path), new(Method.Nlms, 1) { StepSize = 2.5 }));

        var controller = new NarrowbandController([new(path)], new(Method.Nlms, 1));
        Assert.Throws<InvalidOperationException>(() => controller.Adapt([1]));
        Assert.Contains(
            "drives must hold 2 values; got 3",
            Assert.Throws<ArgumentException>(() => controller.Respond([1], new Complex[3])).Message
        );
    }
}
