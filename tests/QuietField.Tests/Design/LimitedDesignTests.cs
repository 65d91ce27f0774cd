using System.Numerics;
using CsCheck;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Design;
using QuietField.Narrowband;

namespace QuietField.Tests.Design;

/// <summary>Narrowband designs under all the limits at once, against <see cref="ConvexSolver"/>.</summary>
public class LimitedDesignTests
{
    private const double Regularization = 1e-3;

    [Theory]
    [InlineData(Method.Nlms, 2)]
    [InlineData(Method.Penalty, 2)]
    [InlineData(Method.Budget, 1)]
    [InlineData(Method.Budget, 2)]
    public void AgreesWithAnIndependentSolver(Method method, int sources) =>
        ForAll(Gen.Select(Gen.Int[2, 4], Gen.Int[1, 4], Gen.Int[1, 6], Gen.Bool), 8, (sizes, random) =>
        {
            var (loudspeakers, microphones, listeners, isVirtual) = sizes;
            var rig = new RemoteRig(random, loudspeakers, microphones, sources, listeners);
            Matrix<Complex> parts = random.Gaussian(sources, sources);
            var settings = new NarrowbandSettings(Method.Nlms, sources)
            {
                Target = isVirtual ? Target.Virtual : Target.Microphones,
                Regularization = Regularization,
            };
            double free = rig.Optimum(rig.Bin, settings, parts).Radiation;
            NarrowbandBin bin = rig.Bin with { Limit = 0.3 * free / parts.Energy(), PenaltyWeight = 0.05 };
            settings = settings with
            {
                Method = method,
                MaxRiseDb = 0.1 + (2 * random.NextDouble()),
                MaxReboundDb = 0.1 + random.NextDouble(),
                CeilingWatts = free * (0.05 + (0.3 * random.NextDouble())),
            };

            Matrix<Complex> filter = M(rig.Optimum(bin, settings, parts).Filter);
            Places target = isVirtual ? rig.Ears : rig.Microphones;
            Matrix<Complex> expected = Solve(rig, target, bin, settings, parts);
            Assert.Equal(target.ChangeDb(expected, parts), target.ChangeDb(filter, parts), 0.05);
            Assert.All(rig.Listeners.Each, one => Assert.True(one.ChangeDb(filter, parts) < settings.MaxRiseDb + 1e-9));
            Assert.True(rig.Microphones.ChangeDb(filter, parts) < settings.MaxReboundDb + 1e-9);
            Assert.True(Form(rig.Radiation, filter * parts) < settings.CeilingWatts * (1 + 1e-9));
            Assert.True(method != Method.Budget || Loudest(rig, filter).Watts < bin.Limit * (1 + 1e-9));
        });

    [Theory]
    [InlineData(0, 100)]
    [InlineData(0, 2)]
    [InlineData(1, 100)]
    public void HoldsAnyNumberOfListenersDownToNoRiseAtAll(double rise, int listeners)
    {
        var rig = new RemoteRig(new(1), 5, 2, 1, listeners);
        var settings = new NarrowbandSettings(Method.Nlms, 1) { MaxRiseDb = rise, Regularization = Regularization };
        NarrowbandOptimum best = rig.Optimum(rig.Bin, settings, rig.Sources);
        var nearly = settings with { MaxRiseDb = rise + 1e-5, MaxReboundDb = 100, CeilingWatts = 1e9 };
        Matrix<Complex> expected = Solve(rig, rig.Microphones, rig.Bin, nearly, rig.Sources);
        Assert.Equal(rig.Microphones.ChangeDb(expected, rig.Sources), best.ResidualDb, 0.05);
        Assert.Equal(rise, best.ListenerChangeDb.Max()!.Value, 1e-4);
    }

    [Fact]
    public void RecordedFramesCalibrateAsPathsDoWithMoreSourcesThanMicrophones()
    {
        var random = new Random(2);
        var rig = new RemoteRig(random, 4, 2, 3, 1);
        var settings = new NarrowbandSettings(Method.Nlms, 3) { Target = Target.Virtual };
        Matrix<Complex> parts = random.Gaussian(3, 3);
        NarrowbandOptimum recorded = rig.Optimum(rig.Calibrated(random.Gaussian(3, 50)), settings, parts);
        Near(M(rig.Optimum(rig.Bin, settings, parts).Filter), M(recorded.Filter), 1e-6);
        Assert.Equal(rig.Ears.ChangeDb(M(recorded.Filter), parts), recorded.VirtualResidualDb!.Value, 0.01);
        Assert.True(recorded.VirtualResidualDb < -50);
    }

    /// <summary>
    /// The budget's matrix limit is one limit for each mix of the references: the worst joins in turn.
    /// </summary>
    private static Matrix<Complex> Solve(
        RemoteRig rig,
        Places target,
        NarrowbandBin bin,
        NarrowbandSettings settings,
        Matrix<Complex> parts
    )
    {
        int loudspeakers = rig.Radiation.RowCount;
        Matrix<Complex> identity = Matrix<Complex>.Build.DenseIdentity(loudspeakers);
        Matrix<Complex> root = rig.Radiation.Cholesky().Factor.H();
        Quadratic Level(Places places, double decibels) =>
            Square(places, parts, Math.Pow(10, decibels / 10) * (places.Primary * parts).Energy());
        Places Silent(Matrix<Complex> path) => new(path, Matrix<Complex>.Build.Dense(path.RowCount, parts.RowCount));

        Places weights = Silent(
            (identity * Math.Sqrt(Regularization) * target.Secondary.L2Norm()).Stack(
                root * Math.Sqrt(settings.Method == Method.Penalty ? bin.PenaltyWeight : 0)
            )
        );
        Places whole = new(target.Secondary.Stack(weights.Secondary), target.Primary.Stack(weights.Primary));
        List<Quadratic> limits =
        [
            .. rig.Listeners.Each.Select(one => Level(one, settings.MaxRiseDb!.Value)),
            Level(rig.Microphones, settings.MaxReboundDb!.Value),
            Square(Silent(root), parts, settings.CeilingWatts!.Value),
        ];
        while (true)
        {
            Matrix<Complex> filter = Unpack(ConvexSolver.Minimise(Square(whole, parts, 0), limits), loudspeakers);
            var (watts, mix) = Loudest(rig, filter);
            if (settings.Method != Method.Budget || watts < 1.001 * bin.Limit)
            {
                return filter;
            }

            limits.Add(Square(Silent(root), mix, bin.Limit));
        }
    }

    /// <summary>The mix of the references, of unit power, that radiates most.</summary>
    private static (double Watts, Matrix<Complex> Mix) Loudest(RemoteRig rig, Matrix<Complex> filter)
    {
        var svd = (filter.H() * rig.Radiation * filter).Svd();
        return (svd.S[0].Real, svd.U.Column(0).ToColumnMatrix());
    }

    /// <summary>‖(P + G·W)·parts‖² − cap, in the real and imaginary parts of W.</summary>
    private static Quadratic Square(Places places, Matrix<Complex> parts, double cap)
    {
        Matrix<Complex> map = parts.Transpose().KroneckerProduct(places.Secondary);
        Matrix<double> real = map.Real().Append(-map.Imaginary()).Stack(map.Imaginary().Append(map.Real()));
        Complex[] noise = (places.Primary * parts).ToColumnMajorArray();
        var offset = CreateVector.Dense<double>([.. noise.Select(z => z.Real), .. noise.Select(z => z.Imaginary)]);
        return new(real.TransposeThisAndMultiply(real), real.TransposeThisAndMultiply(offset), (offset * offset) - cap);
    }

    private static Matrix<Complex> Unpack(double[] z, int rows) =>
        Matrix<Complex>.Build.Dense(rows, z.Length / 2 / rows, (l, r) =>
            new(z[(r * rows) + l], z[(z.Length / 2) + (r * rows) + l])
        );
}
