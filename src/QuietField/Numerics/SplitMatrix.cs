using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<System.Numerics.Complex>;

namespace QuietField.Numerics;

/// <summary>
/// A large complex matrix for set-up algebra. Each row has its real and its imaginary parts apart, padded with zeros to
/// whole registers, so that work on rows is vectorised.
/// </summary>
internal sealed class SplitMatrix(int rows, int columns)
{
    /// <summary>From this size on, Math.NET takes long enough to be waited for.</summary>
    public const int Large = 96;

    private readonly int _registers = (columns + Vector<double>.Count - 1) / Vector<double>.Count;
    private readonly Vector<double>[] _values = new Vector<double>[
        2L * rows * ((columns + Vector<double>.Count - 1) / Vector<double>.Count)
    ];

    public int Rows => rows;

    public int Columns => columns;

    public Complex this[int row, int column]
    {
        get => new(Numbers(Real(row))[column], Numbers(Imaginary(row))[column]);
        set
        {
            Numbers(Real(row))[column] = value.Real;
            Numbers(Imaginary(row))[column] = value.Imaginary;
        }
    }

    public static SplitMatrix Of(Matrix matrix)
    {
        var split = new SplitMatrix(matrix.RowCount, matrix.ColumnCount);
        foreach (var (row, column, value) in matrix.EnumerateIndexed())
        {
            split[row, column] = value;
        }

        return split;
    }

    public Matrix ToMatrix() => Dense.Of(rows, columns, (i, j) => this[i, j]);

    public Span<Vector<double>> Real(int row) => _values.AsSpan(2 * row * _registers, _registers);

    public SplitMatrix Times(SplitMatrix other)
    {
        var product = new SplitMatrix(rows, other.Columns);
        for (int i = 0; i < rows; i++)
        {
            Workers.Checkpoint();
            for (int k = 0; k < columns; k++)
            {
                product.AddRow(i, this[i, k], other, k);
            }
        }

        return product;
    }

    /// <summary>Adds a multiple of another's row, which is 0 before some column.</summary>
    [MethodImpl(Compile.Kernel)]
    public void AddRow(int row, Complex factor, SplitMatrix other, int otherRow, int from = 0)
    {
        Span<Vector<double>> real = Real(row);
        Span<Vector<double>> imaginary = Imaginary(row);
        Span<Vector<double>> otherReal = other.Real(otherRow);
        Span<Vector<double>> otherImaginary = other.Imaginary(otherRow);
        var a = new Vector<double>(factor.Real);
        var b = new Vector<double>(factor.Imaginary);
        for (int i = from / Vector<double>.Count; i < real.Length; i++)
        {
            real[i] += (a * otherReal[i]) - (b * otherImaginary[i]);
            imaginary[i] += (a * otherImaginary[i]) + (b * otherReal[i]);
        }
    }

    /// <summary>The sum of a row times the conjugate of another's, which is 0 before some column.</summary>
    [MethodImpl(Compile.Kernel)]
    public Complex Overlap(int row, SplitMatrix other, int otherRow, int from = 0)
    {
        Span<Vector<double>> real = Real(row);
        Span<Vector<double>> imaginary = Imaginary(row);
        Span<Vector<double>> otherReal = other.Real(otherRow);
        Span<Vector<double>> otherImaginary = other.Imaginary(otherRow);
        Vector<double> a = default;
        Vector<double> b = default;
        for (int i = from / Vector<double>.Count; i < real.Length; i++)
        {
            a += (real[i] * otherReal[i]) + (imaginary[i] * otherImaginary[i]);
            b += (imaginary[i] * otherReal[i]) - (real[i] * otherImaginary[i]);
        }

        return new(Vector.Sum(a), Vector.Sum(b));
    }

    private static Span<double> Numbers(Span<Vector<double>> registers) =>
        MemoryMarshal.Cast<Vector<double>, double>(registers);

    private Span<Vector<double>> Imaginary(int row) => _values.AsSpan(((2 * row) + 1) * _registers, _registers);
}
