using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<System.Numerics.Complex>;
using Register = System.Numerics.Vector<double>;

namespace QuietField.Numerics;

/// <summary>
/// A large complex matrix for set-up algebra. Each row has its real and its imaginary parts apart, padded with zeros to
/// pairs of registers, so that work on rows is vectorised.
/// </summary>
internal sealed class SplitMatrix
{
    /// <summary>From this size on, Math.NET takes long enough to be waited for.</summary>
    public const int Large = 96;

    /// <summary>Those of one row's real parts.</summary>
    private readonly int _registers;

    /// <summary>From those to its imaginary parts. The gap keeps them off each other's cache sets.</summary>
    private readonly int _stride;
    private readonly double[] _values;

    /// <summary>Where the first cache line of the values starts.</summary>
    private readonly int _start;

    /// <summary>Starts with zeros. A product takes rows in pairs, so there is a spare one.</summary>
    public unsafe SplitMatrix(int rows, int columns, bool isReal = false)
    {
        Rows = rows;
        Columns = columns;
        IsReal = isReal;
        _registers = 2 * (((columns - 1) / (2 * Register.Count)) + 1);
        _stride = _registers + (Arena.LineDoubles / Register.Count);
        _values = GC.AllocateArray<double>(
            (2 * (rows + 1) * _stride * Register.Count) + Arena.LineDoubles,
            pinned: true
        );
        _start = (int)(-(nint)Unsafe.AsPointer(ref _values[0]) / sizeof(double) & (Arena.LineDoubles - 1));
    }

    public int Rows { get; }

    public int Columns { get; }

    /// <summary>Whether work on its rows leaves out all imaginary parts, which saves three quarters of it.</summary>
    public bool IsReal { get; }

    public Complex this[int row, int column]
    {
        [MethodImpl(Compile.Inline)]
        get => new(_values[Place(2 * row, column)], _values[Place((2 * row) + 1, column)]);
        [MethodImpl(Compile.Inline)]
        set
        {
            _values[Place(2 * row, column)] = value.Real;
            _values[Place((2 * row) + 1, column)] = value.Imaginary;
        }
    }

    /// <summary>Takes a matrix's columns as rows, which is the order in which Math.NET stores them.</summary>
    [MethodImpl(Compile.Kernel)]
    public static SplitMatrix OfTranspose(Matrix matrix)
    {
        Complex[] entries = matrix.Entries();
        bool isReal = Array.TrueForAll(entries, entry => entry.Imaginary == 0);
        var split = new SplitMatrix(matrix.ColumnCount, matrix.RowCount, isReal);
        for (int row = 0, next = 0; row < split.Rows; row++)
        {
            for (int column = 0; column < split.Columns; column++)
            {
                split[row, column] = entries[next++];
            }
        }

        return split;
    }

    [MethodImpl(Compile.Kernel)]
    public Matrix ToTranspose()
    {
        var entries = new Complex[Rows * Columns];
        for (int row = 0, next = 0; row < Rows; row++)
        {
            for (int column = 0; column < Columns; column++)
            {
                entries[next++] = this[row, column];
            }
        }

        return Matrix.Build.Dense(Columns, Rows, entries);
    }

    [MethodImpl(Compile.Inline)]
    public Span<Register> Real(int row) => Part(2 * row);

    /// <summary>Takes the other's columns in strips of two registers, each of which stays in the cache.</summary>
    public SplitMatrix Times(SplitMatrix other)
    {
        var product = new SplitMatrix(Rows, other.Columns);
        var strip = new Strip[Columns];
        for (int first = 0; first < other._registers; first += 2)
        {
            Workers.Checkpoint();
            for (int k = 0; k < Columns; k++)
            {
                strip[k] = other.Read(k, first);
            }

            for (int row = 0; row < Rows; row += 2)
            {
                MultiplyPair(row, strip, product, first);
            }
        }

        return product;
    }

    /// <summary>Adds a multiple of another's row, which is 0 before some column.</summary>
    [MethodImpl(Compile.Kernel)]
    public unsafe void AddRow(int row, Complex factor, SplitMatrix other, int otherRow, int from = 0)
    {
        var a = new Register(factor.Real);
        var b = new Register(factor.Imaginary);
        var minusB = new Register(-factor.Imaginary);
        nint count = _registers;
        nint gap = _stride;
        fixed (
            Register* own = Real(row),
                added = other.Real(otherRow)
        )
        {
            for (nint i = from / Register.Count; IsReal && i < count; i++)
            {
                own[i] = Plus(own[i], a, added[i]);
            }

            for (nint i = IsReal ? count : from / Register.Count; i < count; i++)
            {
                var (re, im) = (added[i], added[gap + i]);
                own[i] = Plus(Plus(own[i], a, re), minusB, im);
                own[gap + i] = Plus(Plus(own[gap + i], a, im), b, re);
            }
        }
    }

    /// <summary>The sum of a row times the conjugate of another's, which is 0 before some column.</summary>
    [MethodImpl(Compile.Kernel)]
    public unsafe Complex Overlap(int row, SplitMatrix other, int otherRow, int from = 0)
    {
        // Separate sums do not wait for each other.
        Register first = default;
        Register second = default;
        Register third = default;
        Register fourth = default;
        nint count = _registers;
        nint gap = _stride;
        fixed (
            Register* own = Real(row),
                with = other.Real(otherRow)
        )
        {
            for (nint i = from / Register.Count & ~1; IsReal && i < count; i += 2)
            {
                first = Plus(first, own[i], with[i]);
                second = Plus(second, own[i + 1], with[i + 1]);
            }

            for (nint i = IsReal ? count : from / Register.Count; i < count; i++)
            {
                var (re, im, otherRe, otherIm) = (own[i], own[gap + i], with[i], with[gap + i]);
                first = Plus(first, re, otherRe);
                second = Plus(second, im, otherIm);
                third = Plus(third, im, otherRe);
                fourth = Plus(fourth, re, otherIm);
            }
        }

        return new(Vector.Sum(first + second), Vector.Sum(third - fourth));
    }

    [MethodImpl(Compile.Inline)]
    private static Register Plus(Register sum, Register a, Register b) => Vector.MultiplyAddEstimate(a, b, sum);

    [MethodImpl(Compile.Inline)]
    private static Span<double> Numbers(Span<Register> registers) => MemoryMarshal.Cast<Register, double>(registers);

    [MethodImpl(Compile.Inline)]
    private Span<Register> Imaginary(int row) => Part((2 * row) + 1);

    [MethodImpl(Compile.Inline)]
    private Span<Register> Part(int index) =>
        MemoryMarshal.Cast<double, Register>(_values.AsSpan(Place(index, 0), _registers * Register.Count));

    [MethodImpl(Compile.Inline)]
    private int Place(int part, int column) => _start + (part * _stride * Register.Count) + column;

    [MethodImpl(Compile.Kernel)]
    private void MultiplyPair(int row, Strip[] strip, SplitMatrix product, int first)
    {
        Span<double> upperReal = Numbers(Real(row));
        Span<double> upperImaginary = Numbers(Imaginary(row));
        Span<double> lowerReal = Numbers(Real(row + 1));
        Span<double> lowerImaginary = Numbers(Imaginary(row + 1));
        Strip upper = default;
        Strip lower = default;
        for (int k = 0; k < strip.Length; k++)
        {
            upper.Add(upperReal[k], upperImaginary[k], in strip[k]);
            lower.Add(lowerReal[k], lowerImaginary[k], in strip[k]);
        }

        product.Write(row, first, upper);
        product.Write(row + 1, first, lower);
    }

    [MethodImpl(Compile.Inline)]
    private Strip Read(int row, int first) =>
        new(Real(row)[first], Real(row)[first + 1], Imaginary(row)[first], Imaginary(row)[first + 1]);

    [MethodImpl(Compile.Inline)]
    private void Write(int row, int first, Strip strip) =>
        (Real(row)[first], Real(row)[first + 1], Imaginary(row)[first], Imaginary(row)[first + 1]) = strip;

    /// <summary>Two neighbouring registers of one row.</summary>
    private record struct Strip(Register LeftRe, Register RightRe, Register LeftIm, Register RightIm)
    {
        /// <summary>Adds a complex multiple of another.</summary>
        [MethodImpl(Compile.Inline)]
        public void Add(double real, double imaginary, in Strip other)
        {
            var (a, b) = (new Register(real), new Register(imaginary));
            LeftIm = Plus(Plus(LeftIm, a, other.LeftIm), b, other.LeftRe);
            RightIm = Plus(Plus(RightIm, a, other.RightIm), b, other.RightRe);
            LeftRe = Plus(Plus(LeftRe, a, other.LeftRe), -b, other.LeftIm);
            RightRe = Plus(Plus(RightRe, a, other.RightRe), -b, other.RightIm);
        }
    }
}
