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
    [InlineData(Size, 0)]
    [InlineData(3, 0)]
    [InlineData(3, 1e-4)]
    [InlineData(1, 1e9)]
    public void TheEigenvectorsRebuildTheMatrix(int rank, double ridge)
    {
        Matrix<Complex> factor = new Random(rank).Gaussian(Size, rank);
        Matrix<Complex> matrix = (factor * factor.ConjugateTranspose()) + (ridge * Dense.Identity(Size));
        var (values, vectors) = Dense.Eigen(matrix);
        Near(matrix, vectors.ScaleColumns(j => values[j]) * vectors.ConjugateTranspose(), 1e-13);
        Near(Dense.Identity(Size), vectors.ConjugateTranspose() * vectors, 1e-13);
        Assert.Equal(values.OrderDescending(), values);
    }

    [Fact]
    public void AProductIsMathNets()
    {
        var random = new Random(1);
        var (a, b) = (random.Gaussian(Size, Size + 2), random.Gaussian(Size + 2, Size + 1));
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
