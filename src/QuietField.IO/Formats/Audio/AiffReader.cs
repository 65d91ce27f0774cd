using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>Reads AIFF and uncompressed AIFF-C, as [sample, channel].</summary>
internal static class AiffReader
{
    /// <summary>The sample rate is an 80-bit float: this bias of the exponent, and 63 bits after the point.</summary>
    private const int ExponentBias = 16383 + 63;

    public static bool Fits(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= 12 && bytes.StartsWith("FORM"u8) && bytes[8..].StartsWith("AIF"u8);

    public static Contents Read(byte[] bytes)
    {
        var file = new ByteReader(bytes, bigEndian: true);
        bool namesCoding = file.Text(12, "the header").EndsWith('C');
        (SampleFormat Format, long Frames)? common = null;
        ReadOnlyMemory<byte>? data = null;
        bool isPiped = false;
        bool isInBlocks = false;
        while (file.Left >= 8 && (common is null || data is null))
        {
            string name = file.Text(4, "a chunk's name");
            long size = file.UInt32();

            // In a pipe, ffmpeg leaves the size at 0.
            if (name == "SSND" && size is 0 or >= SampleFormat.SmallestPlaceholder)
            {
                isPiped = true;
                size = file.Left;
            }

            var chunk = new ByteReader(file.Take(size, name == "SSND" ? "the samples" : "a chunk"), bigEndian: true);
            file.Skip(size % 2);
            if (name == "COMM")
            {
                common = Common(chunk, namesCoding);
            }
            else if (name == "SSND")
            {
                long offset = chunk.UInt32();
                isInBlocks = chunk.UInt32() > 0;
                chunk.Take(offset, "the padding before the samples");
                data = chunk.Take(chunk.Left, "the samples");
            }
        }

        if (common is not var (format, frames) || data is not { } samples)
        {
            throw new UnreadableException(
                $"it is cut short or damaged: it has no {(common is null ? "format" : "data")} chunk"
            );
        }

        long length = isPiped ? samples.Length : frames * format.Size * format.Channels;
        Contents contents = format.Read(new ByteReader(samples, bigEndian: true).Take(length, "the samples"));

        // One byte may be padding.
        long spare = (samples.Length - length - 1) / (format.Size * format.Channels);
        string note = $"its header gives {frames} samples, and the {spare} or so that follow them were left out.";
        return contents with { Notes = spare > 0 && !isInBlocks ? [note] : [] };
    }

    private static (SampleFormat Format, long Frames) Common(ByteReader chunk, bool namesCoding)
    {
        int channels = chunk.UInt16();
        long frames = chunk.UInt32();
        int bits = chunk.UInt16();
        int exponent = chunk.UInt16();
        double rate = Math.ScaleB(chunk.UInt64(), exponent - ExponentBias);
        string name = namesCoding ? chunk.Text(4, "the coding's name") : "NONE";
        var integers = new SampleFormat(SampleCoding.Signed, (bits + 7) / 8, BigEndian: true, channels, rate);
        SampleFormat format = name.ToLowerInvariant() switch
        {
            "none" or "twos" => integers,
            "sowt" => integers with { BigEndian = false },
            "in24" => integers with { Size = 3 },
            "in32" => integers with { Size = 4 },
            "42ni" or "42n1" => integers with { Size = 3, BigEndian = false },
            "23ni" => integers with { Size = 4, BigEndian = false },
            "raw " => integers with { Coding = SampleCoding.Unsigned },
            "fl32" => integers with { Coding = SampleCoding.Float, Size = 4 },
            "fl64" => integers with { Coding = SampleCoding.Float, Size = 8 },
            "alaw" => integers with { Coding = SampleCoding.ALaw, Size = 1 },
            "ulaw" => integers with { Coding = SampleCoding.MuLaw, Size = 1 },
            _ => throw new UnreadableException(
                $"its samples are compressed (as {Words.Quote(name)}). Save it as PCM or floating point"
            ),
        };
        return format.IsPossible
            ? (format, frames)
            : throw new UnreadableException(
                $"its header is damaged: {channels} channels of {bits} bits at {Words.Number(rate)} Hz"
            );
    }
}
