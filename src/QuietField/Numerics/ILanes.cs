namespace QuietField.Numerics;

/// <summary>
/// A SIMD register of doubles. Kernels are written once against this interface, and the JIT compiles one copy for
/// each width. A mask is a register whose lanes have all bits set or none.
/// </summary>
internal interface ILanes<TSelf>
    where TSelf : unmanaged, ILanes<TSelf>
{
    static abstract int Count { get; }

    static abstract TSelf operator +(TSelf a, TSelf b);

    static abstract TSelf operator -(TSelf a, TSelf b);

    static abstract TSelf operator -(TSelf a);

    static abstract TSelf operator *(TSelf a, TSelf b);

    static abstract TSelf operator /(TSelf a, TSelf b);

    static abstract TSelf operator &(TSelf a, TSelf b);

    static abstract TSelf operator |(TSelf a, TSelf b);

    static abstract TSelf operator ^(TSelf a, TSelf b);

    static abstract TSelf operator ~(TSelf a);

    /// <summary>The same value in every lane.</summary>
    static abstract TSelf Of(double value);

    /// <summary>The same bit pattern in every lane.</summary>
    static abstract TSelf OfBits(ulong bits);

    /// <summary>c + a·b.</summary>
    static abstract TSelf MulAdd(TSelf a, TSelf b, TSelf c);

    /// <summary>c − a·b.</summary>
    static abstract TSelf MulSub(TSelf a, TSelf b, TSelf c);

    static abstract TSelf Sqrt(TSelf a);

    static abstract TSelf Min(TSelf a, TSelf b);

    static abstract TSelf Max(TSelf a, TSelf b);

    /// <summary>The mask a &gt; b, which is clear where either is NaN.</summary>
    static abstract TSelf Above(TSelf a, TSelf b);

    /// <summary>Whether any lane of a mask is set.</summary>
    static abstract bool Any(TSelf mask);

    /// <summary>Chooses bit by bit.</summary>
    static abstract TSelf Select(TSelf mask, TSelf whereSet, TSelf whereClear);

    /// <summary>Adds the lanes as 64-bit integers.</summary>
    static abstract TSelf AddBits(TSelf a, TSelf b);

    static abstract TSelf ShiftLeft(TSelf a, int bits);

    static abstract TSelf ShiftRight(TSelf a, int bits);

    /// <summary>
    /// Exchanges each lane i with lane i xor <paramref name="distance"/>, a power of two below <see cref="Count"/>.
    /// </summary>
    static abstract TSelf Swap(TSelf a, int distance);
}
