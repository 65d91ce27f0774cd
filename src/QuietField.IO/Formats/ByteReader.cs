using System.Buffers.Binary;
using System.Text;

namespace QuietField.IO.Formats;

/// <summary>Walks through a file's bytes, and refuses any size that the bytes left do not bear out.</summary>
internal sealed class ByteReader(ReadOnlyMemory<byte> bytes, bool bigEndian)
{
    public bool BigEndian => bigEndian;

    public int Position { get; private set; }

    public int Left => bytes.Length - Position;

    /// <summary>The bytes that are left, without taking them.</summary>
    public ReadOnlySpan<byte> Ahead => bytes.Span[Position..];

    public ReadOnlyMemory<byte> Take(long count, string what)
    {
        if (count < 0 || count > Left)
        {
            throw new UnreadableException(
                $"it is cut short or damaged: {what} should take {count} bytes, but {Left} are left"
            );
        }

        Position += (int)count;
        return bytes.Slice(Position - (int)count, (int)count);
    }

    /// <summary>Skips padding, which the last item of a file may lack.</summary>
    public void Skip(long count) => Position += (int)Math.Min(count, Left);

    public ushort UInt16() =>
        bigEndian ? BinaryPrimitives.ReadUInt16BigEndian(Field(2)) : BinaryPrimitives.ReadUInt16LittleEndian(Field(2));

    public uint UInt32() =>
        bigEndian ? BinaryPrimitives.ReadUInt32BigEndian(Field(4)) : BinaryPrimitives.ReadUInt32LittleEndian(Field(4));

    public ulong UInt64() =>
        bigEndian ? BinaryPrimitives.ReadUInt64BigEndian(Field(8)) : BinaryPrimitives.ReadUInt64LittleEndian(Field(8));

    public string Text(long count, string what) => Encoding.Latin1.GetString(Take(count, what).Span);

    /// <summary>The next line of text, one character to a byte, without its line end.</summary>
    public string Line()
    {
        int end = Ahead.IndexOfAny((byte)'\r', (byte)'\n');
        string line = Text(end < 0 ? Left : end, "a line");
        Skip(Ahead.StartsWith("\r\n"u8) ? 2 : 1);
        return line;
    }

    private ReadOnlySpan<byte> Field(int size) => Take(size, "a header").Span;
}
