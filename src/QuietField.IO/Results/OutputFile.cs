namespace QuietField.IO.Results;

/// <summary>A new file, whose every failure names it as the user knows it and gives the true cause.</summary>
internal sealed class OutputFile : Stream
{
    private const int BufferBytes = 1 << 16;

    private readonly string _name;
    private FileStream? _file;

    /// <summary>Creates the file, in a folder that exists.</summary>
    /// <param name="path">Where it is written, which may be a hidden place.</param>
    /// <param name="name">Where it will end up.</param>
    public OutputFile(string path, string name)
    {
        _name = name;
        Try(() => _file = new(path, FileMode.CreateNew, FileAccess.Write, FileShare.None, BufferBytes));
    }

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        try
        {
            _file!.Write(buffer);
        }
        catch (Exception failure) when (Explained(failure) is { } refusal)
        {
            throw refusal;
        }
    }

    public override void Flush() => Try(_file!.Flush);

    public void FlushToDisk() => Try(() => _file!.Flush(flushToDisk: true));

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    /// <summary>The refusal that a stream's failure to write stands for; null if it is none.</summary>
    public static OutputException? Explained(Exception failure, string name, string sequel = "") =>
        failure switch
        {
            // This is how .NET reports EFBIG.
            ArgumentOutOfRangeException => new(
                name,
                "it would pass the limit on a file's size (see ulimit -f)",
                sequel
            ),
            IOException or UnauthorizedAccessException => new(name, SystemErrors.Cause(failure), sequel),
            _ => null,
        };

    protected override void Dispose(bool disposing)
    {
        base.Dispose(disposing);
        Try(() => _file?.Dispose());
    }

    private OutputException? Explained(Exception failure) =>
        Explained(failure, _name, "Anything there before is kept.");

    private void Try(Action step)
    {
        try
        {
            step();
        }
        catch (Exception failure) when (Explained(failure) is { } refusal)
        {
            throw refusal;
        }
    }
}
