using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace QuietField.Numerics;

/// <summary>Set-up linear algebra on Math.NET matrices. None of it runs per frame.</summary>
internal static class Dense
{
    public static Matrix<Complex> From(Complex[,] values) => Matrix<Complex>.Build.DenseOfArray(values);

    public static Matrix<Complex> Of(int rows, int columns, Func<int, int, Complex> entry) =>
        Matrix<Complex>.Build.Dense(rows, columns, entry);

    public static Matrix<Complex> Zero(int rows, int columns) => Matrix<Complex>.Build.Dense(rows, columns);

    public static Matrix<Complex> Identity(int size) => Matrix<Complex>.Build.DenseIdentity(size);

    public static double Power(this Complex z) => (z.Real * z.Real) + (z.Imaginary * z.Imaginary);

    /// <summary>The squared Frobenius norm.</summary>
    public static double Power(this Matrix<Complex> matrix) => matrix.Dot(matrix);

    /// <summary>Re tr(aᴴb).</summary>
    public static double Dot(this Matrix<Complex> a, Matrix<Complex> b)
    {
        double sum = 0;
        for (int j = 0; j < a.ColumnCount; j++)
        {
            for (int i = 0; i < a.RowCount; i++)
            {
                Complex x = a.At(i, j);
                Complex y = b.At(i, j);
                sum += (x.Real * y.Real) + (x.Imaginary * y.Imaginary);
            }
        }

        return sum;
    }

    /// <summary>ab. Unlike the operator, it is quick for large matrices, and can be stopped.</summary>
    public static Matrix<Complex> Times(this Matrix<Complex> a, Matrix<Complex> b) =>
        Math.Min(a.RowCount, Math.Min(a.ColumnCount, b.ColumnCount)) < SplitMatrix.Large
            ? a * b
            : SplitMatrix.Of(a).Times(SplitMatrix.Of(b)).ToMatrix();

    /// <summary>aᴴb.</summary>
    public static Matrix<Complex> AdjointTimes(this Matrix<Complex> a, Matrix<Complex> b) =>
        a.ConjugateTranspose().Times(b);

    /// <summary>abᴴ.</summary>
    public static Matrix<Complex> TimesAdjoint(this Matrix<Complex> a, Matrix<Complex> b) =>
        a.Times(b.ConjugateTranspose());

    public static Matrix<Complex> ScaleRows(this Matrix<Complex> a, Func<int, Complex> scale)
    {
        Complex[] scales = [.. Enumerable.Range(0, a.RowCount).Select(scale)];
        return Of(a.RowCount, a.ColumnCount, (i, j) => a.At(i, j) * scales[i]);
    }

    public static Matrix<Complex> ScaleColumns(this Matrix<Complex> a, Func<int, Complex> scale)
    {
        Complex[] scales = [.. Enumerable.Range(0, a.ColumnCount).Select(scale)];
        return Of(a.RowCount, a.ColumnCount, (i, j) => a.At(i, j) * scales[j]);
    }

    /// <summary>The eigenvalues, largest first, and the eigenvectors of a matrix's Hermitian part.</summary>
    public static (double[] Values, Matrix<Complex> Vectors) Eigen(Matrix<Complex> matrix)
    {
        int n = matrix.RowCount;
        double largest = matrix.Enumerate().Max(z => Math.Max(Math.Abs(z.Real), Math.Abs(z.Imaginary)));
        if (largest == 0)
        {
            return (new double[n], Identity(n));
        }

        // The tests of convergence are absolute, so they get a matrix of unit size.
        Matrix<Complex> unit = Of(n, n, (i, j) =>
            (matrix.At(i, j) + Complex.Conjugate(matrix.At(j, i))) / (2 * largest)
        );
        var (values, vectors) = n < SplitMatrix.Large ? SmallEigen(unit) : HermitianEigen.Of(unit);
        int[] order = [.. Enumerable.Range(0, n).OrderByDescending(i => values[i])];
        return ([.. order.Select(i => values[i] * largest)], Of(n, n, (i, j) => vectors.At(i, order[j])));
    }

    /// <summary>f(H) for Hermitian H: the same eigenvectors, with f applied to the eigenvalues.</summary>
    public static Matrix<Complex> Apply(Matrix<Complex> hermitian, Func<double, double> function)
    {
        var (values, vectors) = Eigen(hermitian);
        return vectors.ScaleColumns(j => function(values[j])).TimesAdjoint(vectors);
    }

    /// <summary>The largest eigenvalue of aᴴa.</summary>
    public static double LargestGain(Matrix<Complex> a) =>
        Eigen(a.RowCount < a.ColumnCount ? a.TimesAdjoint(a) : a.AdjointTimes(a)).Values[0];

    private static (double[] Values, Matrix<Complex> Vectors) SmallEigen(Matrix<Complex> hermitian)
    {
        var evd = hermitian.Evd(Symmetricity.Hermitian);
        return ([.. evd.EigenValues.Select(value => value.Real)], evd.EigenVectors);
    }

    /// <summary>The largest magnitude of an eigenvalue of a finite matrix.</summary>
    public static double SpectralRadius(Matrix<Complex> matrix)
    {
        // Math.NET's convergence tests are absolute, so it gets a matrix of unit size.
        double norm = matrix.FrobeniusNorm();
        return norm > 0 ? norm * (matrix / norm).Evd().EigenValues.Max(value => value.Magnitude) : 0;
    }
}
