using System.Runtime.InteropServices;

namespace QuietField.Live;

/// <summary>
/// Answers Ctrl-Z with silence. A terminal stops its whole group of processes, and a server would repeat a stopped
/// client's last buffer. So the audio process goes on running, and plays nothing until the group is continued.
/// </summary>
internal sealed class Suspension : IDisposable
{
    private readonly PosixSignalRegistration[] _registrations = [];

    public Suspension(DriveSource source)
    {
        if (OperatingSystem.IsWindows())
        {
            return;
        }

        PosixSignalRegistration On(PosixSignal signal, bool isSuspended) =>
            PosixSignalRegistration.Create(signal, context =>
            {
                context.Cancel = true;
                source.IsSuspended = isSuspended;
            });

        // The second and third come when a job in the background touches the terminal.
        _registrations =
        [
            On(PosixSignal.SIGTSTP, isSuspended: true),
            On(PosixSignal.SIGTTIN, isSuspended: true),
            On(PosixSignal.SIGTTOU, isSuspended: true),
            On(PosixSignal.SIGCONT, isSuspended: false),
        ];
    }

    public void Dispose() => Array.ForEach(_registrations, registration => registration.Dispose());
}
