namespace QuietField.Tests.Support;

internal static class Allocation
{
    /// <summary>
    /// This thread's allocated bytes, for a test that expects no more. A background collection that another test sets
    /// off counts the unused part of this thread's allocation buffer as allocated, so a full collection first takes
    /// that buffer away.
    /// </summary>
    public static long Baseline()
    {
        GC.Collect();
        return GC.GetAllocatedBytesForCurrentThread();
    }
}
