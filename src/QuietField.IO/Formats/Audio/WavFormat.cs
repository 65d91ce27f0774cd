namespace QuietField.IO.Formats;

/// <summary>
/// Reads a WAV file's format chunk. It gives a sample's size three times over, as bits, in the size of a frame and in
/// the bytes per second, and writers do not always make them agree.
/// </summary>
internal sealed class WavFormat
{
    private const int ALaw = 6;
    private const int MuLaw = 7;
    private const int Extensible = 0xFFFE;

    private readonly SampleFormat _stated;
    private readonly int _bits;

    /// <summary>How many of those an extensible header says are used; 0 if it does not say.</summary>
    private readonly int _validBits;
    private readonly int _frameBytes;
    private readonly uint _bytesPerSecond;
    private readonly bool _isExtensible;
    private readonly bool _isAmbisonic;

    public WavFormat(ByteReader chunk)
    {
        long tag = chunk.UInt16();
        int channels = chunk.UInt16();
        uint rate = chunk.UInt32();
        _bytesPerSecond = chunk.UInt32();
        _frameBytes = chunk.UInt16();
        _bits = chunk.UInt16();
        _isExtensible = tag == Extensible;
        if (_isExtensible)
        {
            chunk.Take(2, "the extensible header");
            _validBits = chunk.UInt16();
            chunk.Take(4, "the channel mask");
            tag = chunk.UInt32();
            _isAmbisonic = chunk.Ahead.StartsWith(AmbisonicMark);
        }

        SampleCoding coding = tag switch
        {
            WavReader.Pcm => SampleCoding.Signed,
            WavReader.Float => SampleCoding.Float,
            ALaw => SampleCoding.ALaw,
            MuLaw => SampleCoding.MuLaw,
            _ => throw new UnreadableException(
                $"its samples are compressed (format 0x{tag:X4}). Save it as PCM or floating point"
            ),
        };
        _stated = new(coding, (_bits + 7) / 8, chunk.BigEndian, channels, rate);
    }

    /// <summary>What follows the coding in the GUID of B-format.</summary>
    private static ReadOnlySpan<byte> AmbisonicMark => [0x21, 0x07, 0xD3, 0x11];

    /// <summary>The format that the header and the samples bear out together.</summary>
    public SampleFormat Settle(ReadOnlySpan<byte> data, List<string> notes)
    {
        if (_isAmbisonic)
        {
            notes.Add("its channels are Ambisonic B-format, not microphones. Each was read as one all the same.");
        }

        int packedFrame = _stated.Size * _stated.Channels;
        if (_frameBytes == packedFrame)
        {
            bool hasSpareBytes = _stated.Coding == SampleCoding.Signed && _validBits > 0 && _validBits <= _bits - 8;
            return hasSpareBytes ? Padded(data, _validBits, notes) : WithSize(_stated.Size);
        }

        if (_bytesPerSecond == _stated.Rate * packedFrame)
        {
            SampleFormat packed = WithSize(_stated.Size);
            notes.Add(
                $"its header gives frames of {_frameBytes} bytes, but its bits and its bytes per second both give "
                    + $"{packedFrame}, so it was read with {packedFrame}."
            );
            return packed;
        }

        bool isPadded = _frameBytes > packedFrame && packedFrame > 0 && _frameBytes % _stated.Channels == 0;
        return isPadded && _stated.Coding == SampleCoding.Signed ? Padded(data, _bits, notes) : throw Damaged();
    }

    /// <summary>
    /// Integers with spare bytes. These should be the low ones, but arecord leaves the high ones spare, and only the
    /// samples show which it is.
    /// </summary>
    private SampleFormat Padded(ReadOnlySpan<byte> data, int bits, List<string> notes)
    {
        SampleFormat format = WithSize(_frameBytes / _stated.Channels);
        int count = NumberType.Count([data.Length / format.Size]);
        double[] words = new NumberType('i', format.Size, format.BigEndian).Decode(data, count);
        double range = Math.Pow(2, bits);
        double lowestStep = Math.Pow(2, 8 * (format.Size - ((bits + 7) / 8)));
        bool fitsHighEnd = words.All(word => word % lowestStep == 0);
        bool fitsLowEnd = words.All(word => word >= -range / 2 && word < range) && words.Any(word => word != 0);

        // Samples that fit both are either very quiet or arecord's, and that writes no extensible header.
        if (fitsLowEnd && !(fitsHighEnd && _isExtensible))
        {
            notes.Add(
                $"its {bits} bits stand in the low end of {format.Size} bytes, as arecord writes them, "
                    + "and were read from there."
            );
            return format with { LowBits = bits };
        }

        return _isExtensible || fitsHighEnd ? format : throw Damaged();
    }

    private SampleFormat WithSize(int size)
    {
        SampleFormat format = _stated with
        {
            Size = size,
            Coding = _stated.Coding == SampleCoding.Signed && size == 1 ? SampleCoding.Unsigned : _stated.Coding,
        };
        return format.IsPossible ? format : throw Damaged();
    }

    private UnreadableException Damaged() =>
        new(
            $"its header is damaged: {_stated.Channels} channels of {_bits} bits at {_stated.Rate} Hz, "
                + $"in frames of {_frameBytes} bytes"
        );
}
