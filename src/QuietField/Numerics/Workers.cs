using System.Runtime.ExceptionServices;

namespace QuietField.Numerics;

/// <summary>Runs independent jobs on a fixed number of threads.</summary>
internal sealed record Workers(int Threads, CancellationToken Cancellation = default)
{
    /// <summary>Those whose job this thread is doing.</summary>
    [ThreadStatic]
    private static Workers? _current;

    public static Workers Single { get; } = new(1);

    /// <summary>Gets each share of a large matrix that a job has diagonalised, from any thread.</summary>
    public Action<double>? Diagonalised { get; init; }

    /// <summary>
    /// For long algebra deep within a job: stops it if the job is cancelled, and reports a share of a diagonalisation.
    /// </summary>
    public static void Checkpoint(double diagonalised = 0)
    {
        _current?.Cancellation.ThrowIfCancellationRequested();
        _current?.Diagonalised?.Invoke(diagonalised);
    }

    /// <summary>
    /// Starts the jobs in order. If any fails, the earliest one's exception is thrown, whatever the thread count.
    /// </summary>
    public void For(int count, Action<int> job)
    {
        int next = -1;
        var failures = new SortedDictionary<int, ExceptionDispatchInfo>();
        void Work()
        {
            Workers? outer = _current;
            _current = this;
            for (int index; (index = Interlocked.Increment(ref next)) < count; )
            {
                try
                {
                    Cancellation.ThrowIfCancellationRequested();
                    job(index);
                }
                catch (Exception failure)
                {
                    Interlocked.Exchange(ref next, count);
                    lock (failures)
                    {
                        failures[index] = ExceptionDispatchInfo.Capture(failure);
                    }
                }
            }

            _current = outer;
        }

        var others = new Thread[Math.Max(0, Math.Min(Threads, count) - 1)];
        for (int i = 0; i < others.Length; i++)
        {
            others[i] = new Thread(Work) { IsBackground = true };
            others[i].Start();
        }

        Work();
        Array.ForEach(others, thread => thread.Join());
        failures.Values.FirstOrDefault()?.Throw();
    }

    public T[] Map<T>(int count, Func<int, T> job)
    {
        var results = new T[count];
        For(count, index => results[index] = job(index));
        return results;
    }
}
