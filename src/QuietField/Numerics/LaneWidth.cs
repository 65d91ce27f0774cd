using System.Runtime.Intrinsics;

namespace QuietField.Numerics;

/// <summary>Chooses how many doubles a register holds.</summary>
internal static class LaneWidth
{
    /// <summary>From this many problems on, double registers still leave a group for each of two threads.</summary>
    private const int ManyProblems = 32;

    /// <summary>The entries of G, W and its step that fit the first-level cache at 256 bytes each.</summary>
    private const int CachedEntries = 112;

    /// <summary>With fewer loudspeakers than this, the sums across lanes cost what folding saves.</summary>
    private const int FewestFolded = 4;

    public static int Widest
    {
        get
        {
            if (Vector512.IsHardwareAccelerated)
            {
                return 8;
            }

            return Vector256.IsHardwareAccelerated ? 4 : 2;
        }
    }

    /// <summary>
    /// The narrowest register that holds all the problems, or else the widest there is. Many small problems get two
    /// AVX-512 registers at once, as long as their matrices still fit the first-level cache. 1 stands for a problem
    /// that is <see cref="RowLayout{TV}">folded</see> over all the lanes.
    /// </summary>
    public static int For(int problems, int loudspeakers, int microphones, int references) =>
        problems switch
        {
            1 when loudspeakers >= FewestFolded => 1,
            <= 2 => 2,
            <= 4 => Math.Min(Widest, 4),
            >= ManyProblems when Widest == 8 && loudspeakers * (microphones + (2 * references)) <= CachedEntries => 16,
            _ => Widest,
        };
}
