using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace QuietField.Numerics;

/// <summary>
/// 8 doubles. The base library has no public interface over its vector types, hence one wrapper for each.
/// </summary>
internal readonly struct Lanes512(Vector512<double> value) : ILanes<Lanes512>
{
    private readonly Vector512<double> _v = value;

    public static int Count => 8;

    [MethodImpl(Compile.Inline)]
    public static Lanes512 operator +(Lanes512 a, Lanes512 b) => new(a._v + b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes512 operator -(Lanes512 a, Lanes512 b) => new(a._v - b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes512 operator *(Lanes512 a, Lanes512 b) => new(a._v * b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes512 operator /(Lanes512 a, Lanes512 b) => new(a._v / b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes512 operator &(Lanes512 a, Lanes512 b) => new(a._v & b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes512 operator |(Lanes512 a, Lanes512 b) => new(a._v | b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes512 operator ^(Lanes512 a, Lanes512 b) => new(a._v ^ b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes512 operator -(Lanes512 a) => new(-a._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes512 operator ~(Lanes512 a) => new(~a._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes512 Of(double value) => new(Vector512.Create(value));

    [MethodImpl(Compile.Inline)]
    public static Lanes512 OfBits(ulong bits) => new(Vector512.Create(bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes512 MulAdd(Lanes512 a, Lanes512 b, Lanes512 c) =>
        new(Vector512.MultiplyAddEstimate(a._v, b._v, c._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes512 MulSub(Lanes512 a, Lanes512 b, Lanes512 c) =>
        Avx512F.IsSupported ? new(Avx512F.FusedMultiplyAddNegated(a._v, b._v, c._v)) : MulAdd(-a, b, c);

    [MethodImpl(Compile.Inline)]
    public static Lanes512 Sqrt(Lanes512 a) => new(Vector512.Sqrt(a._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes512 Min(Lanes512 a, Lanes512 b) => new(Vector512.MinNative(a._v, b._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes512 Max(Lanes512 a, Lanes512 b) => new(Vector512.MaxNative(a._v, b._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes512 Above(Lanes512 a, Lanes512 b) => new(Vector512.GreaterThan(a._v, b._v));

    [MethodImpl(Compile.Inline)]
    public static bool Any(Lanes512 mask) => mask._v.ExtractMostSignificantBits() != 0;

    [MethodImpl(Compile.Inline)]
    public static Lanes512 Select(Lanes512 mask, Lanes512 whereSet, Lanes512 whereClear) =>
        new(Vector512.ConditionalSelect(mask._v, whereSet._v, whereClear._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes512 AddBits(Lanes512 a, Lanes512 b) => new((a._v.AsUInt64() + b._v.AsUInt64()).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes512 ShiftLeft(Lanes512 a, int bits) => new((a._v.AsUInt64() << bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes512 ShiftRight(Lanes512 a, int bits) => new((a._v.AsUInt64() >>> bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes512 Swap(Lanes512 a, int distance)
    {
        if (distance == 4)
        {
            return new(Vector512.Shuffle(a._v, Vector512.Create(4L, 5, 6, 7, 0, 1, 2, 3)));
        }

        return distance == 2
            ? new(Vector512.Shuffle(a._v, Vector512.Create(2L, 3, 0, 1, 6, 7, 4, 5)))
            : new(Vector512.Shuffle(a._v, Vector512.Create(1L, 0, 3, 2, 5, 4, 7, 6)));
    }
}
