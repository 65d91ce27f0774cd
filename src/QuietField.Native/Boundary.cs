using System.Runtime.InteropServices;
using System.Text;
using QuietField.IO;

namespace QuietField.Native;

/// <summary>As <c>qf_code</c>.</summary>
internal enum Code
{
    Ok,
    BadInput,
    BadHandle,
    BadState,
    Cancelled,
    InputOutput,
    NoMemory,
    Callback,
    Internal,
}

/// <summary>A failure that has its own code.</summary>
internal sealed class BoundaryException(Code code, string message) : Exception(message)
{
    public Code Code => code;
}

/// <summary>Turns exceptions into codes, and moves text and bytes across.</summary>
internal static unsafe class Boundary
{
    /// <summary>Pinned, and left to the garbage collector, so that a thread that ends leaks nothing.</summary>
    [ThreadStatic]
    private static byte[]? _lastError;

    public static byte* LastError => Address(_lastError ??= Pinned(""));

    /// <summary>Runs the body of an exported function. No exception passes it.</summary>
    public static Code Run(Action body)
    {
        try
        {
            body();
            return Code.Ok;
        }
        catch (Exception failure)
        {
            return Fail(failure);
        }
    }

    /// <summary>Keeps a failure's message for this thread, and gives its code.</summary>
    public static Code Fail(Exception failure)
    {
        Code code = failure switch
        {
            BoundaryException own => own.Code,
            InputException or ArgumentException or InvalidDataException => Code.BadInput,
            ObjectDisposedException => Code.BadHandle,
            InvalidOperationException => Code.BadState,
            OperationCanceledException => Code.Cancelled,
            IOException or UnauthorizedAccessException => Code.InputOutput,
            OutOfMemoryException => Code.NoMemory,
            _ => Code.Internal,
        };
        _lastError = Pinned(
            code switch
            {
                Code.Internal => $"an internal fault, which is worth reporting: {failure}",
                Code.InputOutput when failure is not OutputException =>
                    $"A file cannot be written: {SystemErrors.Cause(failure)}.",
                Code.NoMemory => "This machine has too little memory for the job.",
                _ => failure.Message,
            }
        );
        return code;
    }

    /// <summary>Text with a 0 after it, which stays where it is for as long as it is kept.</summary>
    public static byte[] Pinned(string text)
    {
        byte[] bytes = GC.AllocateArray<byte>(Encoding.UTF8.GetByteCount(text) + 1, pinned: true);
        Encoding.UTF8.GetBytes(text, bytes);
        return bytes;
    }

    public static byte* Address(byte[] pinned) => (byte*)Marshal.UnsafeAddrOfPinnedArrayElement(pinned, 0);

    /// <summary>A pointer that must not be null.</summary>
    public static T* Given<T>(T* pointer, string name)
        where T : unmanaged => pointer is null ? throw new ArgumentException($"{name} is null.") : pointer;

    public static string Text(byte* text, string name) => Marshal.PtrToStringUTF8((nint)Given(text, name))!;

    public static string[] Texts(byte** texts, int count, string name)
    {
        Require.Within(count, 0, texts is null ? 0 : int.MaxValue, $"The number of {name}");
        string[] all = new string[count];
        for (int i = 0; i < count; i++)
        {
            all[i] = Text(texts[i], $"{name}[{i}]");
        }

        return all;
    }

    /// <summary>A copy with a 0 after it, for the caller to release.</summary>
    public static byte* HandOut(ReadOnlySpan<byte> bytes)
    {
        var copy = (byte*)NativeMemory.Alloc((nuint)bytes.Length + 1);
        bytes.CopyTo(new(copy, bytes.Length));
        copy[bytes.Length] = 0;
        return copy;
    }

    public static byte* HandOut(IEnumerable<string> lines) =>
        HandOut(Encoding.UTF8.GetBytes(string.Concat(lines.Select(line => line.ReplaceLineEndings(" ") + "\n"))));
}
