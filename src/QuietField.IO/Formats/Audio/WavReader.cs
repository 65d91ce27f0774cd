namespace QuietField.IO.Formats;

/// <summary>Reads WAV in its RIFF, RIFX, RF64 and Wave64 forms, as [sample, channel].</summary>
internal static class WavReader
{
    public const int Pcm = 1;
    public const int Float = 3;

    /// <summary>A chunk's name and size. In Wave64 these are a GUID that starts with the name, and 64 bits.</summary>
    private const int ChunkHeader = 8;
    private const int WideChunkHeader = 24;

    /// <summary>Up to this many bytes after the samples may be padding, or an ID3v1 tag.</summary>
    private const int LongestTrailer = 128;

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
            throw new UnreadableException("it is a RIFF file, but not a WAV");
        }

        WavFormat? format = null;
        ReadOnlyMemory<byte>? data = null;
        long? longSize = null;
        bool isUnfinished = false;
        bool isPiped = false;
        while (file.Left >= headerSize && (format is null || data is null))
        {
            string name = Name(file, isWide);
            long size = isWide ? (long)file.UInt64() - WideChunkHeader : file.UInt32();
            if (name == "data")
            {
                size = size == uint.MaxValue ? longSize ?? size : size;
                isUnfinished = size == 0 && file.Left > 0 && format is not null && !IsChunk(file.Ahead);
                isPiped = size is < 0 or >= SampleFormat.SmallestPlaceholder;
                size = isUnfinished || isPiped ? file.Left : size;
            }

            int start = file.Position;
            ReadOnlyMemory<byte> chunk = file.Take(size, name == "data" ? "the samples" : "a chunk");
            file.Skip(-size & (isWide ? 7 : 1));
            switch (name)
            {
                case "fmt ":
                    format = new(new(chunk, file.BigEndian));
                    break;
                case "data":
                    data = WithoutHeaders(chunk, bytes.AsSpan(0, start));
                    break;
                case "ds64" when chunk.Length >= 16:
                    longSize = (long)new ByteReader(chunk[8..], bigEndian: false).UInt64();
                    break;
            }
        }

        if (format is null || data is null)
        {
            throw new UnreadableException(
                $"it is cut short or damaged: it has no {(format is null ? "format" : "data")} chunk"
            );
        }

        List<string> notes = [];
        SampleFormat settled = format.Settle(data.Value.Span, notes);

        // With no length, the zero that pads an odd number of bytes would pass for an unsigned sample of -1.
        bool endsInPadding =
            isPiped && settled is { Size: 1, Channels: 1 } && data.Value.Span is [.., 0] && data.Value.Length % 2 == 0;
        Contents contents = settled.Read(endsInPadding ? data.Value[..^1] : data.Value);
        int samples = contents.Variables[0].Shape[0];
        if (isUnfinished)
        {
            notes.Add(
                "its header gives no length, as when a recorder is stopped short, so all "
                    + $"{samples} samples up to the file's end were read."
            );
        }
        else if (HasMoreSamples(file, bytes))
        {
            notes.Add(
                $"its header gives {samples} samples, and the {file.Left} bytes after those were left out. "
                    + "If they are sound too, mend it with: sox --ignore-length FILE out.wav"
            );
        }

        return contents with
        {
            Notes = notes,
        };
    }

    /// <summary>
    /// In a pipe, libsndfile cannot go back to mend its header, so it writes it again before the samples and after.
    /// </summary>
    private static ReadOnlyMemory<byte> WithoutHeaders(ReadOnlyMemory<byte> data, ReadOnlySpan<byte> header)
    {
        if (!IsWave64(header) || data.Length < header.Length || !IsWave64(data.Span))
        {
            return data;
        }

        data = data[header.Length..];
        return data.Length >= header.Length && IsWave64(data.Span[^header.Length..]) ? data[..^header.Length] : data;
    }

    /// <summary>Whether what is left is neither a chunk, with or without its padding, nor a tag, nor silence.</summary>
    private static bool HasMoreSamples(ByteReader file, byte[] bytes) =>
        file.Left > LongestTrailer
        && file.Ahead.ContainsAnyExcept((byte)0)
        && !file.Ahead.StartsWith("ID3"u8)
        && (Fits(file.Ahead) || !(IsNamed(file.Ahead) || IsNamed(bytes.AsSpan(file.Position - 1))));

    private static bool IsNamed(ReadOnlySpan<byte> bytes) => !bytes[..4].ContainsAnyExceptInRange((byte)' ', (byte)'z');

    private static bool IsWave64(ReadOnlySpan<byte> bytes) =>
        bytes.StartsWith("riff"u8) && bytes[4..] is [0x2E, 0x91, 0xCF, 0x11, ..];

    /// <summary>Whether another chunk starts here, with a name of letters and a size that fits.</summary>
    private static bool IsChunk(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= ChunkHeader
        && IsNamed(bytes)
        && System.Buffers.Binary.BinaryPrimitives.ReadUInt32LittleEndian(bytes[4..]) <= bytes.Length;

    private static string Name(ByteReader file, bool isWide) => file.Text(isWide ? 16 : 4, "a chunk's name")[..4];
}
