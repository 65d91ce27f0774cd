using System.Buffers.Binary;

namespace QuietField.IO.Formats;

/// <summary>A binary number type: <c>i</c>, <c>u</c> or <c>f</c>, and its size in bytes.</summary>
internal readonly record struct NumberType(char Kind, int Size, bool BigEndian)
{
    /// <summary>How many of an integer's bits hold its value. The others are padding.</summary>
    public int Bits { get; init; } = 8 * Size;

    /// <summary>How many bits of padding lie below those.</summary>
    public int BitOffset { get; init; }

    /// <summary>The number of values in an array of this shape, or a refusal before any memory is taken.</summary>
    public static int Count(IReadOnlyList<long> shape)
    {
        if (shape.Count > FileLimits.Axes || shape.Any(length => length is < 0 or > int.MaxValue))
        {
            throw new UnreadableException(
                $"an array has an impossible shape, {string.Join(" × ", shape.Take(FileLimits.Axes))}"
            );
        }

        double count = shape.Contains(0) ? 0 : shape.Aggregate(1.0, (product, length) => product * length);
        return count <= FileLimits.Values
            ? (int)count
            : throw new UnreadableException(
                $"an array of {string.Join(" × ", shape)} has more than the limit of {FileLimits.Values} values"
            );
    }

    /// <summary>Decodes numbers that follow one another.</summary>
    public double[] Decode(ReadOnlySpan<byte> bytes, int count) => DecodeRecords(bytes, count, Size);

    /// <summary>Decodes the number at the start of each record of some bytes.</summary>
    public double[] DecodeRecords(ReadOnlySpan<byte> bytes, int count, int recordBytes)
    {
        double[] values = new double[count];
        Span<byte> word = stackalloc byte[8];
        word.Clear();
        int unused = 64 - Bits;
        for (int i = 0; i < count; i++)
        {
            bytes.Slice(i * recordBytes, Size).CopyTo(word);
            if (BigEndian)
            {
                word[..Size].Reverse();
            }

            ulong bits = BinaryPrimitives.ReadUInt64LittleEndian(word);
            values[i] = (Kind, Size) switch
            {
                ('f', 8) => BitConverter.UInt64BitsToDouble(bits),
                ('f', 4) => BitConverter.UInt32BitsToSingle((uint)bits),
                ('f', _) => (double)BitConverter.UInt16BitsToHalf((ushort)bits),
                ('u', _) => (double)(bits >> BitOffset << unused >> unused),
                _ => (long)(bits >> BitOffset << unused) >> unused,
            };
        }

        return values;
    }
}
