using System.Collections.Concurrent;
using System.Diagnostics;

namespace QuietField.Tests.Support;

/// <summary>A program that runs beside a test, and what it has printed so far. It is ended by its id.</summary>
internal sealed class Running : IDisposable
{
    /// <summary>Only a program that hangs takes this long.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);

    private static readonly TimeSpan ExitPatience = TimeSpan.FromSeconds(15);

    private readonly Process _process;
    private readonly ConcurrentQueue<string> _output = new();
    private readonly ConcurrentQueue<string> _error = new();
    private readonly Thread[] _readers;

    public Running(string[] command)
    {
        _process = Process.Start(
            new ProcessStartInfo(command[0], command[1..])
            {
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            }
        )!;
        Id = _process.Id;
        _readers = [Collect(_process.StandardOutput, _output), Collect(_process.StandardError, _error)];
    }

    public int Id { get; }

    /// <summary>The exit code, once it has been waited for.</summary>
    public int? Exit { get; private set; }

    public string[] Lines => [.. _output];

    public string Error => string.Join('\n', _error);

    /// <summary>Sends a signal, such as INT, STOP or KILL, to a process that the test has started.</summary>
    public static void Signal(int id, string name) => Programs.Run("sh", ".", "-c", $"kill -s {name} {id} || true");

    public void Signal(string name) => Signal(Id, name);

    /// <summary>Waits for a condition, and fails if the program ends first.</summary>
    public void WaitUntil(Func<bool> condition)
    {
        for (var waited = Stopwatch.StartNew(); !condition(); Thread.Sleep(10))
        {
            if (_process.HasExited)
            {
                ToolRun run = Wait();
                Assert.True(condition(), $"The program ended with code {run.Exit}: {run.Error}");
            }

            Assert.True(waited.Elapsed < Patience, $"The program did not get there: {Error}");
        }
    }

    /// <summary>Waits for the end.</summary>
    public ToolRun Wait()
    {
        Assert.True(_process.WaitForExit(Patience), $"The program did not end: {Error}");
        Array.ForEach(_readers, reader => reader.Join());
        Exit = _process.ExitCode;
        return new(Exit.Value, string.Join('\n', _output), Error);
    }

    public void Dispose()
    {
        if (Exit is null && !_process.HasExited)
        {
            Signal("TERM");
            if (!_process.WaitForExit(ExitPatience))
            {
                _process.Kill();
                _process.WaitForExit();
            }
        }

        Exit ??= _process.ExitCode;
        _process.Dispose();
    }

    private static Thread Collect(StreamReader stream, ConcurrentQueue<string> lines)
    {
        var reader = new Thread(() =>
        {
            while (stream.ReadLine() is { } line)
            {
                lines.Enqueue(line);
            }
        })
        {
            IsBackground = true,
        };
        reader.Start();
        return reader;
    }
}
