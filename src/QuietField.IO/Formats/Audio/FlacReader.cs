using System.Buffers.Binary;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads FLAC (RFC 9639) as [sample, channel], scaled so that full scale is 1. It takes and refuses the streams that
/// the reference decoder does, with two exceptions: a tag after the last frame is passed over, and a missing frame
/// is refused, not filled with silence.
/// </summary>
internal sealed class FlacReader
{
    private readonly byte[] _bytes;
    private readonly BitReader _bits;
    private readonly FlacStream _stream;
    private readonly List<int[]> _frames = [];
    private long _samples;

    /// <summary>The number that the next frame should have; null at the first, which may have any.</summary>
    private long? _expected;

    private FlacReader(byte[] bytes)
    {
        _bytes = bytes;
        var file = new ByteReader(bytes, bigEndian: true);
        file.Take(TagBytes(bytes), "the header");
        FlacStream? described = null;
        if (file.Ahead.StartsWith("fLaC"u8))
        {
            file.Skip(4);
            described = FlacStream.Read(file);
        }

        _bits = new(bytes, file.Position);
        _stream = described ?? StreamOf(FlacFrame.ReadHeader(new(bytes, file.Position), bytes));
    }

    /// <summary>A stream that was cut out of a longer one starts with a frame.</summary>
    public static bool Fits(ReadOnlySpan<byte> bytes) =>
        bytes[Math.Min(TagBytes(bytes), bytes.Length)..].StartsWith("fLaC"u8) || IsFrame(bytes);

    public static Contents Read(byte[] bytes) => new FlacReader(bytes).ReadFrames();

    /// <summary>The size of an ID3 tag that some programs put first. It is given in four bytes of seven bits.</summary>
    private static int TagBytes(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= 10 && bytes.StartsWith("ID3"u8)
            ? 10 + bytes[6..10].ToArray().Aggregate(0, (size, part) => (size << 7) | (part & 0x7F))
            : 0;

    private static bool IsFrame(ReadOnlySpan<byte> bytes) => bytes is [0xFF, 0xF8 or 0xF9, ..];

    private static FlacStream StreamOf(FlacFrame? first) =>
        first is { Depth: > 0 }
            ? new(first.Rate, first.Channels, first.Depth)
            : throw new UnreadableException("it is damaged: it does not describe its stream");

    private Contents ReadFrames()
    {
        long promised = _stream.Promised;
        NumberType.Count([promised, _stream.Channels]);
        while (!IsAtEnd())
        {
            ReadFrame();
        }

        if (_stream.Rate == 0)
        {
            throw new UnreadableException("its header is damaged: it gives no sample rate");
        }

        if (_stream.Signature is { } signature && !signature.AsSpan().SequenceEqual(Signature()))
        {
            throw new UnreadableException("it is damaged: its samples do not match their MD5 signature");
        }

        string note = $"its header gives {promised} samples, but it holds {_samples}, which were all read.";
        int[] shape = [(int)_samples, _stream.Channels];
        return new([new("", shape, () => new("", shape, Scaled()))])
        {
            SampleRate = _stream.Rate,
            TimeAxis = 0,
            Notes = promised > 0 && _samples > promised ? [note] : [],
        };
    }

    private bool IsAtEnd()
    {
        ReadOnlySpan<byte> rest = _bytes.AsSpan(_bits.Position);
        return _stream.Promised > 0
            ? _samples >= _stream.Promised && !Fits(rest)
            : rest.IsEmpty || rest.StartsWith("TAG"u8);
    }

    private void ReadFrame()
    {
        int start = _bits.Position;
        FlacFrame frame = FlacFrame.ReadHeader(_bits, _bytes) ?? throw Damaged();
        bool fitsStream =
            frame.Channels == _stream.Channels
            && (frame.Depth == 0 || frame.Depth == _stream.Depth)
            && (frame.Rate == 0 || frame.Rate == _stream.Rate);
        int[] samples = (fitsStream ? frame.ReadSamples(_bits, _bytes, start, _stream.Depth) : null) ?? throw Damaged();

        // Early encoders number uneven frames by their first sample, and do not say so.
        bool followsBySample = _stream.HasUnevenFrames && frame.Number == _samples;
        if (frame.Number > _expected && !followsBySample)
        {
            throw Damaged();
        }

        _expected = frame.Number + (frame.CountsSamples ? frame.Length : 1);
        NumberType.Count([_samples + frame.Length, _stream.Channels]);
        _frames.Add(samples);
        _samples += frame.Length;
    }

    /// <summary>The MD5 of the samples, each in the fewest whole bytes and little-endian.</summary>
    private byte[] Signature()
    {
        int size = (_stream.Depth + 7) / 8;
        var hash = new Md5();
        foreach (int[] frame in _frames)
        {
            byte[] bytes = new byte[(frame.Length * size) + sizeof(int)];
            for (int i = 0; i < frame.Length; i++)
            {
                BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(i * size), frame[i]);
            }

            hash.Append(bytes.AsSpan(0, frame.Length * size));
        }

        return hash.Finish();
    }

    private double[] Scaled()
    {
        double[] values = new double[_samples * _stream.Channels];
        double fullScale = Math.Pow(2, _stream.Depth - 1);
        int at = 0;
        foreach (int sample in _frames.SelectMany(frame => frame))
        {
            values[at++] = sample / fullScale;
        }

        return values;
    }

    private UnreadableException Damaged() => new($"it is damaged after sample {_samples}");
}
