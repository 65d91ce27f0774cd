using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace QuietField.Numerics;

/// <summary>
/// 4 doubles. The base library has no public interface over its vector types, hence one wrapper for each.
/// </summary>
internal readonly struct Lanes256(Vector256<double> value) : ILanes<Lanes256>
{
    private readonly Vector256<double> _v = value;

    public static int Count => 4;

    [MethodImpl(Compile.Inline)]
    public static Lanes256 operator +(Lanes256 a, Lanes256 b) => new(a._v + b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes256 operator -(Lanes256 a, Lanes256 b) => new(a._v - b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes256 operator *(Lanes256 a, Lanes256 b) => new(a._v * b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes256 operator /(Lanes256 a, Lanes256 b) => new(a._v / b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes256 operator &(Lanes256 a, Lanes256 b) => new(a._v & b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes256 operator |(Lanes256 a, Lanes256 b) => new(a._v | b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes256 operator ^(Lanes256 a, Lanes256 b) => new(a._v ^ b._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes256 operator -(Lanes256 a) => new(-a._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes256 operator ~(Lanes256 a) => new(~a._v);

    [MethodImpl(Compile.Inline)]
    public static Lanes256 Of(double value) => new(Vector256.Create(value));

    [MethodImpl(Compile.Inline)]
    public static Lanes256 OfBits(ulong bits) => new(Vector256.Create(bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes256 MulAdd(Lanes256 a, Lanes256 b, Lanes256 c) =>
        new(Vector256.MultiplyAddEstimate(a._v, b._v, c._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes256 MulSub(Lanes256 a, Lanes256 b, Lanes256 c) =>
        Fma.IsSupported ? new(Fma.MultiplyAddNegated(a._v, b._v, c._v)) : MulAdd(-a, b, c);

    [MethodImpl(Compile.Inline)]
    public static Lanes256 Sqrt(Lanes256 a) => new(Vector256.Sqrt(a._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes256 Min(Lanes256 a, Lanes256 b) => new(Vector256.MinNative(a._v, b._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes256 Max(Lanes256 a, Lanes256 b) => new(Vector256.MaxNative(a._v, b._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes256 Above(Lanes256 a, Lanes256 b) => new(Vector256.GreaterThan(a._v, b._v));

    [MethodImpl(Compile.Inline)]
    public static bool Any(Lanes256 mask) => mask._v.ExtractMostSignificantBits() != 0;

    [MethodImpl(Compile.Inline)]
    public static Lanes256 Select(Lanes256 mask, Lanes256 whereSet, Lanes256 whereClear) =>
        new(Vector256.ConditionalSelect(mask._v, whereSet._v, whereClear._v));

    [MethodImpl(Compile.Inline)]
    public static Lanes256 AddBits(Lanes256 a, Lanes256 b) => new((a._v.AsUInt64() + b._v.AsUInt64()).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes256 ShiftLeft(Lanes256 a, int bits) => new((a._v.AsUInt64() << bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes256 ShiftRight(Lanes256 a, int bits) => new((a._v.AsUInt64() >>> bits).AsDouble());

    /// <summary>A general shuffle takes AMD's cores twice as long as these two instructions.</summary>
    [MethodImpl(Compile.Inline)]
    public static Lanes256 Swap(Lanes256 a, int distance)
    {
        if (Avx.IsSupported)
        {
            return new(distance == 2 ? Avx.Permute2x128(a._v, a._v, 1) : Avx.Permute(a._v, 0b0101));
        }

        return new(Vector256.Shuffle(a._v, Vector256.Create(0L, 1, 2, 3) ^ Vector256.Create((long)distance)));
    }
}
