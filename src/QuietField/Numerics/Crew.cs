using System.Diagnostics;

namespace QuietField.Numerics;

/// <summary>
/// Threads that help one other thread with its large kernels, some bins each. Bins are independent, so the results do
/// not depend on who works on which. A helper that is late is not waited for: the owner takes its share.
/// </summary>
internal sealed unsafe class Crew : IDisposable
{
    /// <summary>A tile has no more registers of bins than this, so further helpers would stay idle.</summary>
    public const int MostHelpers = 7;

    /// <summary>Kernels follow each other within microseconds, and waking a thread takes tens.</summary>
    private static readonly long SpinTicks = Stopwatch.Frequency / 1000;

    [ThreadStatic]
    private static Crew? _current;

    private readonly Thread[] _helpers;
    private readonly SemaphoreSlim _wake = new(0);
    private delegate* <void*, int, void> _work;
    private void* _arguments;
    private int _count;

    /// <summary>
    /// The number of the present job in the high half, and its parts that nobody has taken in the low.
    /// </summary>
    private long _ticket;
    private int _finished;
    private int _sleepers;
    private volatile bool _isDismissed;

    /// <summary>Starts helpers for the calling thread, which must dispose of them.</summary>
    public Crew(int helpers)
    {
        _helpers =
        [
            .. Enumerable
                .Range(0, Math.Clamp(helpers, 0, MostHelpers))
                .Select(_ => new Thread(Help) { IsBackground = true }),
        ];
        Array.ForEach(_helpers, helper => helper.Start());
        _current = _helpers.Length > 0 ? this : null;
    }

    /// <summary>Does some parts of a job, with the calling thread's helpers if it has any. No part may throw.</summary>
    public static void For(int count, delegate* <void*, int, void> work, void* arguments)
    {
        if (_current is { } crew)
        {
            crew.Share(count, work, arguments);
            return;
        }

        for (int part = 0; part < count; part++)
        {
            work(arguments, part);
        }
    }

    public void Dispose()
    {
        _current = null;
        _isDismissed = true;
        _wake.Release(_helpers.Length + 1);
        Array.ForEach(_helpers, helper => helper.Join());
        _wake.Dispose();
    }

    private void Share(int count, delegate* <void*, int, void> work, void* arguments)
    {
        _work = work;
        _arguments = arguments;
        _count = count;
        _finished = 0;
        Interlocked.Add(ref _ticket, (1L << 32) + count);
        if (Volatile.Read(ref _sleepers) > 0 && Interlocked.Exchange(ref _sleepers, 0) is > 0 and var sleepers)
        {
            _wake.Release(sleepers);
        }

        while (TakePart()) { }

        var spinner = default(SpinWait);
        while (Volatile.Read(ref _finished) < count)
        {
            spinner.SpinOnce(sleep1Threshold: -1);
        }
    }

    /// <summary>Says whether there was a part to try for.</summary>
    private bool TakePart()
    {
        long ticket = Volatile.Read(ref _ticket);
        int left = (int)ticket;
        if (left > 0 && Interlocked.CompareExchange(ref _ticket, ticket - 1, ticket) == ticket)
        {
            _work(_arguments, _count - left);
            Interlocked.Increment(ref _finished);
        }

        return left > 0;
    }

    private void Help()
    {
        for (long idleSince = Stopwatch.GetTimestamp(); !_isDismissed; )
        {
            if (TakePart())
            {
                idleSince = Stopwatch.GetTimestamp();
            }
            else if (Stopwatch.GetTimestamp() - idleSince > SpinTicks)
            {
                Interlocked.Increment(ref _sleepers);
                _wake.Wait();
                idleSince = Stopwatch.GetTimestamp();
            }
        }
    }
}
