using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using QuietField.Cli.Terminal;
using QuietField.Live;

namespace QuietField.Cli;

/// <summary>The tool as a process: its streams and its signals.</summary>
internal static class Tool
{
    /// <summary>SIGXFSZ, which has this number on Linux and macOS.</summary>
    private const PosixSignal FileSizeSignal = (PosixSignal)25;

    /// <summary>Runs a command line, and gives the exit code.</summary>
    /// <param name="args">The arguments.</param>
    /// <param name="self">The words that start the tool again, where another program has loaded it; else empty.</param>
    public static int Run(string[] args, string[] self)
    {
        CultureInfo.DefaultThreadCurrentCulture = CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        Console.OutputEncoding = new UTF8Encoding(false);

        // --threads decides how many threads run, so Math.NET starts none of its own.
        MathNet.Numerics.Control.MaxDegreeOfParallelism = 1;

        if (args is [AudioChild.Command])
        {
            return AudioChild.Run();
        }

        Self.HostWords = self;

        // The first signal asks for a clean stop; a second one ends the process at once.
        using var stop = new CancellationTokenSource();
        void OnSignal(PosixSignalContext signal)
        {
            signal.Cancel = !stop.IsCancellationRequested;
            stop.Cancel();
        }

        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);

        IgnoreFileSizeSignal();
        var screen = new Screen(Console.Out, Console.Error, showsProgress: !Console.IsErrorRedirected)
        {
            Columns = () => Console.IsOutputRedirected ? 0 : Console.WindowWidth,
        };
        return App.Run(args, screen, stop.Token);
    }

    /// <summary>
    /// By default, a write past the limit on a file's size ends the process without a word. The signal is handled on
    /// another thread, which may get to it after the command has ended, so the handler is kept for good.
    /// </summary>
    private static void IgnoreFileSizeSignal()
    {
        if (!OperatingSystem.IsWindows())
        {
            _ = GCHandle.Alloc(PosixSignalRegistration.Create(FileSizeSignal, signal => signal.Cancel = true));
        }
    }
}
