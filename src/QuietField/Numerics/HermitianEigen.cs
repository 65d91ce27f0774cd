using System.Numerics;
using System.Runtime.CompilerServices;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<System.Numerics.Complex>;

namespace QuietField.Numerics;

/// <summary>
/// The eigenvalues and eigenvectors of a large Hermitian matrix of unit size: Householder's reduction to a tridiagonal
/// matrix, and then QR steps with Wilkinson's shift. Vectors are kept as rows. Each of its three stages reports a third
/// of the progress, and can be stopped.
/// </summary>
internal static class HermitianEigen
{
    /// <summary>An entry beside the diagonal that is below this is rounding.</summary>
    private const double Negligible = 1e-17;

    /// <summary>Or below this share of its two neighbours on the diagonal.</summary>
    private const double Precision = 1.2e-16;

    private const double Stages = 3;

    /// <summary>The eigenvalues in no order, and the eigenvectors as columns.</summary>
    public static (double[] Values, Matrix Vectors) Of(Matrix hermitian)
    {
        int n = hermitian.RowCount;
        var (reflectors, diagonal, beside) = Reduce(SplitMatrix.Of(hermitian));
        var vectors = new SplitMatrix(n, n);
        for (int i = 0; i < n; i++)
        {
            vectors[i, i] = 1;
        }

        Diagonalise(diagonal, [.. beside.Select(entry => entry.Magnitude)], vectors);

        // These phases make the entries beside the diagonal real.
        var phases = new Complex[n];
        phases[0] = 1;
        for (int k = 1; k < n; k++)
        {
            phases[k] = phases[k - 1] * Complex.FromPolarCoordinates(1, beside[k - 1].Phase);
        }

        for (int i = 0; i < n; i++)
        {
            Workers.Checkpoint(1 / (Stages * n));
            for (int k = 0; k < n; k++)
            {
                vectors[i, k] *= phases[k];
            }

            for (int k = n - 2; k >= 0; k--)
            {
                vectors.AddRow(i, -2 * vectors.Overlap(i, reflectors, k, k + 1), reflectors, k, k + 1);
            }
        }

        // The rows are left eigenvectors.
        return (diagonal, Dense.Of(n, n, (k, i) => Complex.Conjugate(vectors[i, k])));
    }

    /// <summary>
    /// Applies H = I − 2·uᴴu from both sides for each row's unit vector u, which leaves that row one entry beyond the
    /// diagonal. With p = u·A and q = p − (p·uᴴ)·u, that is A ← A − 2·uᴴq − 2·qᴴu.
    /// </summary>
    private static (SplitMatrix Reflectors, double[] Diagonal, Complex[] Beside) Reduce(SplitMatrix matrix)
    {
        int n = matrix.Rows;
        var reflectors = new SplitMatrix(n, n);
        var beside = new Complex[n - 1];
        for (int k = 0; k < n - 1; k++)
        {
            Workers.Checkpoint(1 / (Stages * n));
            int first = k + 1;
            double norm = Math.Sqrt(Enumerable.Range(first, n - first).Sum(j => matrix[k, j].Power()));
            if (norm < Negligible)
            {
                continue;
            }

            beside[k] = -Complex.FromPolarCoordinates(norm, matrix[k, first].Phase);
            double length = Math.Sqrt(2 * norm * (norm + matrix[k, first].Magnitude));
            for (int j = first; j < n; j++)
            {
                reflectors[k, j] = (matrix[k, j] - (j == first ? beside[k] : 0)) / length;
            }

            var q = new SplitMatrix(1, n);
            for (int j = first; j < n; j++)
            {
                q[0, j] = Complex.Conjugate(matrix.Overlap(j, reflectors, k, first));
            }

            q.AddRow(0, -q.Overlap(0, reflectors, k, first).Real, reflectors, k, first);
            for (int i = first; i < n; i++)
            {
                matrix.AddRow(i, -2 * Complex.Conjugate(reflectors[k, i]), q, 0, first);
                matrix.AddRow(i, -2 * Complex.Conjugate(q[0, i]), reflectors, k, first);
            }
        }

        return (reflectors, [.. Enumerable.Range(0, n).Select(i => matrix[i, i].Real)], beside);
    }

    /// <summary>
    /// Diagonalises a real tridiagonal matrix from its end, and turns the vectors' real parts with it.
    /// </summary>
    private static void Diagonalise(double[] diagonal, double[] beside, SplitMatrix vectors)
    {
        bool IsSplit(int k) =>
            Math.Abs(beside[k]) <= Negligible + (Precision * (Math.Abs(diagonal[k]) + Math.Abs(diagonal[k + 1])));
        for (int last = diagonal.Length - 1; last > 0; last--)
        {
            Workers.Checkpoint(1 / (Stages * diagonal.Length));
            while (!IsSplit(last - 1) && double.IsFinite(beside[last - 1]))
            {
                int first = last - 1;
                while (first > 0 && !IsSplit(first - 1))
                {
                    first--;
                }

                Step(diagonal, beside, vectors, first, last);
            }
        }
    }

    /// <summary>One implicit QR step on a block, which chases a bulge from its first row to its last.</summary>
    private static void Step(double[] diagonal, double[] beside, SplitMatrix vectors, int first, int last)
    {
        double half = (diagonal[last - 1] - diagonal[last]) / 2;
        double corner = beside[last - 1];
        double shift = diagonal[last] - (corner * corner / (half + Math.CopySign(double.Hypot(half, corner), half)));
        double kept = diagonal[first] - shift;
        double bulge = beside[first];
        for (int k = first; k < last; k++)
        {
            double length = double.Hypot(kept, bulge);
            var (c, s) = length > 0 ? (kept / length, bulge / length) : (1, 0);
            if (k > first)
            {
                beside[k - 1] = length;
            }

            var (upper, lower, between) = (diagonal[k], diagonal[k + 1], beside[k]);
            diagonal[k] = (c * c * upper) + (2 * c * s * between) + (s * s * lower);
            diagonal[k + 1] = (s * s * upper) - (2 * c * s * between) + (c * c * lower);
            beside[k] = (c * s * (lower - upper)) + (((c * c) - (s * s)) * between);
            kept = beside[k];
            if (k + 1 < last)
            {
                bulge = s * beside[k + 1];
                beside[k + 1] *= c;
            }

            Rotate(vectors.Real(k), vectors.Real(k + 1), c, s);
        }
    }

    [MethodImpl(Compile.Kernel)]
    private static void Rotate(Span<Vector<double>> upper, Span<Vector<double>> lower, double c, double s)
    {
        for (int i = 0; i < upper.Length; i++)
        {
            (upper[i], lower[i]) = ((c * upper[i]) + (s * lower[i]), (c * lower[i]) - (s * upper[i]));
        }
    }
}
