namespace QuietField.Live;

/// <summary>Runs a session's sums while it goes on reading.</summary>
internal static class Background
{
    /// <summary>On a thread of its own, so that it never waits for a place in the pool.</summary>
    public static Task<T> Run<T>(Func<T> work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
}
