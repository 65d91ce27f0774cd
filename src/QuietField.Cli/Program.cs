using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using QuietField.Cli;
using QuietField.Live;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
Console.OutputEncoding = new UTF8Encoding(false);

// --threads decides how many threads run, so Math.NET starts none of its own.
MathNet.Numerics.Control.MaxDegreeOfParallelism = 1;

if (args is [AudioChild.Command])
{
    return AudioChild.Run();
}

// The first signal asks for a clean stop; a second one ends the process at once.
using var stop = new CancellationTokenSource();
void OnSignal(PosixSignalContext signal)
{
    signal.Cancel = !stop.IsCancellationRequested;
    stop.Cancel();
}

using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);
return App.Run(args, new(Console.Out, Console.Error, showsProgress: !Console.IsErrorRedirected), stop.Token);
