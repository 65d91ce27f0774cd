using System.Runtime.InteropServices;

namespace QuietField.Bench;

/// <summary>Linux's clocks, in nanoseconds.</summary>
internal static partial class Clocks
{
    public const long Billion = 1_000_000_000;

    // Linux's numbers for CLOCK_MONOTONIC, CLOCK_THREAD_CPUTIME_ID and TIMER_ABSTIME.
    private const int WallClock = 1;
    private const int ThreadClock = 3;
    private const int Absolute = 1;

    public static long Wall => Now(WallClock);

    /// <summary>It stands still while the thread waits for a core.</summary>
    public static long Thread => Now(ThreadClock);

    /// <summary>The processor's seconds for some work on this thread.</summary>
    public static double Seconds(Action work)
    {
        long start = Thread;
        work();
        return (double)(Thread - start) / Billion;
    }

    public static void SleepUntil(long wall) =>
        _ = clock_nanosleep(WallClock, Absolute, new(wall / Billion, wall % Billion), 0);

    private static long Now(int clock)
    {
        _ = clock_gettime(clock, out Time time);
        return (time.Seconds * Billion) + time.Nanoseconds;
    }

    [LibraryImport("libc")]
    private static partial int clock_gettime(int clock, out Time time);

    [LibraryImport("libc")]
    private static partial int clock_nanosleep(int clock, int flags, in Time until, nint left);

    private readonly record struct Time(long Seconds, long Nanoseconds);
}
