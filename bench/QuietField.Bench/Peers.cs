using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;
using QuietField.Numerics;

namespace QuietField.Bench;

/// <summary>The time from a run's start to its exit, its peak resident memory, and its summary.json.</summary>
internal sealed record ToolUse(double Seconds, double Megabytes, string Summary);

/// <summary>Builds and runs the programs that we are timed against, and the tool itself.</summary>
internal static class Peers
{
    private static readonly Dictionary<string, string> Built = [];

    private static readonly Lazy<string> PythonWithNumPy = new(() =>
        OnPath("python3").FirstOrDefault(python => Start(python, ["-c", "import numpy"]).Exit == 0)
        ?? throw new InvalidOperationException("The benchmark needs python3 with NumPy (Debian: python3-numpy).")
    );

    public static string Scratch { get; } = Directory.CreateTempSubdirectory("quietfield-bench-").FullName;

    /// <summary>The build of the tool that is timed: by default the one beside the benchmark.</summary>
    public static string OurTool =>
        Environment.GetEnvironmentVariable("QUIETFIELD_TOOL")
        ?? Path.Combine(AppContext.BaseDirectory, "QuietField.Cli");

    /// <summary>
    /// Compiles a peer for this machine. With AVX-512 switched off for us, it is off for the peer too.
    /// </summary>
    public static string Compile(string source, params string[] flags)
    {
        string key = string.Join(' ', [source, .. flags]);
        if (!Built.TryGetValue(key, out string? program))
        {
            string[] width = RuntimeInformation.ProcessArchitecture switch
            {
                Architecture.X64 when LaneWidth.Widest == 8 => ["-mprefer-vector-width=512"],
                Architecture.X64 => ["-mno-avx512f"],
                _ => [],
            };
            Built[key] = program = Path.Combine(Scratch, $"peer{Built.Count}");
            Run(
                OnPath("g++").FirstOrDefault()
                    ?? throw new InvalidOperationException(
                        "The benchmark needs g++, Eigen and FFTW (Debian: g++, libeigen3-dev, libfftw3-dev)."
                    ),
                [
                    "-std=c++17",
                    "-O3",
                    "-march=native",
                    "-DNDEBUG",
                    "-I/usr/include/eigen3",
                    .. width,
                    Source(source),
                    .. flags,
                    "-o",
                    program,
                ]
            );
        }

        return program;
    }

    public static double[] Python(string script, params object[] args) =>
        Numbers(PythonWithNumPy.Value, [Source(script), .. args]);

    /// <summary>Runs a program and returns the numbers that it prints.</summary>
    public static double[] Numbers(string program, params object[] args) =>
        [
            .. Run(program, [.. args.Select(arg => $"{arg}")])
                .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
                .Select(word => double.Parse(word, CultureInfo.InvariantCulture)),
        ];

    /// <summary>
    /// Runs a build of the tool in a process of its own.
    /// </summary>
    public static ToolUse Tool(string tool, string[] args)
    {
        string output = Path.Combine(Scratch, "out");
        string usage = Path.Combine(Scratch, "usage");
        string time = OnPath("time").FirstOrDefault()
            ?? throw new InvalidOperationException("The benchmark needs GNU time (Debian: time).");
        var clock = Stopwatch.StartNew();
        Run(time, ["-f", "%M", "-o", usage, tool, .. args, "--out", output]);
        double seconds = clock.Elapsed.TotalSeconds;
        string summary = File.ReadAllText(Path.Combine(output, "summary.json"));
        Directory.Delete(output, recursive: true);
        return new(seconds, double.Parse(File.ReadAllText(usage), CultureInfo.InvariantCulture) * 1024 / 1e6, summary);
    }

    /// <summary>
    /// The shortest of several times, which is the one that other work on the machine disturbed least.
    /// </summary>
    public static double Best(int runs, Action work) =>
        Enumerable
            .Range(0, runs)
            .Min(_ =>
            {
                var clock = Stopwatch.StartNew();
                work();
                return clock.Elapsed.TotalSeconds;
            });

    public static void Row(params object[] cells) => Console.WriteLine($"| {string.Join(" | ", cells)} |");

    public static void Header(params string[] cells)
    {
        Console.WriteLine();
        Row(cells);
        Row([.. cells.Select(_ => "---")]);
    }

    private static string Source(string name) => Path.Combine(AppContext.BaseDirectory, "peers", name);

    private static IEnumerable<string> OnPath(string name) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, name))
            .Where(File.Exists);

    private static string Run(string program, string[] args) =>
        Start(program, args) is var (exit, output, error) && exit == 0
            ? output
            : throw new InvalidOperationException($"{program} failed: {error}");

    private static (int Exit, string Output, string Error) Start(string program, string[] args)
    {
        var start = new ProcessStartInfo(program, args)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            Environment = { ["OPENBLAS_NUM_THREADS"] = "1" },
        };

        // Settings that pin OpenBLAS to an old kernel would slow NumPy unfairly.
        start.Environment.Remove("OPENBLAS_CORETYPE");
        start.Environment.Remove("OPENBLAS_L2_SIZE");
        using Process process = Process.Start(start)!;
        Task<string> error = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return (process.ExitCode, output, error.Result);
    }
}
