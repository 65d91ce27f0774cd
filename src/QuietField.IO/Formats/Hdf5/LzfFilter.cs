using PureHDF.Filters;

namespace QuietField.IO.Formats;

/// <summary>
/// Unpacks LZF, the quick compression that comes with h5py: runs of plain bytes, and copies of earlier ones.
/// </summary>
internal sealed class LzfFilter : IH5Filter
{
    /// <summary>Its number in the HDF Group's register of filters.</summary>
    public const ushort Id = 32000;

    /// <summary>A command's top three bits are 0 for plain bytes, and else give a copy's length.</summary>
    private const int LengthShift = 5;
    private const int LowBits = (1 << LengthShift) - 1;

    /// <summary>At this length, the next byte adds to it.</summary>
    private const int LongCopy = 7;
    private const int ShortestCopy = 2;

    public ushort FilterId => Id;

    public string Name => "lzf";

    public Memory<byte> Filter(FilterInfo info)
    {
        var packed = new ByteReader(info.Buffer, bigEndian: false);
        int Next() => packed.Take(1, "a chunk").Span[0];
        List<byte> plain = [];
        while (packed.Left > 0)
        {
            int command = Next();
            int length = command >> LengthShift;
            if (length == 0)
            {
                plain.AddRange(packed.Take(command + 1, "a chunk").Span);
                continue;
            }

            length += ShortestCopy + (length == LongCopy ? Next() : 0);
            int distance = ((command & LowBits) << 8) + Next() + 1;
            if (distance > plain.Count || plain.Count > FileLimits.DataBytes)
            {
                throw new UnreadableException("a chunk that is packed with LZF is damaged");
            }

            for (int i = 0; i < length; i++)
            {
                plain.Add(plain[^distance]);
            }
        }

        return plain.ToArray();
    }

    public uint[] GetParameters(uint[] chunkDimensions, uint typeSize, Dictionary<string, object>? options) => [];
}
