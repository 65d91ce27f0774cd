namespace QuietField.IO.Formats;

/// <summary>How an uncompressed sound file stores a sample.</summary>
internal enum SampleCoding
{
    Signed,
    Unsigned,
    Float,
    ALaw,
    MuLaw,
}

/// <summary>The samples of a WAV, Wave64 or AIFF file. <paramref name="Size"/> is one sample's, in bytes.</summary>
internal sealed record SampleFormat(SampleCoding Coding, int Size, bool BigEndian, int Channels, double Rate)
{
    /// <summary>
    /// A program that writes to a pipe cannot go back to fill in the size, so it claims about 2 or 4 GiB. SoX's claim
    /// in AIFF is the smallest, a little under 0x7F000000.
    /// </summary>
    public const long SmallestPlaceholder = 0x7E000000;

    /// <summary>
    /// The bits of a signed sample that stand in the low end of its bytes; null if they fill them from the top.
    /// </summary>
    public int? LowBits { get; init; }

    public bool IsPossible =>
        Rate > 0
        && double.IsFinite(Rate)
        && Channels > 0
        && Coding switch
        {
            SampleCoding.Signed or SampleCoding.Unsigned => Size is >= 1 and <= 8,
            SampleCoding.Float => Size is 4 or 8,
            _ => Size == 1,
        };

    /// <summary>Interleaved samples as [sample, channel]. Integers are scaled so that full scale is 1.</summary>
    public Contents Read(ReadOnlyMemory<byte> data)
    {
        int[] shape = [data.Length / (Size * Channels), Channels];
        int count = NumberType.Count([shape[0], shape[1]]);
        return new([new("", shape, () => new("", shape, Decode(data.Span, count)))])
        {
            SampleRate = Rate,
            TimeAxis = 0,
        };
    }

    /// <summary>ITU-T G.711, to 16 bits.</summary>
    private static int Expand(int code, bool aLaw)
    {
        code ^= aLaw ? 0xD5 : 0xFF;
        int step = code & 15;
        int segment = (code >> 4) & 7;
        int size = (aLaw, segment) switch
        {
            (false, _) => (((step << 3) + 132) << segment) - 132,
            (true, 0) => (step << 4) + 8,
            (true, _) => ((step << 4) + 264) << (segment - 1),
        };
        return code >= 128 ? -size : size;
    }

    /// <summary>The samples one after another, with full scale at 1.</summary>
    public double[] Decode(ReadOnlySpan<byte> data, int count)
    {
        char kind = Coding switch
        {
            SampleCoding.Float => 'f',
            SampleCoding.Signed => 'i',
            _ => 'u',
        };
        int bits = LowBits ?? (8 * Size);
        double[] values = new NumberType(kind, Size, BigEndian) { Bits = bits }.Decode(data, count);
        double fullScale = Math.Pow(2, bits - 1);
        foreach (ref double value in values.AsSpan())
        {
            value = Coding switch
            {
                SampleCoding.Float => value,
                SampleCoding.Signed => value / fullScale,
                SampleCoding.Unsigned => (value / fullScale) - 1,
                _ => Expand((int)value, Coding == SampleCoding.ALaw) / 32768.0,
            };
        }

        return values;
    }
}
