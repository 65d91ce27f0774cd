namespace QuietField.IO.Formats;

/// <summary>Reads WAV in its RIFF, RIFX, RF64 and Wave64 forms, as [sample, channel].</summary>
internal static class WavReader
{
    public const int Pcm = 1;
    public const int Float = 3;
    private const int ALaw = 6;
    private const int MuLaw = 7;
    private const int Extensible = 0xFFFE;

    /// <summary>A chunk's name and size. In Wave64 these are a GUID that starts with the name, and 64 bits.</summary>
    private const int ChunkHeader = 8;
    private const int WideChunkHeader = 24;

    public static bool Fits(ReadOnlySpan<byte> bytes) =>
        bytes.StartsWith("RIFF"u8)
        || bytes.StartsWith("RIFX"u8)
        || bytes.StartsWith("RF64"u8)
        || bytes.StartsWith("BW64"u8)
        || IsWave64(bytes);

    public static Contents Read(byte[] bytes)
    {
        bool isWide = IsWave64(bytes);
        int headerSize = isWide ? WideChunkHeader : ChunkHeader;
        var file = new ByteReader(bytes, bigEndian: bytes[3] == 'X');
        file.Take(headerSize, "the header");
        if (!Name(file, isWide).Equals("WAVE", StringComparison.OrdinalIgnoreCase))
        {
            throw new InvalidDataException("it is a RIFF file, but not a WAV");
        }

        SampleFormat? format = null;
        ReadOnlyMemory<byte>? data = null;
        long? longSize = null;
        bool isUnfinished = false;
        while (file.Left >= headerSize && (format is null || data is null))
        {
            string name = Name(file, isWide);
            long size = isWide ? (long)file.UInt64() - WideChunkHeader : file.UInt32();
            if (name == "data")
            {
                size = size == uint.MaxValue ? longSize ?? size : size;
                isUnfinished = size == 0 && file.Left > 0 && format is not null && !IsChunk(file.Ahead);
                size = isUnfinished || size is < 0 or >= SampleFormat.SmallestPlaceholder ? file.Left : size;
            }

            ReadOnlyMemory<byte> chunk = file.Take(size, name == "data" ? "the samples" : "a chunk");
            file.Skip(-size & (isWide ? 7 : 1));
            switch (name)
            {
                case "fmt ":
                    format = Format(new(chunk, file.BigEndian));
                    break;
                case "data":
                    data = chunk;
                    break;
                case "ds64" when chunk.Length >= 16:
                    longSize = (long)new ByteReader(chunk[8..], bigEndian: false).UInt64();
                    break;
            }
        }

        if (format is null || data is null)
        {
            throw new InvalidDataException(
                $"it is cut short or damaged: it has no {(format is null ? "format" : "data")} chunk"
            );
        }

        Contents contents = format.Read(data.Value);
        string note =
            "its header gives no length, as when a recorder is stopped short, so all "
            + $"{contents.Variables[0].Shape[0]} samples up to the file's end were read.";
        return contents with { Notes = isUnfinished ? [note] : [] };
    }

    private static bool IsWave64(ReadOnlySpan<byte> bytes) =>
        bytes.StartsWith("riff"u8) && bytes[4..] is [0x2E, 0x91, 0xCF, 0x11, ..];

    /// <summary>Whether another chunk starts here, with a name of letters and a size that fits.</summary>
    private static bool IsChunk(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= ChunkHeader
        && !bytes[..4].ContainsAnyExceptInRange((byte)' ', (byte)'z')
        && System.Buffers.Binary.BinaryPrimitives.ReadUInt32LittleEndian(bytes[4..]) <= bytes.Length;

    private static string Name(ByteReader file, bool isWide) => file.Text(isWide ? 16 : 4, "a chunk's name")[..4];

    private static SampleFormat Format(ByteReader chunk)
    {
        long tag = chunk.UInt16();
        int channels = chunk.UInt16();
        uint rate = chunk.UInt32();
        chunk.Skip(4);
        int frame = chunk.UInt16();
        int bits = chunk.UInt16();
        int size = frame / Math.Max(1, channels);
        if (tag == Extensible)
        {
            chunk.Take(8, "the extensible header");
            tag = chunk.UInt32();
        }

        SampleCoding coding = tag switch
        {
            Pcm => size == 1 ? SampleCoding.Unsigned : SampleCoding.Signed,
            Float => SampleCoding.Float,
            ALaw => SampleCoding.ALaw,
            MuLaw => SampleCoding.MuLaw,
            _ => throw new InvalidDataException(
                $"its samples are compressed (format 0x{tag:X4}). Save it as PCM or floating point"
            ),
        };
        var format = new SampleFormat(coding, size, chunk.BigEndian, channels, rate);
        return format.IsPossible && size * channels == frame && bits <= 8 * size
            ? format
            : throw new InvalidDataException(
                $"its header is damaged: {channels} channels of {bits} bits at {rate} Hz, in frames of {frame} bytes"
            );
    }
}
