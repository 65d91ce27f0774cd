using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using MathNet.Numerics.LinearAlgebra;

namespace QuietField.Numerics;

/// <summary>Set-up linear algebra on Math.NET matrices. None of it runs per frame.</summary>
internal static class Dense
{
    /// <summary>With fewer columns than this, a product is not worth splitting its large factor for.</summary>
    private const int FewColumns = 8;

    public static Matrix<Complex> From(Complex[,] values) => Matrix<Complex>.Build.DenseOfArray(values);

    public static Matrix<Complex> Of(int rows, int columns, Func<int, int, Complex> entry) =>
        Matrix<Complex>.Build.Dense(rows, columns, entry);

    /// <summary>Column by column. They are the matrix's own, unless it is stored in another way.</summary>
    public static Complex[] Entries(this Matrix<Complex> matrix) =>
        matrix.AsColumnMajorArray() ?? matrix.ToColumnMajorArray();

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
        Math.Max(a.RowCount, a.ColumnCount) < SplitMatrix.Large ? a * b
        : b.ColumnCount < FewColumns ? CombineColumns(a, b)
        : SplitMatrix.OfTranspose(b).Times(SplitMatrix.OfTranspose(a)).ToTranspose();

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
        double largest = Math.Abs(TensorPrimitives.MaxMagnitude(MemoryMarshal.Cast<Complex, double>(matrix.Entries())));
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

    /// <summary>ab, as sums of a's columns, each of which is read once.</summary>
    [MethodImpl(Compile.Kernel)]
    private static Matrix<Complex> CombineColumns(Matrix<Complex> a, Matrix<Complex> b)
    {
        int rows = a.RowCount;
        Complex[] columns = a.Entries();
        var sums = new Complex[rows * b.ColumnCount];
        for (int k = 0; k < a.ColumnCount; k++)
        {
            for (int j = 0; j < b.ColumnCount; j++)
            {
                AddMultiple(columns.AsSpan(k * rows, rows), b.At(k, j), sums.AsSpan(j * rows, rows));
            }
        }

        return Matrix<Complex>.Build.Dense(rows, b.ColumnCount, sums);
    }

    [MethodImpl(Compile.Kernel)]
    private static void AddMultiple(Span<Complex> values, Complex factor, Span<Complex> sums)
    {
        // With two numbers in a register, j·z is z with its parts exchanged and the first negated.
        var real = Lanes256.Of(factor.Real);
        var imaginary = new Lanes256(Vector256.Create(-1.0, 1, -1, 1) * factor.Imaginary);
        int pairs = Vector256.IsHardwareAccelerated ? values.Length / 2 : 0;
        Span<Lanes256> from = MemoryMarshal.Cast<Complex, Lanes256>(values)[..pairs];
        Span<Lanes256> to = MemoryMarshal.Cast<Complex, Lanes256>(sums)[..pairs];
        for (int i = 0; i < from.Length; i++)
        {
            to[i] = Lanes256.MulAdd(Lanes256.Swap(from[i], 1), imaginary, Lanes256.MulAdd(from[i], real, to[i]));
        }

        for (int i = 2 * pairs; i < values.Length; i++)
        {
            sums[i] += values[i] * factor;
        }
    }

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
