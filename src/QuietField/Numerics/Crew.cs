using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace QuietField.Numerics;

/// <summary>
/// Threads that help one other thread, their owner. One of them may be sent on an errand. Whoever is idle takes parts
/// of the large kernels of the owner and of the errand, some bins each. Bins are independent, so the results do not
/// depend on who works on which. A helper that is late is not waited for: the owner takes its share.
/// </summary>
internal sealed unsafe class Crew : IDisposable
{
    /// <summary>A tile has no more registers of bins than this, so further helpers would stay idle.</summary>
    public const int MostHelpers = 7;

    /// <summary>Kernels follow each other within microseconds, and waking a thread takes tens.</summary>
    private static readonly long SpinTicks = Stopwatch.Frequency / 1000;

    /// <summary>Where this thread offers its kernels; null if it has no help.</summary>
    [ThreadStatic]
    private static Board? _current;

    private readonly Thread[] _helpers;
    private readonly SemaphoreSlim _wake = new(0);
    private readonly Board _ownerBoard;
    private readonly Board _errandBoard;

    /// <summary>An errand that nobody has taken yet.</summary>
    private Action? _errand;
    private ExceptionDispatchInfo? _failure;
    private int _sleepers;
    private volatile bool _hasErrand;
    private volatile bool _isDismissed;

    /// <summary>Starts helpers for the calling thread, which must dispose of them.</summary>
    public Crew(int helpers)
    {
        _ownerBoard = new(this);
        _errandBoard = new(this);
        _helpers =
        [
            .. Enumerable
                .Range(0, Math.Clamp(helpers, 0, MostHelpers))
                .Select(_ => new Thread(Help) { IsBackground = true }),
        ];
        Array.ForEach(_helpers, helper => helper.Start());
        _current = _helpers.Length > 0 ? _ownerBoard : null;
    }

    /// <summary>The calling thread's helpers, if it has any.</summary>
    public static Crew? Current => _current?.Crew;

    /// <summary>Does some parts of a job, with the calling thread's helpers if it has any. No part may throw.</summary>
    /// <remarks>Only a large job is worth sharing out.</remarks>
    public static void For(int count, delegate* <void*, int, void> work, void* arguments, bool isLarge = true)
    {
        if (isLarge && _current is { } board)
        {
            board.Share(count, work, arguments);
            return;
        }

        for (int part = 0; part < count; part++)
        {
            work(arguments, part);
        }
    }

    /// <summary>For the owner: has some work done by the next <see cref="Join"/>. There is one at a time.</summary>
    public void Send(Action errand)
    {
        Debug.Assert(!_hasErrand);
        _hasErrand = true;
        Interlocked.Exchange(ref _errand, errand);
        Wake();
    }

    /// <summary>For the owner: helps with any errand until it is done, and throws what it threw.</summary>
    public void Join()
    {
        for (var spinner = default(SpinWait); _hasErrand; )
        {
            if (TakeErrand() || _errandBoard.TakePart())
            {
                spinner.Reset();
            }
            else
            {
                spinner.SpinOnce(sleep1Threshold: -1);
            }
        }

        Interlocked.Exchange(ref _failure, null)?.Throw();
    }

    public void Dispose()
    {
        _current = null;
        _isDismissed = true;
        _wake.Release(_helpers.Length + 1);
        Array.ForEach(_helpers, helper => helper.Join());
        _wake.Dispose();
    }

    private void Wake()
    {
        if (Volatile.Read(ref _sleepers) > 0 && Interlocked.Exchange(ref _sleepers, 0) is > 0 and var sleepers)
        {
            _wake.Release(sleepers);
        }
    }

    /// <summary>Says whether there was an errand to take.</summary>
    private bool TakeErrand()
    {
        if (Volatile.Read(ref _errand) is null || Interlocked.Exchange(ref _errand, null) is not { } errand)
        {
            return false;
        }

        Board? before = _current;
        _current = _errandBoard;
        try
        {
            errand();
        }
        catch (Exception failure)
        {
            _failure = ExceptionDispatchInfo.Capture(failure);
        }

        _current = before;
        _hasErrand = false;
        return true;
    }

    private void Help()
    {
        for (long idleSince = Stopwatch.GetTimestamp(); !_isDismissed; )
        {
            if (TakeErrand() || _errandBoard.TakePart() || _ownerBoard.TakePart())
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

    /// <summary>The kernel that one thread is working on, whose parts any thread may take.</summary>
    private sealed class Board(Crew crew)
    {
        private delegate* <void*, int, void> _work;
        private void* _arguments;
        private int _count;

        /// <summary>
        /// The number of the present job in the high half, and its parts that nobody has taken in the low.
        /// </summary>
        private long _ticket;
        private int _finished;

        public Crew Crew => crew;

        public void Share(int count, delegate* <void*, int, void> work, void* arguments)
        {
            _work = work;
            _arguments = arguments;
            _count = count;
            _finished = 0;
            Interlocked.Add(ref _ticket, (1L << 32) + count);
            crew.Wake();
            while (TakePart()) { }

            var spinner = default(SpinWait);
            while (Volatile.Read(ref _finished) < count)
            {
                spinner.SpinOnce(sleep1Threshold: -1);
            }
        }

        /// <summary>Says whether there was a part to try for.</summary>
        public bool TakePart()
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
    }
}
