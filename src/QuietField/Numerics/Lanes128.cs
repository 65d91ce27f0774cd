using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace QuietField.Numerics;

/// <summary>
/// 2 doubles. The base library has no public interface over its vector types, hence one wrapper for each.
/// </summary>
internal readonly struct Lanes128(Vector128<double> value) : ILanes<Lanes128>
{
    private readonly Vector128<double> _v = value;

    public static int Count => 2;

    [MethodImpl(Compile.Inline)]
    public static Lanes128 operator +(Lanes128 a, Lanes128 b) => new(a._v + b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes128 operator -(Lanes128 a, Lanes128 b) => new(a._v - b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes128 operator *(Lanes128 a, Lanes128 b) => new(a._v * b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes128 operator /(Lanes128 a, Lanes128 b) => new(a._v / b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes128 operator &(Lanes128 a, Lanes128 b) => new(a._v & b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes128 operator |(Lanes128 a, Lanes128 b) => new(a._v | b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes128 operator ^(Lanes128 a, Lanes128 b) => new(a._v ^ b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes128 operator -(Lanes128 a) => new(-a._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes128 operator ~(Lanes128 a) => new(~a._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes128 Of(double value) => new(Vector128.Create(value));

    [MethodImpl(Compile.Inline)]
    public static Lanes128 OfBits(ulong bits) => new(Vector128.Create(bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes128 MulAdd(Lanes128 a, Lanes128 b, Lanes128 c) =>
        new(Vector128.MultiplyAddEstimate(a._v, b._v, c._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes128 MulSub(Lanes128 a, Lanes128 b, Lanes128 c) =>
        Fma.IsSupported ? new(Fma.MultiplyAddNegated(a._v, b._v, c._v)) : MulAdd(-a, b, c);

    [MethodImpl(Compile.Inline)]
    public static Lanes128 Sqrt(Lanes128 a) => new(Vector128.Sqrt(a._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes128 Min(Lanes128 a, Lanes128 b) => new(Vector128.MinNative(a._v, b._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes128 Max(Lanes128 a, Lanes128 b) => new(Vector128.MaxNative(a._v, b._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes128 Above(Lanes128 a, Lanes128 b) => new(Vector128.GreaterThan(a._v, b._v));

    [MethodImpl(Compile.Inline)]
    public static bool Any(Lanes128 mask) => mask._v.ExtractMostSignificantBits() != 0;

    [MethodImpl(Compile.Inline)]
    public static Lanes128 Select(Lanes128 mask, Lanes128 whereSet, Lanes128 whereClear) =>
        new(Vector128.ConditionalSelect(mask._v, whereSet._v, whereClear._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes128 AddBits(Lanes128 a, Lanes128 b) => new((a._v.AsUInt64() + b._v.AsUInt64()).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes128 ShiftLeft(Lanes128 a, int bits) => new((a._v.AsUInt64() << bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes128 ShiftRight(Lanes128 a, int bits) => new((a._v.AsUInt64() >>> bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes128 Swap(Lanes128 a, int distance) => new(Vector128.Shuffle(a._v, Vector128.Create(1L, 0)));
}
