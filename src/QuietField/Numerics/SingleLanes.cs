using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace QuietField.Numerics;

/// <summary>Reads registers from doubles or from <see cref="Singles"/>, and makes those.</summary>
internal static unsafe class SingleLanes<TV>
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>The smallest scale whose inverse is still finite.</summary>
    private const double LeastScale = 1e-300;

    /// <summary>The register at some index, from floats or doubles.</summary>
    [MethodImpl(Compile.Inline)]
    public static TV Real<TS>(TS* numbers, nint index)
        where TS : unmanaged
    {
        void* at = numbers + (index * TV.Count);
        if (typeof(TS) == typeof(double))
        {
            return *(TV*)at;
        }

        if (TV.Count == 8)
        {
            var eight = Vector256.Load((float*)at).ToVector512Unsafe();
            return Unsafe.BitCast<Vector512<double>, TV>(Vector512.WidenLower(eight));
        }

        if (TV.Count == 4)
        {
            var four = Vector128.Load((float*)at).ToVector256Unsafe();
            return Unsafe.BitCast<Vector256<double>, TV>(Vector256.WidenLower(four));
        }

        var two = Vector128.CreateScalarUnsafe(*(double*)at).AsSingle();
        return Unsafe.BitCast<Vector128<double>, TV>(Vector128.WidenLower(two));
    }

    [MethodImpl(Compile.Inline)]
    public static ComplexLanes<TV> Complex<TS>(TS* numbers, nint index)
        where TS : unmanaged => new(Real(numbers, 2 * index), Real(numbers, (2 * index) + 1));

    /// <summary>What a group's numbers are to be multiplied by. Doubles are kept as they are.</summary>
    [MethodImpl(Compile.Inline)]
    public static TV Scale<TS>(TS* numbers)
        where TS : unmanaged => typeof(TS) == typeof(double) ? TV.Of(1) : ((TV*)numbers)[-1];

    /// <summary>One group's numbers, given their count.</summary>
    [MethodImpl(Compile.Inline)]
    public static float* Numbers(Singles singles, int group, int count) =>
        singles.From(group * TV.Count, count).Data + (Singles.ScaleSlots * TV.Count);

    /// <summary>Rounds one group's numbers, which lie in rows whose starts and lengths grow evenly.</summary>
    /// <param name="from">The first row.</param>
    /// <param name="to">Gets the rows with no gaps between them.</param>
    /// <param name="rows">Their number.</param>
    /// <param name="stride">From each row to the next.</param>
    /// <param name="growth">The length of the first, by which each is longer than the one before.</param>
    [MethodImpl(Compile.Kernel)]
    public static void Round(TV* from, float* to, nint rows, nint stride, nint growth)
    {
        TV largest = TV.Of(LeastScale);
        for (nint row = 0; row < rows; row++)
        {
            for (TV* x = from + (row * stride), end = x + ((row + 1) * growth); x < end; x++)
            {
                largest = TV.Max(largest, TV.Max(*x, -*x));
            }
        }

        ((TV*)to)[-1] = largest;
        TV inverse = TV.Of(1) / largest;
        for (nint row = 0; row < rows; row++)
        {
            for (TV* x = from + (row * stride), end = x + ((row + 1) * growth); x < end; x++, to += TV.Count)
            {
                Narrow(*x * inverse, to);
            }
        }
    }

    [MethodImpl(Compile.Inline)]
    private static void Narrow(TV value, float* to)
    {
        if (TV.Count == 8)
        {
            var eight = Unsafe.BitCast<TV, Vector512<double>>(value);
            Vector512.Narrow(eight, eight).GetLower().Store(to);
        }
        else if (TV.Count == 4)
        {
            var four = Unsafe.BitCast<TV, Vector256<double>>(value);
            Vector256.Narrow(four, four).GetLower().Store(to);
        }
        else
        {
            var two = Unsafe.BitCast<TV, Vector128<double>>(value);
            *(double*)to = Vector128.Narrow(two, two).AsDouble().ToScalar();
        }
    }
}
