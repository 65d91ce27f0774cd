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

    /// <summary>Or below this share of its two neighbours on the diagonal; and a row, of the whole matrix.</summary>
    private const double Precision = 1.2e-16;

    private const double Stages = 3;

    /// <summary>So many vectors stay in the cache while each reflector is applied to them.</summary>
    private const int VectorsAtOnce = 16;

    /// <summary>The eigenvalues in no order, and the eigenvectors as columns.</summary>
    [MethodImpl(Compile.Kernel)]
    public static (double[] Values, Matrix Vectors) Of(Matrix hermitian)
    {
        // The transpose's left eigenvectors are the right ones that are wanted.
        int n = hermitian.RowCount;
        var matrix = SplitMatrix.OfTranspose(hermitian);
        var (reflectors, beside) = Reduce(matrix, negligible: Precision * Math.Sqrt(hermitian.Power()));
        double[] diagonal = [.. Enumerable.Range(0, n).Select(i => matrix[i, i].Real)];
        var vectors = new SplitMatrix(n, n, matrix.IsReal);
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
            phases[k] = PhaseOf(phases[k - 1] * PhaseOf(beside[k - 1]));
        }

        for (int top = 0; top < n; top += VectorsAtOnce)
        {
            int bottom = Math.Min(top + VectorsAtOnce, n);
            for (int i = top; i < bottom; i++)
            {
                Workers.Checkpoint(1 / (Stages * n));
                for (int k = 0; k < n; k++)
                {
                    vectors[i, k] *= phases[k];
                }
            }

            for (int k = n - 2; k >= 0; k--)
            {
                for (int i = top; i < bottom && beside[k] != 0; i++)
                {
                    vectors.AddRow(i, -2 * vectors.Overlap(i, reflectors, k, k + 1), reflectors, k, k + 1);
                }
            }
        }

        return (diagonal, vectors.ToTranspose());
    }

    private static Complex PhaseOf(Complex z) => z == 0 ? 1 : z / z.Magnitude;

    /// <summary>
    /// Applies H = I − 2·uᴴu from both sides for each row's unit vector u, which leaves that row one entry beyond the
    /// diagonal. With p = u·A and q = p − (p·uᴴ)·u, that is A ← A − 2·uᴴq − 2·qᴴu. A row that holds only rounding
    /// there needs none, so a matrix of low rank, with or without a multiple of I, costs little.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private static (SplitMatrix Reflectors, Complex[] Beside) Reduce(SplitMatrix matrix, double negligible)
    {
        int n = matrix.Rows;
        var reflectors = new SplitMatrix(n, n, matrix.IsReal);
        var q = new SplitMatrix(n, n, matrix.IsReal);
        var beside = new Complex[n];
        for (int k = -1; k < n - 1; k++)
        {
            // Each row is read once for two steps: it takes this step's change, and gives the next one's p.
            int next = k + 1;
            for (int i = next; i < n; i++)
            {
                if (k >= 0 && beside[k] != 0)
                {
                    matrix.AddRow(i, -2 * Complex.Conjugate(reflectors[k, i]), q, k, next);
                    matrix.AddRow(i, -2 * Complex.Conjugate(q[k, i]), reflectors, k, next);
                }

                if (i == next)
                {
                    beside[next] = FindReflector(matrix, next, reflectors, negligible);
                }
                else if (beside[next] != 0)
                {
                    q[next, i] = Complex.Conjugate(matrix.Overlap(i, reflectors, next, next + 1));
                }
            }

            q.AddRow(next, -q.Overlap(next, reflectors, next).Real, reflectors, next);
            Workers.Checkpoint(1 / (Stages * n));
        }

        return (reflectors, beside[..^1]);
    }

    /// <summary>Stores a row's u, and gives the entry that it leaves beside the diagonal; 0 if it needs none.</summary>
    [MethodImpl(Compile.Kernel)]
    private static Complex FindReflector(SplitMatrix matrix, int row, SplitMatrix reflectors, double negligible)
    {
        int first = row + 1;
        double power = 0;
        for (int j = first; j < matrix.Columns; j++)
        {
            power += matrix[row, j].Power();
        }

        double norm = Math.Sqrt(power);
        if (norm < negligible)
        {
            return 0;
        }

        Complex beside = -norm * PhaseOf(matrix[row, first]);
        double length = Math.Sqrt(2 * norm * (norm + matrix[row, first].Magnitude));
        for (int j = first; j < matrix.Columns; j++)
        {
            reflectors[row, j] = (matrix[row, j] - (j == first ? beside : 0)) / length;
        }

        return beside;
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
        var (cosine, sine, minusSine) = (new Vector<double>(c), new Vector<double>(s), new Vector<double>(-s));
        lower = lower[..upper.Length];
        for (int i = 0; i < upper.Length; i++)
        {
            var (first, second) = (upper[i], lower[i]);
            upper[i] = Vector.MultiplyAddEstimate(cosine, first, sine * second);
            lower[i] = Vector.MultiplyAddEstimate(cosine, second, minusSine * first);
        }
    }
}
