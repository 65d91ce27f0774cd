using System.Numerics;
using QuietField.Broadband.Common;
using QuietField.IO;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Tests.Numerics;

/// <summary>The kernels of large rigs, against plain sums, and the threads that share them.</summary>
public class LargeKernelTests
{
    [Theory]
    [InlineData(17, 19, 1, false)]
    [InlineData(16, 20, 2, false)]
    [InlineData(17, 19, 2, true)]
    [InlineData(16, 20, 1, true)]
    [InlineData(17, 19, 5, true)]
    public void ProductsAreThePlainSums(int rows, int inner, int columns, bool isAdjoint)
    {
        var arena = new Arena();
        Spectra a = isAdjoint ? Random(arena, inner, rows) : Random(arena, rows, inner);
        Spectra b = Random(arena, inner, columns);
        Spectra result = Random(arena, rows, columns);
        using (new WorkerPool(2))
        {
            result.SetProduct(a, b, isAdjoint ? Adjoint.First : Adjoint.None);
            result.AddProduct(a, b, isAdjoint ? Adjoint.First : Adjoint.None);
        }

        AssertSums(
            result,
            inner,
            (bin, i, k, j) => 2 * (isAdjoint ? Complex.Conjugate(a[bin, k, i]) : a[bin, i, k]) * b[bin, k, j],
            1e-12
        );
        GC.KeepAlive(arena);
    }

    [Theory]
    [InlineData(24, 2)]
    [InlineData(25, 1)]
    [InlineData(33, 3)]
    public void TheRadiationOfManyLoudspeakersIsThePlainSum(int size, int columns)
    {
        var arena = new Arena();
        var fft = RealFft.AtLeast(1);
        static double Entry(double cycles, int i, int j) => Math.Exp(-Math.Abs(cycles * (i - j)));
        var radiation = new RadiationSpectra(
            fft,
            cycles => Dense.Of(size, size, (i, j) => Entry(cycles, i, j)).ToArray(),
            1,
            size
        );
        Spectra drives = Random(arena, size, columns);
        Spectra result = Random(arena, size, columns);
        radiation.Apply(0, drives, result);
        AssertSums(result, size, (bin, i, k, j) => Entry(fft.Frequency(bin), i, k) * drives[bin, k, j], 1e-12);
        GC.KeepAlive(arena);
    }

    [Theory]
    [InlineData(1, false, 1)]
    [InlineData(2, true, 1e-60)]
    [InlineData(3, false, 1e60)]
    public void RoundedProductsAreThePlainSumsAtAnyScale(int columns, bool isAdjoint, double scale)
    {
        var arena = new Arena();
        Spectra a = Random(arena, 17, 17).WithSingles(arena);
        a.Set(a, scale);
        a.Round();
        Spectra b = Random(arena, 17, columns);
        Spectra result = Random(arena, 17, columns);
        result.SetProduct(a, b, isAdjoint ? Adjoint.First : Adjoint.None);
        Assert.True(a.Rounded.Exist);
        AssertSums(
            result,
            17,
            (bin, i, k, j) => (isAdjoint ? Complex.Conjugate(a[bin, k, i]) : a[bin, i, k]) * b[bin, k, j],
            1e-6 * scale
        );
        GC.KeepAlive(arena);
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(3, false)]
    [InlineData(2, true)]
    [InlineData(3, true)]
    public void ARoundedFactorUndoesItsMatrix(int vectors, bool fromRight)
    {
        const int Size = 19;
        var arena = new Arena();
        Spectra root = Random(arena, 2 * Size, Size);
        var matrix = new Spectra(arena, Spectra.TileBins, Size, Size);
        matrix.SetProduct(root, root, Adjoint.First);
        Spectra factor = new Spectra(arena, Spectra.TileBins, Size, Size).WithSingles(arena);
        factor.Set(matrix);
        factor.Factor();
        Spectra given = fromRight ? Random(arena, vectors, Size) : Random(arena, Size, vectors);
        var result = new Spectra(arena, Spectra.TileBins, given.Rows, given.Columns);
        result.SetProduct(fromRight ? given : matrix, fromRight ? matrix : given);
        SpectralKernels.Instance.Divide(factor, result, fromRight);
        AssertSums(result, 1, (bin, i, _, j) => given[bin, i, j], 1e-5);
        GC.KeepAlive(arena);
    }

    [Fact]
    public void ARoundedRadiationIsNeverUnderstated()
    {
        // One mode radiates, as with a compact array, and the drives all but avoid it.
        const int Size = 41;
        var arena = new Arena();
        static double Mode(int l) => 1 + Math.Sin(l);
        Complex[,] matrix = Dense.Of(Size, Size, (i, j) => Mode(i) * Mode(j)).ToArray();
        RadiationSpectra radiation = new RadiationSpectra(RealFft.AtLeast(1), _ => matrix, 1, Size).Rounded();
        Spectra drives = Random(arena, Size, 1);
        Spectra result = Random(arena, Size, 1);
        for (int bin = 0; bin < drives.Bins; bin++)
        {
            drives[bin, 0, 0] = -Enumerable
                .Range(1, Size - 1)
                .Aggregate(Complex.Zero, (sum, l) => sum + (Mode(l) * drives[bin, l, 0]));
        }

        radiation.Apply(0, drives, result);
        for (int bin = 0; bin < drives.Bins; bin++)
        {
            double radiated = Enumerable
                .Range(0, Size)
                .Sum(l => (Complex.Conjugate(drives[bin, l, 0]) * result[bin, l, 0]).Real);
            double apart = Enumerable.Range(0, Size).Sum(l => (Mode(l) * drives[bin, l, 0]).Power());
            Assert.InRange(radiated / apart, 0, 1e-5);
        }

        GC.KeepAlive(arena);
    }

    [Theory]
    [InlineData("method='nlms'")]
    [InlineData("method='budget',radiation_ratio=0.5")]
    [InlineData("method='budget',radiation_ratio=0.01,regularization=1e-6")]
    public void SinglePrecisionCostsUnderATenthOfADecibel(string controller)
    {
        // The last fifth must lie after convergence, during which rounding alone moves the radiation by 0.1 dB.
        Scenario scenario = LargeRig(controller, seconds: 6);
        ControllerResult single = scenario.Run(threads: 1).Results[0];
        ControllerResult exact;
        Singles.AreShunned = true;
        try
        {
            exact = scenario.Run(threads: 1).Results[0];
        }
        finally
        {
            Singles.AreShunned = false;
        }

        Assert.NotEqual(exact.GetTaps(), single.GetTaps());
        Assert.Equal(exact.ResidualDb!.Value, single.ResidualDb!.Value, 0.1);
        Assert.Equal(exact.OptimumResidualDb!.Value, single.OptimumResidualDb!.Value, 0.1);
        Assert.Equal(0, 10 * Math.Log10(single.RadiationW / exact.RadiationW), 0.1);
    }

    [Theory]
    [InlineData(16, 20)]
    [InlineData(17, 19)]
    public void TheLowerGramIsThePlainSum(int rows, int columns)
    {
        var arena = new Arena();
        Spectra a = Random(arena, rows, columns);
        var result = new Spectra(arena, Spectra.TileBins, columns, columns);
        result.AddLowerGram(a);
        result.AddLowerGram(a);
        AssertSums(
            result,
            rows,
            (bin, i, k, j) => j > i ? result[bin, i, j] / rows : 2 * Complex.Conjugate(a[bin, k, i]) * a[bin, k, j],
            1e-12
        );
        GC.KeepAlive(arena);
    }

    [Fact]
    public void ABackgroundRoundsFailureComesBackToItsOwnerOnce()
    {
        using var pool = new WorkerPool(1);
        bool isDone = false;
        pool.Send(() => throw new InvalidOperationException("failed"));
        Assert.Equal("failed", Assert.Throws<InvalidOperationException>(pool.Join).Message);
        pool.Send(() => isDone = true);
        pool.Join();
        Assert.True(isDone);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ALargeRigGivesTheSameBitsOnAnyNumberOfThreads(bool tracks)
    {
        Scenario scenario = LargeRig($"method='budget',radiation_ratio=0.5,track_paths={(tracks ? "true" : "false")}");
        ControllerResult alone = scenario.Run(threads: 1).Results[0];
        ControllerResult helped = scenario.Run(threads: 4).Results[0];
        Assert.Equal(alone.GetTaps(), helped.GetTaps());
        Assert.Equal((alone.ResidualDb, alone.OptimumResidualDb), (helped.ResidualDb, helped.OptimumResidualDb));
        Assert.Equal(alone.Trust!.ModelErrorDb, helped.Trust!.ModelErrorDb);
        Assert.InRange(alone.ResidualDb!.Value, -99, tracks ? -3 : -8);
    }

    [Fact]
    public void ALongFilterUnderLimitsGivesTheSameBitsOnAnyNumberOfThreads()
    {
        Scenario scenario = Quietfield.Example(
            "weighting",
            "loudspeakers.rings=[{count=4,radius=0.7,center=[0,0,1]}]",
            "microphones={rings=[{count=28,radius=0.2,center=[0,0,1]}]}",
            "listeners.positions=[[2,2,1]]",
            "broadband.taps=1024",
            "broadband.duration=3",
            "controllers=[{method='nlms',weighting='relative',max_rebound_db=3,max_rise_db=3}]"
        );
        ControllerResult alone = scenario.Run(threads: 1).Results[0];
        ControllerResult helped = scenario.Run(threads: 4).Results[0];
        Assert.Equal(alone.GetTaps(), helped.GetTaps());
        Assert.Equal(alone.OptimumResidualDb, helped.OptimumResidualDb);
        Assert.InRange(alone.OptimumResidualDb!.Value, -99, -1);
    }

    private static Scenario LargeRig(string controller, int seconds = 3) =>
        Quietfield.Example(
            "weighting",
            "loudspeakers.rings=[{count=26,radius=0.7,center=[0,0,1]}]",
            "microphones={rings=[{count=11,radius=0.2,center=[0,0,1]}]}",
            $"broadband.duration={seconds}",
            $"controllers=[{{{controller}}}]"
        );

    private static Spectra Random(Arena arena, int rows, int columns)
    {
        var random = new Random(rows + (100 * columns));
        var spectra = new Spectra(arena, Spectra.TileBins, rows, columns);
        for (int i = 0; i < spectra.Bins * spectra.Entries; i++)
        {
            spectra[i / spectra.Entries, i / columns % rows, i % columns] = new(
                random.NextDouble() - 0.5,
                random.NextDouble() - 0.5
            );
        }

        return spectra;
    }

    private static void AssertSums(Spectra result, int inner, Func<int, int, int, int, Complex> term, double tolerance)
    {
        for (int entry = 0; entry < result.Bins * result.Entries; entry++)
        {
            var (bin, i, j) = (entry / result.Entries, entry / result.Columns % result.Rows, entry % result.Columns);
            Complex sum = Enumerable.Range(0, inner).Aggregate(Complex.Zero, (total, k) => total + term(bin, i, k, j));
            Assert.InRange((sum - result[bin, i, j]).Magnitude, 0, tolerance);
        }
    }
}
