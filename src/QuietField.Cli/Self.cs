using System.Reflection;
using System.Runtime.InteropServices;

namespace QuietField.Cli;

/// <summary>This tool, as a program that can be started again.</summary>
internal static class Self
{
    private static readonly string HostName = OperatingSystem.IsWindows() ? "dotnet.exe" : "dotnet";

    /// <summary>The words that start the tool, as given by a program that loaded it as a library; else empty.</summary>
    public static string[] HostWords { get; set; } = [];

    /// <summary>The program and its first arguments.</summary>
    public static string[] Command
    {
        get
        {
            if (HostWords.Length > 0)
            {
                return HostWords;
            }

            Assembly tool = typeof(Self).Assembly;
            string program = Environment.ProcessPath ?? HostName;
            string library = Path.Combine(AppContext.BaseDirectory, $"{tool.GetName().Name}.dll");
            if (Path.GetFileName(program).Equals(HostName, StringComparison.OrdinalIgnoreCase))
            {
                return [program, library];
            }

            // An installed tool or a single executable is the program itself. Within another program, such as a test
            // host, it needs the host that lies three folders above shared/Microsoft.NETCore.App/VERSION.
            return Assembly.GetEntryAssembly() == tool
                ? [program]
                :
                [
                    Path.GetFullPath(Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "../../..", HostName)),
                    library,
                ];
        }
    }
}
