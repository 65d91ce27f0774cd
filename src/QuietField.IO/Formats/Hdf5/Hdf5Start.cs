namespace QuietField.IO.Formats;

/// <summary>Finds where HDF5 starts in a file, after any block of its writer's own.</summary>
internal static class Hdf5Start
{
    /// <summary>Such a block has this many bytes times a power of two. PureHDF looks no further than this.</summary>
    private const int SmallestUserBlock = 512;

    /// <summary>Where the superblock lies; null if there is none.</summary>
    public static int? Find(ReadOnlySpan<byte> bytes)
    {
        for (int start = 0; start < bytes.Length; start = Math.Max(SmallestUserBlock, 2 * start))
        {
            if (bytes[start..] is [0x89, (byte)'H', (byte)'D', (byte)'F', (byte)'\r', (byte)'\n', ..])
            {
                return start;
            }
        }

        return null;
    }

    /// <summary>The file with a superblock at its start, and everything at the address that this gives it.</summary>
    public static MemoryStream Open(byte[] bytes)
    {
        int start = Find(bytes)!.Value;
        long stated = BaseAddress(bytes.AsMemory(start));

        // A block that was put before a finished file is not counted in its addresses.
        int origin = start - (int)Math.Clamp(stated, 0, start);
        if (start - origin is 0 or SmallestUserBlock)
        {
            return new(bytes, origin, bytes.Length - origin, writable: false);
        }

        byte[] copy = bytes[origin..];
        bytes.AsSpan(start, Math.Min(SmallestUserBlock, bytes.Length - start)).CopyTo(copy);
        return new(copy, writable: false);
    }

    /// <summary>The superblock's version decides where it has the base address, and the size of an address.</summary>
    private static long BaseAddress(ReadOnlyMemory<byte> superblock)
    {
        const int VersionAt = 8;
        const int ShortestSuperblock = 36;
        ReadOnlySpan<byte> head = new ByteReader(superblock, bigEndian: false)
            .Take(ShortestSuperblock, "the header")
            .Span;
        var (at, sizeAt) = head[VersionAt] switch
        {
            0 => (24, 13),
            1 => (28, 13),
            _ => (12, 9),
        };
        int size = Math.Clamp((int)head[sizeAt], 1, sizeof(long));
        return (long)new NumberType('u', size, BigEndian: false).Decode(head[at..], 1)[0];
    }
}
