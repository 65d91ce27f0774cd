using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace QuietField.Numerics;

/// <summary>
/// Threads that help one other thread, their owner. One of them may be sent on a background round. Whoever is idle
/// takes parts of the large jobs of the owner and of the background round. Parts are independent, so the results do not
/// depend on who works on which. A helper that is late is not waited for: the owner takes its share.
/// </summary>
internal sealed unsafe class WorkerPool : IDisposable
{
    /// <summary>Threads, with the owner. Memory would keep further ones waiting.</summary>
    public const int MostWorkers = 8;

    /// <summary>
    /// Taking a part costs as much as a small step, so steps go out in this many parts for each thread.
    /// </summary>
    private const int PartsPerThread = 8;

    /// <summary>Kernels follow each other within microseconds, and waking a thread takes tens.</summary>
    private static readonly long SpinTicks = Stopwatch.Frequency / 1000;

    /// <summary>Where this thread offers its kernels; null if it has no help.</summary>
    [ThreadStatic]
    private static Board? _current;

    private readonly Thread[] _helpers;
    private readonly SemaphoreSlim _wake = new(0);
    private readonly Board _ownerBoard;
    private readonly Board _errandBoard;

    /// <summary>A background round that nobody has taken yet.</summary>
    private Action? _round;
    private ExceptionDispatchInfo? _failure;
    private int _sleepers;
    private volatile bool _hasRound;
    private volatile bool _isDismissed;

    /// <summary>Starts helpers for the calling thread, which must dispose of them.</summary>
    public WorkerPool(int helpers)
    {
        _ownerBoard = new(this);
        _errandBoard = new(this);
        _helpers =
        [
            .. Enumerable
                .Range(0, Math.Clamp(helpers, 0, MostWorkers - 1))
                .Select(helper => new Thread(() => Help(helper + 1)) { IsBackground = true }),
        ];
        Array.ForEach(_helpers, helper => helper.Start());
        _current = _helpers.Length > 0 ? _ownerBoard : null;
    }

    /// <summary>The calling thread's helpers, if it has any.</summary>
    public static WorkerPool? Current => _current?.WorkerPool;

    /// <summary>
    /// Which of its worker pool the calling thread is; 0 unless it is a helper. Each worker has its own scratch.
    /// </summary>
    [field: ThreadStatic]
    public static int WorkerIndex { get; private set; }

    /// <summary>Does some steps in any order, with the calling thread's helpers. No step may throw.</summary>
    public static void For(int count, Action<int> step)
    {
        if (_current is { } board)
        {
            board.Share(count, step, null, null);
            return;
        }

        for (int index = 0; index < count; index++)
        {
            step(index);
        }
    }

    /// <summary>The same for a kernel, which is shared out only if it is large.</summary>
    public static void For(int count, delegate* <void*, int, void> kernel, void* arguments, bool isLarge = true)
    {
        if (isLarge && _current is { } board)
        {
            board.Share(count, null, kernel, arguments);
            return;
        }

        for (int index = 0; index < count; index++)
        {
            kernel(arguments, index);
        }
    }

    /// <summary>For the owner: has some work done by the next <see cref="Join"/>. There is one at a time.</summary>
    public void Send(Action round)
    {
        Debug.Assert(!_hasRound);
        _hasRound = true;
        Interlocked.Exchange(ref _round, round);
        Wake();
    }

    /// <summary>For the owner: helps with any background round until it is done, and throws what it threw.</summary>
    public void Join()
    {
        for (var spinner = default(SpinWait); _hasRound; )
        {
            if (TakeRound() || _errandBoard.TakePart())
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

    /// <summary>Says whether there was a background round to take.</summary>
    private bool TakeRound()
    {
        if (Volatile.Read(ref _round) is null || Interlocked.Exchange(ref _round, null) is not { } round)
        {
            return false;
        }

        Board? before = _current;
        _current = _errandBoard;
        try
        {
            round();
        }
        catch (Exception failure)
        {
            _failure = ExceptionDispatchInfo.Capture(failure);
        }

        _current = before;
        _hasRound = false;
        return true;
    }

    private void Help(int worker)
    {
        WorkerIndex = worker;
        for (long idleSince = Stopwatch.GetTimestamp(); !_isDismissed; )
        {
            if (TakeRound() || _errandBoard.TakePart() || _ownerBoard.TakePart())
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

    /// <summary>
    /// The job that one thread is working on. It takes parts from the front and others from the back, so that each
    /// mostly meets the bins that are in its own cache.
    /// </summary>
    private sealed class Board(WorkerPool pool)
    {
        private Action<int>? _step;
        private delegate* <void*, int, void> _kernel;
        private void* _arguments;
        private int _count;
        private int _parts;

        /// <summary>
        /// The number of the present job in the high half, and its parts that nobody has taken in the low.
        /// </summary>
        private long _ticket;
        private int _back;
        private int _finishedByOthers;

        public WorkerPool WorkerPool => pool;

        public void Share(int count, Action<int>? step, delegate* <void*, int, void> kernel, void* arguments)
        {
            _step = step;
            _kernel = kernel;
            _arguments = arguments;
            _count = count;
            _parts = Math.Min(count, PartsPerThread * (pool._helpers.Length + 1));
            _back = _parts;
            _finishedByOthers = 0;
            Interlocked.Add(ref _ticket, (1L << 32) + _parts);
            pool.Wake();
            int front = 0;
            while (Claim())
            {
                Work(front++);
            }

            var spinner = default(SpinWait);
            while (Volatile.Read(ref _finishedByOthers) < _parts - front)
            {
                spinner.SpinOnce(sleep1Threshold: -1);
            }
        }

        /// <summary>For another thread: says whether there was a part to do.</summary>
        public bool TakePart()
        {
            if (!Claim())
            {
                return false;
            }

            Work(Interlocked.Decrement(ref _back));
            Interlocked.Increment(ref _finishedByOthers);
            return true;
        }

        private bool Claim()
        {
            for (long ticket; (int)(ticket = Volatile.Read(ref _ticket)) > 0; )
            {
                if (Interlocked.CompareExchange(ref _ticket, ticket - 1, ticket) == ticket)
                {
                    return true;
                }
            }

            return false;
        }

        /// <summary>A part's own kernels are not shared out again.</summary>
        private void Work(int part)
        {
            Board? before = _current;
            _current = null;
            int end = (int)((part + 1L) * _count / _parts);
            for (int index = (int)((long)part * _count / _parts); index < end; index++)
            {
                if (_step is null)
                {
                    _kernel(_arguments, index);
                }
                else
                {
                    _step(index);
                }
            }

            _current = before;
        }
    }
}
