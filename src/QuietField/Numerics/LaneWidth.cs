using System.Runtime.Intrinsics;

namespace QuietField.Numerics;

/// <summary>Chooses how many doubles a register holds.</summary>
internal static class LaneWidth
{
    public static int Widest => Vector512.IsHardwareAccelerated ? 8 : Vector256.IsHardwareAccelerated ? 4 : 2;

    /// <summary>The narrowest register that holds all the problems, or else the widest there is.</summary>
    public static int For(int problems) => Math.Min(Widest, problems <= 2 ? 2 : problems <= 4 ? 4 : 8);
}
