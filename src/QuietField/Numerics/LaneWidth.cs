using System.Runtime.Intrinsics;

namespace QuietField.Numerics;

/// <summary>Chooses how many doubles a register holds.</summary>
internal static class LaneWidth
{
    public static int Widest =>
        Vector512.IsHardwareAccelerated ? 8
        : Vector256.IsHardwareAccelerated ? 4
        : 2;

    /// <summary>
    /// The narrowest register that holds all the problems, or else the widest there is. Many small problems get two AVX-512
    /// registers at once, as long as their matrices still fit the first-level cache.
    /// </summary>
    public static int For(int problems, int loudspeakers, int microphones, int references) =>
        Widest == 8 && problems >= 32 && loudspeakers * (microphones + (2 * references)) <= 112
            ? 16
            : Math.Min(
                Widest,
                problems <= 2 ? 2
                    : problems <= 4 ? 4
                    : 8
            );
}
