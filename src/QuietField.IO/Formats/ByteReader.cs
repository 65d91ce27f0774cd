using System.Buffers.Binary;
using System.Text;

namespace QuietField.IO.Formats;

/// <summary>Walks through a file's bytes, and refuses any size that the bytes left do not bear out.</summary>
internal sealed class ByteReader(ReadOnlyMemory<byte> bytes, bool bigEndian)
{
    public bool BigEndian => bigEndian;

    public int Position { get; private set; }

    public int Left => bytes.Length - Position;

    public ReadOnlyMemory<byte> Take(long count, string what)
    {
        if (count < 0 || count > Left)
        {
            throw new InvalidDataException(
                $"it is cut short or damaged: {what} should take {count} bytes, but {Left} are left"
            );
        }

        Position += (int)count;
        return bytes.Slice(Position - (int)count, (int)count);
    }

    /// <summary>Skips padding, which the last item of a file may lack.</summary>
    public void Skip(long count) => Position += (int)Math.Min(count, Left);

    public ushort UInt16() =>
        bigEndian
            ? BinaryPrimitives.ReadUInt16BigEndian(Take(2, "a header").Span)
            : BinaryPrimitives.ReadUInt16LittleEndian(Take(2, "a header").Span);

    public uint UInt32() =>
        bigEndian
            ? BinaryPrimitives.ReadUInt32BigEndian(Take(4, "a header").Span)
            : BinaryPrimitives.ReadUInt32LittleEndian(Take(4, "a header").Span);

    public string Text(long count, string what) => Encoding.Latin1.GetString(Take(count, what).Span);
}
