using System.Collections.Concurrent;

namespace QuietField.Native;

/// <summary>The objects that callers hold. A handle is a number that is never used again, and not an address.</summary>
internal static unsafe class Handles
{
    private static readonly ConcurrentDictionary<nint, object> Open = [];
    private static long _last;

    /// <summary>Makes an object, and writes its handle; or 0 if that fails.</summary>
    public static void Create(nint* handle, Func<object> create)
    {
        *Boundary.Given(handle, "The place for the handle") = 0;
        object made = create();
        *handle = (nint)Interlocked.Increment(ref _last);
        Open[*handle] = made;
    }

    /// <summary>It neither locks nor allocates, so an audio call may use it.</summary>
    public static T Get<T>(nint handle, string kind)
        where T : class =>
        Open.TryGetValue(handle, out object? found) && found is T wanted
            ? wanted
            : throw new BoundaryException(
                Code.BadHandle,
                found is null ? $"The {kind} is closed, or was never opened." : $"The handle is not that of a {kind}."
            );

    /// <summary>The object lives on for as long as a call is using it.</summary>
    public static void Close(nint handle)
    {
        object? closed = null;
        if (handle != 0 && !Open.TryRemove(handle, out closed))
        {
            throw new BoundaryException(Code.BadHandle, "The handle is closed already, or was never opened.");
        }

        // A study holds the lock on its folder, which cannot wait for the garbage collector.
        (closed as IO.Studies.Study)?.Dispose();
    }
}
