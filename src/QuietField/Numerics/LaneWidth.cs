using System.Runtime.Intrinsics;

namespace QuietField.Numerics;

/// <summary>Chooses how many doubles a register holds.</summary>
internal static class LaneWidth
{
    public static int Widest => Vector512.IsHardwareAccelerated ? 8 : Vector256.IsHardwareAccelerated ? 4 : 2;

    /// <summary>
    /// The narrowest register that holds all the problems, or else the widest there is. Many small problems get two AVX-512
    /// registers at once, as long as their matrices still fit the first-level cache.
    /// </summary>
    /// <param name="problems">How many there are.</param>
    /// <param name="entries">The complex numbers that each one works on in a frame.</param>
    public static int For(int problems, int entries) =>
        Widest == 8 && problems >= 32 && entries <= 112 ? 16 : Math.Min(Widest, problems <= 2 ? 2 : problems <= 4 ? 4 : 8);
}
