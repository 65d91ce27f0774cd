using System.Reflection;
using System.Runtime.InteropServices;

namespace QuietField.Native;

/// <summary>
/// Finds the functions of quietfield.h by name on a hosted runtime, where no linker has exported them. host.c and
/// Python's _hosted.py ask the runtime for <see cref="Find"/>, and this for all the rest.
/// </summary>
internal static unsafe class ExportTable
{
    private static readonly Dictionary<string, MethodInfo> Functions = typeof(ExportTable)
        .Assembly.GetTypes()
        .SelectMany(type => type.GetMethods(BindingFlags.Public | BindingFlags.Static))
        .Select(method => (Name: method.GetCustomAttribute<UnmanagedCallersOnlyAttribute>()?.EntryPoint, method))
        .Where(export => export.Name is not null)
        .ToDictionary(export => export.Name!, export => export.method);

    /// <summary>A function's address; 0 if there is none of that name.</summary>
    [UnmanagedCallersOnly]
    public static nint Find(byte* name) =>
        Functions.GetValueOrDefault(Boundary.Text(name, "name"))?.MethodHandle.GetFunctionPointer() ?? 0;
}
