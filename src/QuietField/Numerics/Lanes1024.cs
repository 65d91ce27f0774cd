using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace QuietField.Numerics;

/// <summary>
/// Two AVX-512 registers as one. A small frame is a chain of short steps that each wait for the last, and a second,
/// independent chain fills those waits.
/// </summary>
internal readonly struct Lanes1024 : ILanes<Lanes1024>
{
    private readonly Vector512<double> _low;
    private readonly Vector512<double> _high;

    [MethodImpl(Compile.Inline)]
    private Lanes1024(Vector512<double> low, Vector512<double> high)
    {
        _low = low;
        _high = high;
    }

    public static int Count => 16;

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 operator +(Lanes1024 a, Lanes1024 b) => new(a._low + b._low, a._high + b._high);

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 operator -(Lanes1024 a, Lanes1024 b) => new(a._low - b._low, a._high - b._high);

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 operator *(Lanes1024 a, Lanes1024 b) => new(a._low * b._low, a._high * b._high);

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 operator /(Lanes1024 a, Lanes1024 b) => new(a._low / b._low, a._high / b._high);

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 operator &(Lanes1024 a, Lanes1024 b) => new(a._low & b._low, a._high & b._high);

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 operator |(Lanes1024 a, Lanes1024 b) => new(a._low | b._low, a._high | b._high);

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 operator ^(Lanes1024 a, Lanes1024 b) => new(a._low ^ b._low, a._high ^ b._high);

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 operator -(Lanes1024 a) => new(-a._low, -a._high);

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 operator ~(Lanes1024 a) => new(~a._low, ~a._high);

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 Of(double value) => new(Vector512.Create(value), Vector512.Create(value));

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 OfBits(ulong bits) =>
        new(Vector512.Create(bits).AsDouble(), Vector512.Create(bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 MulAdd(Lanes1024 a, Lanes1024 b, Lanes1024 c) =>
        new(
            Vector512.MultiplyAddEstimate(a._low, b._low, c._low),
            Vector512.MultiplyAddEstimate(a._high, b._high, c._high)
        );

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 MulSub(Lanes1024 a, Lanes1024 b, Lanes1024 c) =>
        Avx512F.IsSupported
            ? new(
                Avx512F.FusedMultiplyAddNegated(a._low, b._low, c._low),
                Avx512F.FusedMultiplyAddNegated(a._high, b._high, c._high)
            )
            : MulAdd(-a, b, c);

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 Sqrt(Lanes1024 a) => new(Vector512.Sqrt(a._low), Vector512.Sqrt(a._high));

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 Min(Lanes1024 a, Lanes1024 b) =>
        new(Vector512.MinNative(a._low, b._low), Vector512.MinNative(a._high, b._high));

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 Max(Lanes1024 a, Lanes1024 b) =>
        new(Vector512.MaxNative(a._low, b._low), Vector512.MaxNative(a._high, b._high));

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 Above(Lanes1024 a, Lanes1024 b) =>
        new(Vector512.GreaterThan(a._low, b._low), Vector512.GreaterThan(a._high, b._high));

    [MethodImpl(Compile.Inline)]
    public static bool Any(Lanes1024 mask) => (mask._low | mask._high).ExtractMostSignificantBits() != 0;

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 Select(Lanes1024 mask, Lanes1024 whereSet, Lanes1024 whereClear) =>
        new(
            Vector512.ConditionalSelect(mask._low, whereSet._low, whereClear._low),
            Vector512.ConditionalSelect(mask._high, whereSet._high, whereClear._high)
        );

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 AddBits(Lanes1024 a, Lanes1024 b) =>
        new((a._low.AsUInt64() + b._low.AsUInt64()).AsDouble(), (a._high.AsUInt64() + b._high.AsUInt64()).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 ShiftLeft(Lanes1024 a, int bits) =>
        new((a._low.AsUInt64() << bits).AsDouble(), (a._high.AsUInt64() << bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 ShiftRight(Lanes1024 a, int bits) =>
        new((a._low.AsUInt64() >>> bits).AsDouble(), (a._high.AsUInt64() >>> bits).AsDouble());

    [MethodImpl(Compile.Inline)]
    public static Lanes1024 Swap(Lanes1024 a, int distance) =>
        distance == 8 ? new(a._high, a._low) : new(Swap(a._low, distance), Swap(a._high, distance));

    [MethodImpl(Compile.Inline)]
    private static Vector512<double> Swap(Vector512<double> half, int distance) =>
        Unsafe.BitCast<Lanes512, Vector512<double>>(Lanes512.Swap(new(half), distance));
}
