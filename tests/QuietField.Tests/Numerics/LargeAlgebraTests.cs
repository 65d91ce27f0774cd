using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Tests.Numerics;

/// <summary>The set-up algebra of a large rig, against Math.NET's.</summary>
public class LargeAlgebraTests
{
    private const int Size = SplitMatrix.Large + 5;

    [Theory]
    [InlineData(Size, 0, false)]
    [InlineData(Size, 0, true)]
    [InlineData(3, 0, false)]
    [InlineData(3, 1e-4, false)]
    [InlineData(3, 1e-4, true)]
    [InlineData(1, 1e9, false)]
    public void TheEigenvectorsRebuildTheMatrix(int rank, double ridge, bool isReal)
    {
        Matrix<Complex> factor = new Random(rank).Gaussian(Size, rank).Map(z => isReal ? z.Real : z);
        Matrix<Complex> matrix = (factor * factor.ConjugateTranspose()) + (ridge * Dense.Identity(Size));
        var (values, vectors) = Dense.Eigen(matrix);
        Near(matrix, vectors.ScaleColumns(j => values[j]) * vectors.ConjugateTranspose(), 1e-13);
        Near(Dense.Identity(Size), vectors.ConjugateTranspose() * vectors, 1e-13);
        Assert.Equal(values.OrderDescending(), values);
    }

    [Theory]
    [InlineData(Size, Size + 1)]
    [InlineData(Size, 3)]
    [InlineData(1, 9)]
    public void AProductIsMathNets(int rows, int columns)
    {
        var random = new Random(1);
        var (a, b) = (random.Gaussian(rows, Size + 2), random.Gaussian(Size + 2, columns));
        Near(a * b, a.Times(b), 1e-14);
    }

    [Fact]
    public void SetUpShowsProgressAndStopsWithinARowOfTheMatrix()
    {
        using var stop = new CancellationTokenSource();
        List<double> shares = [];
        void Progress(double share)
        {
            shares.Add(share);
            if (share > 0.05)
            {
                stop.Cancel();
            }
        }

        Scene scene = Quietfield
            .Example("starter", $"loudspeakers={{rings=[{{count={Size},radius=1}}]}}", "narrowband.frequencies=500")
            .Scene;
        Assert.Throws<OperationCanceledException>(() =>
            NarrowbandSimulation.Run(scene, new(new(1, stop.Token), Progress))
        );
        Assert.InRange(shares[^1], 0.05, 0.051);
    }
}
