using System.Diagnostics;

namespace QuietField.Tests.Support;

/// <summary>
/// Other programs that check our files independently. A test skips where its program is missing, except in CI.
/// </summary>
internal static class Programs
{
    private static readonly Lazy<string?> PythonWithSciPy = new(() =>
        OnPath("python3").FirstOrDefault(python => Start(python, ".", "-c", "import scipy, soundfile, h5py").Exit == 0)
    );

    public static string Find(params string[] names) => Needed(names.SelectMany(OnPath).FirstOrDefault(), names[0]);

    /// <summary>
    /// Runs a Python script with NumPy, SciPy, soundfile and h5py in a folder, and returns what it prints.
    /// </summary>
    public static string Python(string folder, string script) =>
        Run(Needed(PythonWithSciPy.Value, "python3 with scipy, soundfile and h5py"), folder, "-c", script);

    public static string Run(string program, string folder, params string[] args)
    {
        var (exit, output, error) = Start(program, folder, args);
        Assert.True(exit == 0, $"{program} failed: {error}");
        return output.Trim();
    }

    public static string Needed(string? path, string name)
    {
        Assert.False(
            path is null && Environment.GetEnvironmentVariable("QUIETFIELD_NEEDS_PROGRAMS") is not null,
            $"{name} is not installed."
        );
        Skip.If(path is null, $"{name} is not installed.");
        return path;
    }

    private static IEnumerable<string> OnPath(string name) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, name))
            .Where(File.Exists);

    private static (int Exit, string Output, string Error) Start(string program, string folder, params string[] args)
    {
        using Process process = Process.Start(
            new ProcessStartInfo(program, args)
            {
                WorkingDirectory = folder,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            }
        )!;
        Task<string> error = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return (process.ExitCode, output, error.Result);
    }
}
