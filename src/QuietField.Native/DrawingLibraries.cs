using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace QuietField.Native;

/// <summary>
/// Finds Skia's native code, which lies with this library. The runtime would look beside the program that loaded it.
/// </summary>
internal static unsafe partial class DrawingLibraries
{
    /// <summary>A build for wider vectors lies this many folders down, in glibc-hwcaps/LEVEL.</summary>
    private const int FoldersUp = 2;

    private static readonly Lazy<bool> Registered = new(Register);

    /// <summary>A hosted runtime needs no help, as it is told its own folder.</summary>
    public static void Load() => _ = RuntimeFeature.IsDynamicCodeSupported || Registered.Value;

    private static bool Register()
    {
        NativeLibrary.SetDllImportResolver(typeof(SkiaSharp.SKCanvas).Assembly, (name, _, _) => Find(name));
        NativeLibrary.SetDllImportResolver(typeof(HarfBuzzSharp.Blob).Assembly, (name, _, _) => Find(name));
        return true;
    }

    /// <summary>0 leaves the search to the runtime.</summary>
    private static nint Find(string name)
    {
        string? folder = Path.GetDirectoryName(OwnPath());
        for (int up = 0; up <= FoldersUp && folder is not null; up++, folder = Path.GetDirectoryName(folder))
        {
            if (
                NativeLibrary.TryLoad(
                    Path.Combine(folder, name + (OperatingSystem.IsMacOS() ? ".dylib" : ".so")),
                    out nint found
                )
            )
            {
                return found;
            }
        }

        return 0;
    }

    /// <summary>Windows looks beside a library for those that it needs, so there it is not asked.</summary>
    private static string? OwnPath()
    {
        nint* found = stackalloc nint[4];
        delegate* unmanaged<int> own = &Exports.VectorBits;
        return
            !OperatingSystem.IsWindows()
            && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "dladdr", out nint dladdr)
            && ((delegate* unmanaged<void*, nint*, int>)dladdr)(own, found) != 0
            ? Path.GetFullPath(Marshal.PtrToStringUTF8(found[0])!)
            : null;
    }
}
