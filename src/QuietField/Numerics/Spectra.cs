using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// A view of a complex matrix at each of many frequencies, in memory that an <see cref="Arena"/> owns. Bins are grouped
/// by the register's width, so the layout is [group][row][column][real, imaginary][lane].
/// </summary>
internal readonly unsafe struct Spectra
{
    /// <summary>Bins that are worked on together: few enough that a chain of operations stays in the cache.</summary>
    public const int TileBins = 32;

    /// <summary>The operations of one complex multiply-add at each bin of a tile.</summary>
    public const double ProductCost = 8 * TileBins;

    public Spectra(Arena arena, int bins, int rows, int columns)
        : this(arena.Take<double>(2L * bins * rows * columns), bins, rows, columns) { }

    private Spectra(double* data, int bins, int rows, int columns, Singles rounded = default)
    {
        Data = data;
        Rounded = rounded;
        Bins = bins;
        Rows = rows;
        Columns = columns;
    }

    public double* Data { get; }

    /// <summary>
    /// What products and divisions read instead, if it exists. After a change, <see cref="Round"/> or
    /// <see cref="Factor"/> brings it up to date.
    /// </summary>
    public Singles Rounded { get; }

    public int Bins { get; }

    public int Rows { get; }

    public int Columns { get; }

    public int Entries => Rows * Columns;

    /// <summary>Whether a product with it waits for memory.</summary>
    public bool IsLarge => Entries >= SpectralKernels.LargeEntries;

    public int Tiles => Bins / TileBins;

    /// <summary>The number of doubles.</summary>
    public long Length => 2L * Bins * Entries;

    /// <summary>All its numbers, in no order that means anything.</summary>
    public Span<double> Values => new(Data, checked((int)Length));

    /// <summary>The same matrices, each as one column.</summary>
    public Spectra Stacked => new(Data, Bins, Entries, 1);

    /// <summary>The same matrices, each as one row.</summary>
    public Spectra Flattened => new(Data, Bins, 1, Entries);

    public Complex this[int bin, int row, int column]
    {
        get => new(*Place(bin, row, column), Place(bin, row, column)[SpectralKernels.Width]);
        set
        {
            double* place = Place(bin, row, column);
            place[0] = value.Real;
            place[SpectralKernels.Width] = value.Imaginary;
        }
    }

    /// <summary>The identity matrix at each bin of one tile.</summary>
    public static Spectra IdentityTile(Arena arena, int size)
    {
        var identity = new Spectra(arena, TileBins, size, size);
        for (int i = 0; i < TileBins * size; i++)
        {
            identity[i / size, i % size, i % size] = 1;
        }

        return identity;
    }

    /// <summary>Of a number at each bin: the real parts of the register that starts at some bin.</summary>
    public Span<double> RealParts(int first)
    {
        Debug.Assert(Entries == 1 && (uint)first < (uint)Bins && first % SpectralKernels.Width == 0);
        return new(Data + (2L * first), SpectralKernels.Width);
    }

    public Spectra Tile(int index) => Slice(index * TileBins, TileBins);

    public Spectra Slice(int first, int bins)
    {
        Debug.Assert(first >= 0 && bins >= 0 && first + bins <= Bins && first % SpectralKernels.Width == 0);
        return new(Data + (2L * first * Entries), bins, Rows, Columns, Rounded.From(first, 2 * Entries));
    }

    /// <summary>The matrices of one register of bins.</summary>
    [MethodImpl(Compile.Inline)]
    public ComplexLanes<TV>* Group<TV>(int group)
        where TV : unmanaged, ILanes<TV> => (ComplexLanes<TV>*)Data + ((long)group * Entries);

    [MethodImpl(Compile.Inline)]
    public float* RoundedGroup<TV>(int group)
        where TV : unmanaged, ILanes<TV> => SingleLanes<TV>.Numbers(Rounded, group, 2 * Entries);

    /// <summary>The same matrices, with room for a <see cref="Rounded"/> copy if they are large.</summary>
    public Spectra WithSingles(Arena arena) =>
        IsLarge && !Singles.AreShunned ? new(Data, Bins, Rows, Columns, new(arena, Bins, 2 * Entries)) : this;

    public void Round()
    {
        if (Rounded.Exist)
        {
            SpectralKernels.Instance.Round(Data, Bins, 2 * Entries, Rounded);
        }
    }

    /// <summary>The same for Cholesky factors.</summary>
    public void RoundFactor() => SpectralKernels.Instance.RoundFactor(this);

    public bool HasShapeOf(Spectra other) => Bins == other.Bins && Rows == other.Rows && Columns == other.Columns;

    public void Clear() => System.Runtime.InteropServices.NativeMemory.Clear(Data, (nuint)Length * sizeof(double));

    /// <summary>this = a·b, where either may be taken as its adjoint.</summary>
    public void SetProduct(Spectra a, Spectra b, Adjoint adjoint = Adjoint.None)
    {
        AssertProductOf(a, b, adjoint);
        SpectralKernels.Instance.Multiply(a, b, this, adjoint, add: false);
    }

    /// <summary>this += a·b.</summary>
    public void AddProduct(Spectra a, Spectra b, Adjoint adjoint = Adjoint.None)
    {
        AssertProductOf(a, b, adjoint);
        SpectralKernels.Instance.Multiply(a, b, this, adjoint, add: true);
    }

    /// <summary>this += aᴴ·a on and below the diagonal. What is above it may change too.</summary>
    public void AddLowerGram(Spectra a)
    {
        AssertProductOf(a, a, Adjoint.First);
        SpectralKernels.Instance.AddLowerGram(a, this);
    }

    /// <summary>this = a times a number at each bin. a may be this itself.</summary>
    public void SetScaled(Spectra a, Spectra numbers) => Stacked.SetProduct(a.Stacked, numbers);

    /// <summary>this = the lower triangle of a, row by row, times a real number at each bin.</summary>
    public void SetLower(Spectra a, Spectra numbers)
    {
        Debug.Assert(a.Bins == Bins && numbers.Bins == Bins && Entries == a.Rows * (a.Columns + 1) / 2);
        SpectralKernels.Instance.PackLower(a, numbers, this);
    }

    /// <summary>this = p·a + q·b. Either may be this itself.</summary>
    public void SetSum(double p, Spectra a, double q, Spectra b)
    {
        Debug.Assert(HasShapeOf(a) && HasShapeOf(b));
        SpectralKernels.Instance.Combine(p, a.Data, q, b.Data, Data, Length);
    }

    /// <summary>this = factor·a.</summary>
    public void Set(Spectra a, double factor = 1) => SetSum(factor, a, 0, a);

    /// <summary>this += factor·a.</summary>
    public void Add(Spectra a, double factor = 1) => SetSum(factor, a, 1, this);

    /// <summary>The sum over bins of Re tr(thisᴴ·other).</summary>
    public double Dot(Spectra other)
    {
        Debug.Assert(HasShapeOf(other));
        return SpectralKernels.Instance.Dot(Data, other.Data, Length);
    }

    /// <summary>Adds each row's part of <see cref="Dot"/> to that row's sum.</summary>
    public void AddRowDots(Spectra other, Span<double> sums)
    {
        Debug.Assert(HasShapeOf(other) && sums.Length == Rows);
        SpectralKernels.Instance.AddRowDots(this, other, sums);
    }

    /// <summary>Multiplies each row by its own factor, which is the same at every bin.</summary>
    public void ScaleRows(ReadOnlySpan<double> factors)
    {
        Debug.Assert(factors.Length == Rows);
        SpectralKernels.Instance.ScaleRows(this, factors);
    }

    /// <summary>The sum over bins of Re tr(this). It is not vectorised.</summary>
    public double Trace()
    {
        double sum = 0;
        for (int bin = 0; bin < Bins; bin++)
        {
            for (int i = 0; i < Rows; i++)
            {
                sum += *Place(bin, i, i);
            }
        }

        return sum;
    }

    /// <summary>Replaces each Hermitian, positive definite matrix with its Cholesky factor.</summary>
    public void Factor()
    {
        Debug.Assert(Rows == Columns);
        SpectralKernels.Instance.Factor(this);
    }

    /// <summary>this ← left⁻¹·this·right⁻¹, given the two as <see cref="Factor"/> leaves them.</summary>
    public void Divide(Spectra left, Spectra right)
    {
        Debug.Assert(left.Bins == Bins && right.Bins == Bins && left.Rows == Rows && right.Rows == Columns);
        SpectralKernels.Instance.Divide(left, this, fromRight: false);
        DivideBy(right);
    }

    /// <summary>this ← this·right⁻¹, given that as <see cref="Factor"/> leaves it.</summary>
    public void DivideBy(Spectra right)
    {
        Debug.Assert(right.Bins == Bins && right.Rows == Columns);
        SpectralKernels.Instance.Divide(right, this, fromRight: true);
    }

    /// <summary>Adds a share of each matrix's mean diagonal entry to its diagonal.</summary>
    public void Load(double share) => SpectralKernels.Instance.AddToDiagonal(this, null, share / Rows);

    /// <summary>Adds a multiple of a real number at each bin to the diagonal.</summary>
    public void AddToDiagonal(Spectra numbers, double factor)
    {
        Debug.Assert(Rows == Columns && numbers.Bins == Bins && numbers.Entries == 1);
        SpectralKernels.Instance.AddToDiagonal(this, numbers.Data, factor);
    }

    [Conditional("DEBUG")]
    private void AssertProductOf(Spectra a, Spectra b, Adjoint adjoint)
    {
        var (rows, inner) = adjoint == Adjoint.First ? (a.Columns, a.Rows) : (a.Rows, a.Columns);
        var (matching, columns) = adjoint == Adjoint.Second ? (b.Columns, b.Rows) : (b.Rows, b.Columns);
        Debug.Assert(a.Bins == Bins && b.Bins == Bins && rows == Rows && columns == Columns && inner == matching);
    }

    private double* Place(int bin, int row, int column)
    {
        Debug.Assert((uint)bin < (uint)Bins && (uint)row < (uint)Rows && (uint)column < (uint)Columns);
        int width = SpectralKernels.Width;
        return Data + (((((long)(bin / width) * Rows) + row) * Columns) + column) * 2 * width + (bin % width);
    }
}

/// <summary>Which factor of a product is conjugated and transposed.</summary>
internal enum Adjoint
{
    None,
    First,
    Second,
}
