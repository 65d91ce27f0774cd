using System.Numerics;

namespace QuietField.IO.Formats;

/// <summary>The header of one FLAC frame (RFC 9639, section 9.1). A rate or a depth of 0 is the stream's.</summary>
/// <param name="Length">The samples in each channel.</param>
/// <param name="Layout">The code for the channels.</param>
/// <param name="Rate">In hertz.</param>
/// <param name="Depth">The bits in a sample.</param>
/// <param name="Number">The frame's number, or that of its first sample.</param>
/// <param name="CountsSamples">Whether it is the latter.</param>
internal sealed record FlacFrame(int Length, int Layout, int Rate, int Depth, long Number, bool CountsSamples)
{
    // The codes for two channels of which one is stored as their difference. Lower codes count plain channels.
    private const int LeftAndSide = 8;
    private const int SideAndRight = 9;
    private const int MidAndSide = 10;

    private const int SaveOrRestore = 0x7FFC;
    private const int Reserved = -1;

    private static readonly int[] Depths = [0, 8, 12, Reserved, 16, 20, 24, 32];
    private static readonly int[] Rates =
    [
        0,
        88200,
        176400,
        192000,
        8000,
        16000,
        22050,
        24000,
        32000,
        44100,
        48000,
        96000,
    ];
    private static readonly Checksum HeaderChecksum = new(0x07, 8);
    private static readonly Checksum FrameChecksum = new(0x8005, 16);

    public int Channels => Layout < LeftAndSide ? Layout + 1 : 2;

    /// <summary>The header that starts here; null if the bits cannot be one.</summary>
    public static FlacFrame? ReadHeader(BitReader bits, byte[] bytes)
    {
        int start = bits.Position;
        long sync = bits.Unsigned(15);
        bool countsSamples = bits.Unsigned(1) == 1;
        int lengthCode = (int)bits.Unsigned(4);
        int rateCode = (int)bits.Unsigned(4);
        int layout = (int)bits.Unsigned(4);
        int depth = Depths[bits.Unsigned(3)];
        long spare = bits.Unsigned(1);
        long number = ReadNumber(bits);
        int length = lengthCode switch
        {
            0 => Reserved,
            1 => 192,
            <= 5 => 144 << lengthCode,
            6 => (int)bits.Unsigned(8) + 1,
            7 => (int)bits.Unsigned(16) + 1,
            _ => 1 << lengthCode,
        };
        int rate = rateCode switch
        {
            12 => 1000 * (int)bits.Unsigned(8),
            13 => (int)bits.Unsigned(16),
            14 => 10 * (int)bits.Unsigned(16),
            15 => Reserved,
            _ => Rates[rateCode],
        };
        bool isWhole = HeaderChecksum.Of(bytes.AsSpan(start..bits.Position)) == bits.Unsigned(8);
        bool isKnown = length != Reserved && rate != Reserved && depth != Reserved && layout <= MidAndSide;
        return sync == SaveOrRestore && spare == 0 && isWhole && isKnown
            ? new(length, layout, rate, depth, number, countsSamples)
            : null;
    }

    /// <summary>The interleaved samples of the frame that started at some byte; null if it is damaged.</summary>
    public int[]? ReadSamples(BitReader bits, byte[] bytes, int start, int depth)
    {
        long[][] channels = new long[Channels][];
        for (int channel = 0; channel < Channels; channel++)
        {
            // A difference takes one bit more.
            bool isSide = (Layout, channel) is (LeftAndSide or MidAndSide, 1) or (SideAndRight, 0);
            if (FlacSubframe.Read(bits, Length, isSide ? depth + 1 : depth) is not { } samples)
            {
                return null;
            }

            channels[channel] = samples;
        }

        if (bits.RestOfByte() != 0 || FrameChecksum.Of(bytes.AsSpan(start..bits.Position)) != bits.Unsigned(16))
        {
            return null;
        }

        if (Layout >= LeftAndSide)
        {
            RestoreLeftAndRight(channels[0], channels[1]);
        }

        int[] interleaved = new int[Length * Channels];
        for (int i = 0; i < interleaved.Length; i++)
        {
            long sample = channels[i % Channels][i / Channels];
            if (sample >> (depth - 1) is not (0 or -1))
            {
                return null;
            }

            interleaved[i] = (int)sample;
        }

        return interleaved;
    }

    /// <summary>A number coded as UTF-8 codes a character: the first byte's leading ones count the bytes.</summary>
    private static long ReadNumber(BitReader bits)
    {
        long first = bits.Unsigned(8);
        int ones = BitOperations.LeadingZeroCount(~((uint)first << 24));
        long number = first & (0xFF >> ones);
        for (int i = 1; i < ones; i++)
        {
            number = (number << 6) | (bits.Unsigned(8) & 0x3F);
        }

        return number;
    }

    private void RestoreLeftAndRight(long[] first, long[] second)
    {
        for (int i = 0; i < first.Length; i++)
        {
            switch (Layout)
            {
                case LeftAndSide:
                    second[i] = first[i] - second[i];
                    break;
                case SideAndRight:
                    first[i] += second[i];
                    break;
                default:
                    // The mean lost its lowest bit, which is the same as the difference's.
                    long sum = (first[i] << 1) | (second[i] & 1);
                    first[i] = (sum + second[i]) >> 1;
                    second[i] = (sum - second[i]) >> 1;
                    break;
            }
        }
    }

    /// <summary>A cyclic redundancy check of some bits, with the highest first.</summary>
    private sealed class Checksum(int polynomial, int width)
    {
        private readonly int[] _table = [.. Enumerable.Range(0, 256).Select(value => OfByte(value, polynomial, width))];

        public int Of(ReadOnlySpan<byte> bytes)
        {
            int sum = 0;
            foreach (byte value in bytes)
            {
                sum = ((sum << 8) ^ _table[(sum >> (width - 8)) ^ value]) & ((1 << width) - 1);
            }

            return sum;
        }

        private static int OfByte(int value, int polynomial, int width)
        {
            int sum = value << (width - 8);
            for (int bit = 0; bit < 8; bit++)
            {
                sum = (sum >> (width - 1) & 1) == 0 ? sum << 1 : (sum << 1) ^ polynomial;
            }

            return sum;
        }
    }
}
