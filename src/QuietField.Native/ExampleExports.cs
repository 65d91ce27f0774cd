using System.Runtime.InteropServices;
using QuietField.Cli.Commands;
using static QuietField.Native.Boundary;

namespace QuietField.Native;

/// <summary>The functions of quietfield.h for the example scenarios.</summary>
internal static unsafe class ExampleExports
{
    [UnmanagedCallersOnly(EntryPoint = "qf_example_list")]
    public static Code List(nint* lines) =>
        Run(() =>
            *Given(lines, "lines") = (nint)HandOut(Examples.Names.Select(name => $"{name} {Examples.Purpose(name)}"))
        );

    [UnmanagedCallersOnly(EntryPoint = "qf_example_write")]
    public static Code Write(byte* name, byte* path) =>
        Run(() => Examples.Write(Examples.Find(Text(name, "name")), Text(path, "path")));
}
