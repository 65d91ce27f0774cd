namespace QuietField.IO.Formats;

/// <summary>Reads WAV in its RIFF, RIFX and RF64 forms, as [sample, channel]. Integer samples are scaled so that full scale is 1.</summary>
internal static class WavReader
{
    private const int Pcm = 1;
    private const int Float = 3;
    private const int ALaw = 6;
    private const int MuLaw = 7;
    private const int Extensible = 0xFFFE;

    public static bool Fits(ReadOnlySpan<byte> bytes) =>
        bytes.StartsWith("RIFF"u8)
        || bytes.StartsWith("RIFX"u8)
        || bytes.StartsWith("RF64"u8)
        || bytes.StartsWith("BW64"u8);

    public static Contents Read(byte[] bytes)
    {
        var file = new ByteReader(bytes, bigEndian: bytes[3] == 'X');
        if (file.Text(12, "the header")[8..] != "WAVE")
        {
            throw new InvalidDataException("it is a RIFF file, but not a WAV");
        }

        ReadOnlyMemory<byte>? format = null,
            data = null;
        long? longSize = null;
        while (file.Left >= 8 && (format is null || data is null))
        {
            string id = file.Text(4, "a chunk's name");
            long size = file.UInt32();

            // A program that wrote to a pipe could not go back to fill in the size.
            size = id == "data" && size == uint.MaxValue ? longSize ?? file.Left : size;
            ReadOnlyMemory<byte> chunk = file.Take(size, id == "data" ? "the samples" : "a chunk");
            file.Skip(size % 2);
            (format, data) = (id == "fmt " ? chunk : format, id == "data" ? chunk : data);
            longSize =
                id == "ds64" && chunk.Length >= 16
                    ? System.Buffers.Binary.BinaryPrimitives.ReadInt64LittleEndian(chunk.Span[8..])
                    : longSize;
        }

        return format is { } header && data is { } samples
            ? Read(new ByteReader(header, file.BigEndian), samples)
            : throw new InvalidDataException(
                $"it is cut short or damaged: it has no {(format is null ? "format" : "data")} chunk"
            );
    }

    private static Contents Read(ByteReader format, ReadOnlyMemory<byte> data)
    {
        long coding = format.UInt16();
        int channels = format.UInt16();
        double rate = format.UInt32();
        format.Skip(4);
        int frame = format.UInt16(),
            bits = format.UInt16(),
            size = frame / Math.Max(1, channels);
        if (coding == Extensible)
        {
            format.Take(8, "the extensible header");
            coding = format.UInt32();
        }

        if (coding is not (Pcm or Float or ALaw or MuLaw))
        {
            throw new InvalidDataException(
                $"its samples are compressed (format 0x{coding:X4}). Save it as PCM or floating point"
            );
        }

        if (
            rate == 0
            || channels == 0
            || size * channels != frame
            || bits > 8 * size
            || !(
                coding switch
                {
                    Pcm => size is >= 1 and <= 8,
                    Float => size is 4 or 8,
                    _ => size == 1,
                }
            )
        )
        {
            throw new InvalidDataException(
                $"its header is damaged: {channels} channels of {bits} bits at {rate} Hz, in frames of {frame} bytes"
            );
        }

        int[] shape = [data.Length / frame, channels];
        int count = NumberType.Count([shape[0], shape[1]]);
        var type = new NumberType(
            coding == Float ? 'f'
                : size == 1 ? 'u'
                : 'i',
            size,
            format.BigEndian
        );
        NumericArray Decode()
        {
            double[] values = type.Decode(data.Span, count);
            double scale = Math.Pow(2, 1 - (8 * size));
            foreach (ref double value in values.AsSpan(0, coding == Float ? 0 : count))
            {
                value =
                    coding == Pcm
                        ? (size == 1 ? value - 128 : value) * scale
                        : Expand((int)value, coding == ALaw) / 32768.0;
            }

            return new("", shape, values);
        }

        return new([new("", shape, Decode)]) { SampleRate = rate, TimeAxis = 0 };
    }

    /// <summary>ITU-T G.711.</summary>
    private static int Expand(int code, bool aLaw)
    {
        code ^= aLaw ? 0xD5 : 0xFF;
        int step = code & 15,
            segment = (code >> 4) & 7;
        int size =
            !aLaw ? (((step << 3) + 132) << segment) - 132
            : segment == 0 ? (step << 4) + 8
            : ((step << 4) + 264) << (segment - 1);
        return code >= 128 ? -size : size;
    }
}
