using System.Runtime.InteropServices;

namespace QuietField.Native;

/// <summary>As <c>qf_status</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct FlatStatus(
    long Diverged,
    long Restarts,
    long FirstRestart,
    long NonFiniteInputs,
    long LimitedOutputs
)
{
    public static FlatStatus Of(ControllerStatus status) =>
        new(
            status.Diverged ? 1 : 0,
            status.Restarts,
            status.FirstRestart ?? -1,
            status.NonFiniteInputs,
            status.LimitedOutputs
        );
}

/// <summary>As <c>qf_sizes</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct Sizes(
    int References,
    int Loudspeakers,
    int Microphones,
    int Taps,
    int Bins,
    int MaxLead
);
