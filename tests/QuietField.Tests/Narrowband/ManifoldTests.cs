using System.Numerics;
using CsCheck;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Tests.Narrowband;

public class ManifoldTests
{
    private static readonly Gen<(int L, int M, int R)> Sizes = Gen.Select(
        Gen.Int[0, 8],
        Gen.Int[1, 9],
        Gen.Int[1, 5],
        (spare, m, r) => (r + spare, m, r)
    );

    [Fact]
    public void TheProjectionIsTangentOrthogonalAndIdempotent() => ForAll(Sizes, 60, (size, random) =>
        {
            var model = new BinModel(
                new(random.Gaussian(size.M, size.L).ToArray(), random.Semidefinite(size.L, size.L + 2).ToArray())
            );
            var weights = Matrix<Complex>.Build.DenseDiagonal(size.L, size.L, l => model.Radiation[l] / 3);
            var start = random.Gaussian(size.L, size.R);
            var point = start * (start.H() * weights * start).Cholesky().Factor.H().Inverse();
            var direction = random.Gaussian(size.L, size.R);

            var tangent = Project(model, point, direction);
            var normal = direction - tangent;
            Assert.InRange(
                ((point.H() * weights * tangent) + (tangent.H() * weights * point)).FrobeniusNorm(),
                0,
                1e-9 * (weights * point).FrobeniusNorm()
            );
            Assert.InRange(Math.Abs((tangent.H() * normal).Trace().Real), 0, 1e-9 * direction.Energy());
            Near(tangent, Project(model, point, tangent), 1e-9);
        });

    /// <summary>
    /// A tiny step moves the filter by −μ times the gradient, whose product with any direction is the cost's slope that
    /// way.
    /// </summary>
    [Theory]
    [InlineData(Method.Nlms)]
    [InlineData(Method.Penalty)]
    [InlineData(Method.Riemannian)]
    public void TheGradientMatchesFiniteDifferences(Method method) => ForAll(Sizes, 40, (size, random) =>
        {
            const double StepSize = 1e-7;
            const double Nudge = 1e-5;
            const double Share = 0.01;
            var (path, radiation, weight) = (
                random.Gaussian(size.M, size.L),
                random.Semidefinite(size.L, size.L + 4),
                random.Semidefinite(size.M, size.M + 2)
            );
            var (x, d) = (random.Gaussian(size.R, 1), random.Gaussian(size.M, 1));
            var bin = new NarrowbandBin(path.ToArray(), radiation.ToArray())
            {
                Limit = 2,
                PenaltyWeight = 0.3,
                ErrorWeight = weight.ToArray(),
            };
            var loop = new Loop(
                new(
                    [bin],
                    new(method, size.R)
                    {
                        StepSize = StepSize,
                        Regularization = Share,
                        Muting = false,
                    }
                ),
                path
            );
            Matrix<Complex> Place(Matrix<Complex> filter)
            {
                loop.Controller.SetFilter(0, filter.ToArray());
                return loop.Filter;
            }

            var point = Place(random.Gaussian(size.L, size.R));
            var way = random.Gaussian(size.L, size.R) * point.FrobeniusNorm();
            var (ahead, behind) = (Place(point + (way * Nudge)), Place(point - (way * Nudge)));
            var gram = path.H() * weight * path;
            var leak =
                (Matrix<Complex>.Build.DenseIdentity(size.L) * Share * gram.L2Norm())
                + (radiation * (method == Method.Penalty ? 0.3 : 0));
            double Cost(Matrix<Complex> filter) => Form(weight, d + (path * filter * x)) + Form(leak, filter * x);

            Place(point);
            loop.Step(x, d);
            var gradient = (point - loop.Filter) * (2 * (gram + leak).L2Norm() * x.Energy() / StepSize);
            Assert.InRange(
                Math.Abs(Cost(ahead) - Cost(behind) - (gradient.H() * (ahead - behind)).Trace().Real),
                0,
                1e-4 * gradient.FrobeniusNorm() * (ahead - behind).FrobeniusNorm()
            );
        });

    [Fact]
    public void TheFilterStaysOnTheManifold() => ForAll(Sizes.Select(Gen.Int[-9, 3]), 60, (sample, random) =>
        {
            var ((l, m, r), exponent) = sample;
            var (path, radiation) = (random.Gaussian(m, l), random.Semidefinite(l, l + 2));
            double limit = Math.Pow(10, exponent);
            var loop = new Loop(
                new([new(path.ToArray(), radiation.ToArray()) { Limit = limit }], new(Method.Riemannian, r)),
                path
            );
            for (int frame = 0; frame < 60; frame++)
            {
                loop.Step(random.Gaussian(r, 1), random.Gaussian(m, 1));
                Near(Matrix<Complex>.Build.DenseIdentity(r) * limit, loop.Filter.H() * radiation * loop.Filter, 1e-9);
            }
        });

    [Fact]
    public void TheFilterIsStillOnTheManifoldAfterAMillionFrames()
    {
        var scenario = Quietfield.Example(
            "paper-convergence",
            "narrowband.iterations=1000000",
            "narrowband.frequencies=100",
            "controllers=[{method='riemannian',radiation_ratio=0.5}]"
        );
        var result = scenario.Run().Results[0];
        var filter = M(result.Filter!);
        Near(
            Matrix<Complex>.Build.DenseIdentity(2) * result.Limit!.Value,
            filter.H() * M(scenario.Scene.Rig.At(100).Radiation) * filter,
            1e-9
        );
        Near(1, result.PeakLimitRatio, 1e-9);
    }

    [Fact]
    public void MutingKeepsABadStartFromBeingHeard()
    {
        var random = new Random(5);
        var (path, primary, x) = (random.Gaussian(3, 6), random.Gaussian(3, 1), random.Gaussian(1, 1));
        var bin = new NarrowbandBin(path.ToArray()) { Limit = 2 * (path.PseudoInverse() * primary).Energy() };
        var loop = new Loop(new([bin], new(Method.Riemannian, 1) { StepSize = 0.1 }), path);
        loop.Controller.SetFilter(0, ((path.H() * primary) + random.Gaussian(6, 1)).ToArray());
        int muted = 0;
        for (int frame = 0; frame < 1000; frame++)
        {
            loop.Step(x, primary * x);
            muted += loop.Drive.Energy() == 0 ? 1 : 0;
            Assert.InRange(loop.Error.Energy(), 0, (primary * x).Energy() * (1 + 1e-12));
        }

        Assert.InRange(muted, 3, 500);
        Assert.InRange(loop.Error.Energy(), 0, 0.5 * (primary * x).Energy());
    }

    /// <summary>The kernel projects directions of rank one, so a general one is taken column by column.</summary>
    private static unsafe Matrix<Complex> Project(BinModel model, Matrix<Complex> point, Matrix<Complex> direction)
    {
        var (rows, columns) = (point.RowCount, point.ColumnCount);
        var arena = new Arena();
        var filter = new TallLanes<Lanes128>(arena, rows, columns);
        var update = new StiefelUpdate<Lanes128>(arena, filter);
        update.Tune(0, new(model, 3, 0));
        ComplexLanes<Lanes128>* u = arena.Take<ComplexLanes<Lanes128>>(rows);
        ComplexLanes<Lanes128>* x = arena.Take<ComplexLanes<Lanes128>>(columns);
        var step = Lanes128.Of(-1);
        var sum = Dense.Zero(rows, columns);
        for (int column = 0; column < columns; column++)
        {
            foreach (var (l, r, value) in point.EnumerateIndexed())
            {
                filter.Entries[(l * columns) + r].Set(0, value);
                u[l].Set(0, direction[l, column]);
                x[r].Set(0, r == column ? 1 : 0);
            }

            update.Constrain();
            update.MoveAlongProjection(u, x, &step);
            sum += Dense.Of(rows, columns, (l, r) => filter.Entries[(l * columns) + r].Get(0)) - point;
        }

        GC.KeepAlive(arena);
        return sum;
    }
}
