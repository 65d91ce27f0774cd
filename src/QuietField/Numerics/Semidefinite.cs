using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace QuietField.Numerics;

/// <summary>The one check of a matrix that stands for a power, such as A: no signal may give a negative one.</summary>
internal static class Semidefinite
{
    /// <summary>
    /// A skew part or a negative eigenvalue up to this share of the matrix is rounding, as from single precision.
    /// </summary>
    public const double Tolerance = 1e-6;

    /// <summary>The eigenvalues, largest first and none negative, and the eigenvectors.</summary>
    /// <exception cref="ArgumentException">It is not Hermitian and positive semidefinite, or it is zero.</exception>
    public static (double[] Values, Matrix<Complex> Vectors) Decompose(Complex[,] entries, int size, string name)
    {
        Require.Matrix(entries, size, size, name);
        Matrix<Complex> matrix = Dense.From(entries);
        if ((matrix - matrix.ConjugateTranspose()).Power() > Tolerance * Tolerance * matrix.Power())
        {
            throw Require.Bad($"{name} must be Hermitian.");
        }

        var (values, vectors) = Dense.Eigen(matrix);
        if (!(values[0] > 0 && values[^1] >= -Tolerance * values[0]))
        {
            string range = FormattableString.Invariant($"its eigenvalues run from {values[^1]:G4} to {values[0]:G4}");
            throw Require.Bad($"{name} must be positive semidefinite and not zero; {range}.");
        }

        return ([.. values.Select(value => Math.Max(value, 0))], vectors);
    }
}
