namespace QuietField.IO.Formats;

/// <summary>
/// libsndfile, and so SoX and Audacity, save sound as a MAT file of two variables. Its integers are PCM, as in a WAV.
/// </summary>
internal static class LibsndfileMat
{
    public const string Rate = "samplerate";
    public const string Samples = "wavedata";

    /// <summary>It gives the samples' matrix this many bytes more than it writes.</summary>
    public const int Overstated = 8;

    /// <summary>The samples, with full scale at 1.</summary>
    public static double[] Decode(NumberType type, ReadOnlySpan<byte> bytes, int count)
    {
        SampleCoding coding = type.Kind switch
        {
            'f' => SampleCoding.Float,
            'u' => SampleCoding.Unsigned,
            _ => SampleCoding.Signed,
        };
        return new SampleFormat(coding, type.Size, type.BigEndian, Channels: 1, Rate: 1).Decode(bytes, count);
    }
}
