using QuietField.Signals;

namespace QuietField.IO.Formats;

/// <summary>Writes WAV with 32-bit floating-point samples, or 16-bit ones for a browser.</summary>
internal static class WavWriter
{
    /// <summary>The most channels for which a frame's size fits the header.</summary>
    public const int MostChannels = ushort.MaxValue / sizeof(float);

    private const int FormatBytes = 18;

    /// <summary>
    /// What the RIFF size counts beside the samples: "WAVE", the format and fact chunks, and the data's header.
    /// </summary>
    private const int HeaderBytes = 4 + (8 + FormatBytes) + (8 + 4) + 8;

    public static void Write(
        Stream stream,
        SampleBlock samples,
        double sampleRate,
        double gain = 1,
        bool sixteenBits = false
    )
    {
        int size = sixteenBits ? 2 : 4;
        int frame = size * samples.Channels;
        uint bytes = checked((uint)((long)frame * samples.Count));
        uint rate = (uint)Math.Round(sampleRate);
        using var writer = new BinaryWriter(stream, System.Text.Encoding.ASCII, leaveOpen: true);
        writer.Write("RIFF"u8);
        writer.Write(checked(bytes + HeaderBytes));
        writer.Write("WAVEfmt "u8);
        writer.Write(FormatBytes);
        writer.Write((ushort)(sixteenBits ? WavReader.Pcm : WavReader.Float));
        writer.Write((ushort)samples.Channels);
        writer.Write(rate);
        writer.Write(unchecked(rate * (uint)frame));
        writer.Write(checked((ushort)frame));
        writer.Write((ushort)(8 * size));
        writer.Write((ushort)0);
        writer.Write("fact"u8);
        writer.Write(4);
        writer.Write(samples.Count);
        writer.Write("data"u8);
        writer.Write(bytes);
        for (long i = 0; i < (long)samples.Count * samples.Channels; i++)
        {
            double value = gain * samples[(int)(i % samples.Channels)][(int)(i / samples.Channels)];
            if (sixteenBits)
            {
                writer.Write((short)Math.Round(Math.Clamp(value, -1, 1) * short.MaxValue));
            }
            else
            {
                writer.Write((float)Math.Clamp(value, float.MinValue, float.MaxValue));
            }
        }
    }
}
