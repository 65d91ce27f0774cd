using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// A real matrix at each bin that is symmetric or antisymmetric, kept as its lower triangle in the order in which a
/// product reads it: strips of four rows, column by column, up to and with the whole square on the diagonal.
/// </summary>
internal readonly unsafe struct Triangles(double* data, int size, Singles rounded = default)
{
    public const int StripRows = 4;

    public Triangles(Arena arena, int bins, int size)
        : this(arena.Take<double>((long)bins * CountFor(size)), size) { }

    public double* Data => data;

    public int Size => size;

    /// <summary>What products read instead, if it exists.</summary>
    public Singles Rounded => rounded;

    /// <summary>The numbers at each bin.</summary>
    public int Count => CountFor(size);

    /// <summary>Whether a product with it waits for memory.</summary>
    public bool IsLarge => Count > SpectralKernels.LargeEntries;

    /// <summary>An entry of the lower triangle, or of a square on the diagonal.</summary>
    public ref double this[int bin, int row, int column] => ref Lanes(bin, row, column)[bin % SpectralKernels.Width];

    /// <summary>Where an entry lies among a bin's numbers.</summary>
    [MethodImpl(Compile.Inline)]
    public static int Index(int row, int column) =>
        CountFor(row - (row % StripRows)) + (column * StripRows) + (row % StripRows);

    /// <summary>The register of an entry that holds some bin.</summary>
    public double* Lanes(int bin, int row, int column)
    {
        int width = SpectralKernels.Width;
        return data + ((long)(bin - (bin % width)) * Count) + (Index(row, column) * width);
    }

    /// <summary>Sets an entry of the lower triangle, and its mirror image where that is kept.</summary>
    [MethodImpl(Compile.Inline)]
    public void Set(int bin, int row, int column, double value, double mirrored)
    {
        this[bin, row, column] = value;
        if (column < row && column / StripRows == row / StripRows)
        {
            this[bin, column, row] = mirrored;
        }
    }

    public Triangles From(int bin) => new(data + ((long)bin * Count), size, rounded.From(bin, Count));

    [MethodImpl(Compile.Inline)]
    private static int CountFor(int size)
    {
        int strips = (size + StripRows - 1) / StripRows;
        return StripRows * StripRows * strips * (strips + 1) / 2;
    }
}
