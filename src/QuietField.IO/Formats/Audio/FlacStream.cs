namespace QuietField.IO.Formats;

/// <summary>What a FLAC file says of its whole stream.</summary>
/// <param name="Rate">In hertz.</param>
/// <param name="Channels">How many there are.</param>
/// <param name="Depth">The bits in a sample.</param>
internal sealed record FlacStream(int Rate, int Channels, int Depth)
{
    private const int InfoBytes = 34;
    private const int SignatureBytes = 16;

    /// <summary>The samples in each channel; 0 where the encoder wrote to a pipe and could not say.</summary>
    public long Promised { get; private init; }

    /// <summary>The MD5 of the samples; null if it was not filled in.</summary>
    public byte[]? Signature { get; private init; }

    /// <summary>
    /// Whether frames differ in length. Early encoders then number them by sample, and do not say so.
    /// </summary>
    public bool HasUnevenFrames { get; private init; }

    /// <summary>Reads the blocks of metadata; null if none of them describes the stream.</summary>
    public static FlacStream? Read(ByteReader file)
    {
        FlacStream? stream = null;
        for (bool isLast = false; !isLast; )
        {
            uint header = file.UInt32();
            isLast = header >> 31 == 1;
            ReadOnlyMemory<byte> block = file.Take(header & 0xFFFFFF, "a block of metadata");
            if ((header >> 24 & 0x7F) == 0)
            {
                stream =
                    stream is null && block.Length >= InfoBytes
                        ? Described(block[..InfoBytes].ToArray())
                        : throw new UnreadableException("it is damaged: it does not describe its stream just once");
            }
        }

        return stream;
    }

    private static FlacStream Described(byte[] block)
    {
        var bits = new BitReader(block, 0);
        long shortestFrame = bits.Unsigned(16);
        long longestFrame = bits.Unsigned(16);

        // The frames' sizes in bytes, which a decoder does not need.
        bits.Unsigned(48);
        byte[] signature = block[^SignatureBytes..];
        return new((int)bits.Unsigned(20), (int)bits.Unsigned(3) + 1, (int)bits.Unsigned(5) + 1)
        {
            Promised = bits.Unsigned(36),
            Signature = signature.AsSpan().ContainsAnyExcept((byte)0) ? signature : null,
            HasUnevenFrames = shortestFrame != longestFrame,
        };
    }
}
