using System.Runtime.InteropServices;

namespace QuietField.Numerics;

/// <summary>Asks Linux for large pages, with which a long sweep through memory runs half as fast again.</summary>
internal static unsafe class HugePages
{
    /// <summary>A smaller block holds few whole ones, and stays in the caches anyway.</summary>
    public const long FewestBytes = 2 * PageBytes;

    private const long PageBytes = 2 << 20;

    /// <summary>MADV_HUGEPAGE.</summary>
    private const int Advice = 14;

    private static readonly delegate* unmanaged<nuint, nuint, int, int> Advise =
        OperatingSystem.IsLinux()
        && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out nint found)
            ? (delegate* unmanaged<nuint, nuint, int, int>)found
            : null;

    /// <summary>It is only a hint, so a refusal changes nothing.</summary>
    public static void Prefer(void* start, long bytes)
    {
        nuint first = ((nuint)start + (nuint)PageBytes - 1) & ~(nuint)(PageBytes - 1);
        nuint end = ((nuint)start + (nuint)bytes) & ~(nuint)(PageBytes - 1);
        if (Advise is not null && end > first)
        {
            _ = Advise(first, end - first, Advice);
        }
    }
}
