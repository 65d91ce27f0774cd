using System.Numerics;
using CsCheck;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace QuietField.Tests.Support;

/// <summary>Random matrices, comparisons and seeded property checks.</summary>
internal static class Algebra
{
    public static Matrix<Complex> M(Complex[,] values) => Matrix<Complex>.Build.DenseOfArray(values);

    public static Matrix<Complex> Column(Complex[] values) => Matrix<Complex>.Build.DenseOfColumnArrays(values);

    public static Matrix<Complex> H(this Matrix<Complex> matrix) => matrix.ConjugateTranspose();

    public static Matrix<Complex> Gaussian(this Random random, int rows, int columns) =>
        Matrix<Complex>.Build.Dense(rows, columns, (_, _) =>
            new(Normal.Sample(random, 0, 1), Normal.Sample(random, 0, 1))
        );

    /// <summary>A positive semidefinite matrix of a given rank.</summary>
    public static Matrix<Complex> Semidefinite(this Random random, int size, int rank)
    {
        Matrix<Complex> root = random.Gaussian(size, rank);
        return root * root.H();
    }

    public static double Energy(this Matrix<Complex> matrix) =>
        matrix.Enumerate().Sum(z => (z.Real * z.Real) + (z.Imaginary * z.Imaginary));

    /// <summary>yᴴAy, summed over the columns of y.</summary>
    public static double Form(Matrix<Complex> a, Matrix<Complex> y) => (y.H() * a * y).Trace().Real;

    public static void Near(Matrix<Complex> expected, Matrix<Complex> actual, double tolerance) =>
        Assert.InRange(Math.Sqrt((expected - actual).Energy() / expected.Energy()), 0, tolerance);

    public static void Near(double expected, double? actual, double share) =>
        Assert.InRange(actual!.Value / expected, 1 - share, 1 + share);

    /// <summary>Checks a property on a fixed series of generated cases. A failure names the case.</summary>
    public static void ForAll<T>(Gen<T> cases, int count, Action<T, Random> property)
    {
        for (int seed = 0; seed < count; seed++)
        {
            T value = cases.Generate(new PCG(1, (ulong)(seed + 1) * 0x9E3779B97F4A7C15), null, out _);
            try
            {
                property(value, new(seed));
            }
            catch (Exception failure)
            {
                throw new Xunit.Sdk.XunitException($"Case {seed}, {value}: {failure.Message}", failure);
            }
        }
    }
}
