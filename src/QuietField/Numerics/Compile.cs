using System.Runtime.CompilerServices;

[module: SkipLocalsInit]

namespace QuietField.Numerics;

/// <summary>How the JIT is to treat per-frame code.</summary>
/// <remarks>
/// The stack is not aligned for wide registers, so a register that is passed, returned or kept across a call costs a
/// store that straddles two cache lines. Per-frame code therefore hands registers over in an <see cref="Arena"/>'s
/// memory.
/// </remarks>
internal static class Compile
{
    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>
    /// Optimised from the first call, since unoptimised vector code is a hundred times slower, and compiled on its own,
    /// so that each kernel has the whole inlining budget for its arithmetic.
    /// </summary>
    public const MethodImplOptions Kernel = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;
}
