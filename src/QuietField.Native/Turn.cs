namespace QuietField.Native;

/// <summary>Refuses a second thread, where two at once would spoil a controller. It never waits.</summary>
internal sealed class Turn
{
    private int _isTaken;

    public Taken Take() =>
        Interlocked.Exchange(ref _isTaken, 1) == 0
            ? new(this)
            : throw new InvalidOperationException("Another thread is using this controller.");

    /// <summary>Ends the turn when it is disposed of.</summary>
    internal readonly struct Taken(Turn turn) : IDisposable
    {
        public void Dispose() => Volatile.Write(ref turn._isTaken, 0);
    }
}
