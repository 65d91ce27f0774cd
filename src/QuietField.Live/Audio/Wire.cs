using System.Runtime.InteropServices;
using System.Text;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>What the front tells the audio process.</summary>
internal enum Order : byte
{
    /// <summary>A block has been read, so another may be sent.</summary>
    Next,
    Play,
    Stop,
    Start,
    SetAudible,
    SetFrozen,
    SetLimit,
    SetFeedback,
    Peek,
    Finish,
}

/// <summary>What the audio process tells the front.</summary>
internal enum Notice : byte
{
    /// <summary>During set-up: asks for A at a frequency.</summary>
    Radiation,

    /// <summary>Likewise for the error weight.</summary>
    ErrorWeight,
    Refused,
    Ready,
    Block,
    Started,
    View,
    Failed,
    Finished,
}

/// <summary>
/// One end of the pipes between the two processes. Both run the same build, so values go as they lie in memory, and
/// plain values and spans go without allocating. A read throws <see cref="EndOfStreamException"/> once the other end
/// has gone.
/// </summary>
internal sealed class Wire(Stream input, Stream output) : IDisposable
{
    /// <summary>What a pipe holds on Linux.</summary>
    private const int BufferBytes = 1 << 16;

    private readonly BufferedStream _input = new(input, BufferBytes);
    private readonly BufferedStream _output = new(output, BufferBytes);

    /// <summary>Held for the whole of a message.</summary>
    public Lock Sending { get; } = new();

    public void Write<T>(T value)
        where T : unmanaged => WriteAll(new ReadOnlySpan<T>(in value));

    public void WriteAll<T>(ReadOnlySpan<T> values)
        where T : unmanaged => _output.Write(MemoryMarshal.AsBytes(values));

    public void WriteArray<T>(ReadOnlySpan<T> values)
        where T : unmanaged
    {
        Write(values.Length);
        WriteAll(values);
    }

    public void WriteText(string text) => WriteArray<byte>(Encoding.UTF8.GetBytes(text));

    public void WritePaths(Responses paths)
    {
        WriteAll([paths.Outputs, paths.Inputs, paths.Taps]);
        WriteAll<double>(paths.Values);
    }

    public void Flush() => _output.Flush();

    public T Read<T>()
        where T : unmanaged
    {
        T value = default;
        ReadAll(new Span<T>(ref value));
        return value;
    }

    public void ReadAll<T>(Span<T> values)
        where T : unmanaged => _input.ReadExactly(MemoryMarshal.AsBytes(values));

    public T[] ReadArray<T>()
        where T : unmanaged
    {
        var values = new T[Read<int>()];
        ReadAll<T>(values);
        return values;
    }

    public string ReadText() => Encoding.UTF8.GetString(ReadArray<byte>());

    public Responses ReadPaths()
    {
        var paths = new Responses(Read<int>(), Read<int>(), Read<int>());
        ReadAll<double>(paths.Values);
        return paths;
    }

    /// <summary>Tells the other end that nothing more will come.</summary>
    public void Dispose() => output.Dispose();
}
