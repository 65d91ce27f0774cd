using System.Numerics;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads FLAC (RFC 9639) as [sample, channel], scaled so that full scale is 1. Each frame's checksum and place in the
/// sequence are checked, so a damaged or missing frame is refused.
/// </summary>
internal sealed class FlacReader
{
    private const int StreamInfoBytes = 34;
    private const int FrameSync = 0x7FFC;
    private const int ChecksumPolynomial = 0x8005;

    // The codes for two channels of which one is stored as their difference. Lower codes count plain channels.
    private const int LeftAndSide = 8;
    private const int SideAndRight = 9;
    private const int MidAndSide = 10;

    /// <summary>The bits in a sample for each code in a frame's header; code 0 refers to the stream's.</summary>
    private static readonly int[] Depths = [0, 8, 12, -1, 16, 20, 24, 32];
    private static readonly ushort[] ChecksumTable = [.. Enumerable.Range(0, 256).Select(ChecksumOfByte)];

    private readonly byte[] _bytes;
    private readonly BitReader _bits;
    private readonly int _rate;
    private readonly int _channels;
    private readonly int _depth;

    /// <summary>The samples in each channel; 0 where the encoder wrote to a pipe and could not say.</summary>
    private readonly long _promised;
    private readonly List<int[]> _frames = [];
    private long _samples;

    private FlacReader(byte[] bytes)
    {
        var file = new ByteReader(bytes, bigEndian: true);
        file.Take(TagBytes(bytes) + 4, "the header");
        int infoStart = file.Position + 4;
        for (bool isLast = false; !isLast; )
        {
            uint header = file.UInt32();
            isLast = header >> 31 == 1;
            if (file.Position == infoStart && (header & int.MaxValue) != StreamInfoBytes)
            {
                throw new InvalidDataException("it is damaged: it does not start with a description of its stream");
            }

            file.Take(header & 0xFFFFFF, "a block of metadata");
        }

        // The smallest and largest sizes of blocks and frames come first, and a decoder needs none of them.
        var info = new BitReader(bytes, infoStart + 10);
        _rate = (int)info.Unsigned(20);
        _channels = (int)info.Unsigned(3) + 1;
        _depth = (int)info.Unsigned(5) + 1;
        _promised = info.Unsigned(36);
        _bytes = bytes;
        _bits = new(bytes, file.Position);
    }

    public static bool Fits(ReadOnlySpan<byte> bytes) =>
        bytes[Math.Min(TagBytes(bytes), bytes.Length)..].StartsWith("fLaC"u8);

    public static Contents Read(byte[] bytes) => new FlacReader(bytes).ReadFrames();

    /// <summary>The size of an ID3 tag that some programs put first. It is given in four bytes of seven bits.</summary>
    private static int TagBytes(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= 10 && bytes.StartsWith("ID3"u8)
            ? 10 + bytes[6..10].ToArray().Aggregate(0, (size, part) => (size << 7) | (part & 0x7F))
            : 0;

    private static ushort ChecksumOfByte(int value)
    {
        int sum = value << 8;
        for (int bit = 0; bit < 8; bit++)
        {
            sum = (sum & 0x8000) == 0 ? sum << 1 : (sum << 1) ^ ChecksumPolynomial;
        }

        return (ushort)sum;
    }

    private static ushort Checksum(ReadOnlySpan<byte> bytes)
    {
        ushort sum = 0;
        foreach (byte value in bytes)
        {
            sum = (ushort)((sum << 8) ^ ChecksumTable[(sum >> 8) ^ value]);
        }

        return sum;
    }

    private static void RestoreLeftAndRight(int layout, long[] first, long[] second)
    {
        for (int i = 0; i < first.Length; i++)
        {
            switch (layout)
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

    private Contents ReadFrames()
    {
        NumberType.Count([_promised, _channels]);
        while (_promised > 0 ? _samples < _promised : !IsAtEnd())
        {
            ReadFrame();
        }

        if (_rate == 0 || (_promised > 0 && _samples != _promised) || IsAtFrame())
        {
            throw new InvalidDataException($"its header is damaged: it promises {_promised} samples at {_rate} Hz");
        }

        int[] shape = [(int)_samples, _channels];
        return new([new("", shape, () => new("", shape, Scaled()))]) { SampleRate = _rate, TimeAxis = 0 };
    }

    private bool IsAtEnd() => _bits.Position == _bytes.Length || _bytes.AsSpan(_bits.Position).StartsWith("TAG"u8);

    private bool IsAtFrame() => _bytes.AsSpan(_bits.Position) is [0xFF, 0xF8 or 0xF9, ..];

    private double[] Scaled()
    {
        double[] values = new double[_samples * _channels];
        double fullScale = Math.Pow(2, _depth - 1);
        int at = 0;
        foreach (int sample in _frames.SelectMany(frame => frame))
        {
            values[at++] = sample / fullScale;
        }

        return values;
    }

    private void ReadFrame()
    {
        int start = _bits.Position;
        var (length, layout) = ReadFrameHeader();
        NumberType.Count([_samples + length, _channels]);
        long[][] channels = new long[_channels][];
        for (int channel = 0; channel < _channels; channel++)
        {
            // A difference takes one bit more.
            bool isSide = (layout, channel) is (LeftAndSide or MidAndSide, 1) or (SideAndRight, 0);
            channels[channel] = FlacSubframe.Read(_bits, length, isSide ? _depth + 1 : _depth) ?? throw Damaged();
        }

        _bits.SkipToByte();
        if (Checksum(_bytes.AsSpan(start.._bits.Position)) != _bits.Unsigned(16))
        {
            throw Damaged();
        }

        if (layout >= LeftAndSide)
        {
            RestoreLeftAndRight(layout, channels[0], channels[1]);
        }

        int[] interleaved = new int[length * _channels];
        for (int i = 0; i < interleaved.Length; i++)
        {
            interleaved[i] = (int)channels[i % _channels][i / _channels];
        }

        _frames.Add(interleaved);
        _samples += length;
    }

    private (int Length, int Layout) ReadFrameHeader()
    {
        long sync = _bits.Unsigned(15);
        bool countsSamples = _bits.Unsigned(1) == 1;
        int lengthCode = (int)_bits.Unsigned(4);
        int rateCode = (int)_bits.Unsigned(4);
        int layout = (int)_bits.Unsigned(4);
        int depth = Depths[_bits.Unsigned(4) >> 1];
        long number = ReadFrameNumber();
        int length = lengthCode switch
        {
            0 => throw Damaged(),
            1 => 192,
            <= 5 => 144 << lengthCode,
            6 => (int)_bits.Unsigned(8) + 1,
            7 => (int)_bits.Unsigned(16) + 1,
            _ => 1 << lengthCode,
        };

        // An unusual rate is spelled out, and the header's own checksum follows. The frame's checksum covers both.
        int rateBits = rateCode switch
        {
            12 => 8,
            13 or 14 => 16,
            _ => 0,
        };
        _bits.Unsigned(rateBits + 8);
        bool fitsStream =
            sync == FrameSync
            && layout <= MidAndSide
            && (layout < LeftAndSide ? layout + 1 : 2) == _channels
            && (depth == 0 || depth == _depth)
            && number == (countsSamples ? _samples : _frames.Count);
        return fitsStream ? (length, layout) : throw Damaged();
    }

    /// <summary>A number coded as UTF-8 codes a character: the first byte's leading ones count the bytes.</summary>
    private long ReadFrameNumber()
    {
        long first = _bits.Unsigned(8);
        int ones = BitOperations.LeadingZeroCount(~((uint)first << 24));
        long number = first & (0xFF >> ones);
        for (int i = 1; i < ones; i++)
        {
            number = (number << 6) | (_bits.Unsigned(8) & 0x3F);
        }

        return number;
    }

    private InvalidDataException Damaged() => new($"it is damaged after sample {_samples}");
}
