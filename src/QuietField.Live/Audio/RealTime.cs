using System.Runtime.InteropServices;

namespace QuietField.Live;

/// <summary>
/// What keeps a callback on time under Linux: a real-time priority, and memory that is never paged out.
/// </summary>
internal static partial class RealTime
{
    public const string NoPriority =
        "The audio callback has no real-time priority, so other programs can cause xruns. Start the server without "
        + "--no-realtime (-r), as a user for whom 'ulimit -r' gives 95. See rtprio in /etc/security/limits.d.";

    public const string NoLock =
        "The audio process may not lock its memory, so paging can cause xruns. Run it as a user for whom 'ulimit -l' "
        + "gives unlimited. See memlock in /etc/security/limits.d.";

    /// <summary>
    /// MCL_CURRENT, MCL_FUTURE and MCL_ONFAULT: pages are locked as they are used, and not as reserved.
    /// </summary>
    private const int AllThatIsUsed = 1 | 2 | 4;

    private const int FirstInFirstOut = 1;
    private const int RoundRobin = 2;

    /// <summary>SCHED_RESET_ON_FORK, which RealtimeKit adds to the policy.</summary>
    private const int ResetOnFork = 0x40000000;

    /// <summary>Whether the calling thread is known to lack it.</summary>
    public static bool LacksPriority() =>
        OperatingSystem.IsLinux() && (sched_getscheduler(0) & ~ResetOnFork) is not (FirstInFirstOut or RoundRobin);

    /// <summary>Locks the process's memory, and says whether that was refused.</summary>
    public static bool FailsToLock() => OperatingSystem.IsLinux() && mlockall(AllThatIsUsed) != 0;

    [LibraryImport("libc")]
    private static partial int sched_getscheduler(int thread);

    [LibraryImport("libc")]
    private static partial int mlockall(int flags);
}
