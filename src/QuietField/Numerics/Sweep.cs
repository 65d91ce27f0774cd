using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace QuietField.Numerics;

/// <summary>Helps a kernel that reads a large matrix once and in order.</summary>
internal static unsafe class Sweep
{
    /// <summary>About what a sweep reads while one fetch from memory is under way.</summary>
    private const int BytesAhead = 4096;

    /// <summary>Asks for what a sweep will soon read. Any address is allowed.</summary>
    [MethodImpl(Compile.Inline)]
    public static void Prefetch(void* present)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0((byte*)present + BytesAhead);
        }
    }
}
