using System.Buffers.Binary;
using System.Security.Cryptography;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// A saved controller: the bytes "QFSTATE\0", the format and the number of values as 32-bit integers, the values as doubles,
/// and the SHA-256 of all that. Everything is little-endian. docs/files.md says what the values are.
/// </summary>
internal static class StateFormat
{
    private const int Format = 1;
    private const int HeaderBytes = 16;

    private static ReadOnlySpan<byte> Magic => "QFSTATE\0"u8;

    public static void Save(Stream stream, Action<IState> sync)
    {
        var writer = new Writer();
        sync(writer);
        byte[] bytes = new byte[HeaderBytes + (8L * writer.Values.Count)];
        Magic.CopyTo(bytes);
        BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(8), Format);
        BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(12), writer.Values.Count);
        for (int i = 0; i < writer.Values.Count; i++)
        {
            BinaryPrimitives.WriteDoubleLittleEndian(bytes.AsSpan(HeaderBytes + (8 * i)), writer.Values[i]);
        }

        stream.Write(bytes);
        stream.Write(SHA256.HashData(bytes));
    }

    /// <summary>Restores a controller whose state starts with these named values. Nothing is touched unless the whole is sound.</summary>
    public static void Restore(Stream stream, (string Name, double Value)[] shape, Action<IState> sync)
    {
        byte[] start = new byte[HeaderBytes + (8 * shape.Length)];
        if (
            stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false) < start.Length
            || !start.AsSpan().StartsWith(Magic)
        )
        {
            throw new InvalidDataException("This is not a saved QuietField controller.");
        }

        if (BinaryPrimitives.ReadInt32LittleEndian(start.AsSpan(8)) is not Format and var format)
        {
            throw new InvalidDataException(
                $"The saved controller has format {format}, but this release reads up to format {Format}."
            );
        }

        foreach (var (index, (name, value)) in shape.Index())
        {
            if (
                BinaryPrimitives.ReadDoubleLittleEndian(start.AsSpan(HeaderBytes + (8 * index))) is var stored
                && stored != value
            )
            {
                throw new InvalidDataException(
                    FormattableString.Invariant($"The saved controller has {name} {stored}, but this one has {value}.")
                );
            }
        }

        var present = new Writer();
        sync(present);
        byte[] bytes = new byte[HeaderBytes + (8L * present.Values.Count) + SHA256.HashSizeInBytes];
        start.CopyTo(bytes, 0);
        stream.ReadAtLeast(bytes.AsSpan(start.Length), bytes.Length - start.Length, throwOnEndOfStream: false);
        if (
            !SHA256
                .HashData(bytes.AsSpan(..^SHA256.HashSizeInBytes))
                .AsSpan()
                .SequenceEqual(bytes.AsSpan(^SHA256.HashSizeInBytes..))
        )
        {
            throw new InvalidDataException(
                "The saved controller is cut short or damaged: its checksum does not match."
            );
        }

        sync(new Reader(bytes));
    }

    /// <summary>Spectra go as their correlations, which do not depend on the order of the bins.</summary>
    public static void SyncLags(this IState state, RealFft fft, Spectra spectra)
    {
        for (int entry = 0; entry < spectra.Entries; entry++)
        {
            state.Sync(fft.Inverse(spectra, entry));
            if (state.IsRestoring)
            {
                fft.Forward(spectra, entry);
            }
        }
    }

    public static void Sync(this IState state, History history)
    {
        long end = (long)state.Sync(history.End);
        SampleBlock samples = history.Latest(history.Capacity);
        for (int channel = 0; channel < samples.Channels; channel++)
        {
            state.Sync(samples[channel]);
        }

        history.Reset(end - history.Capacity);
        history.Append(samples);
    }

    private sealed class Writer : IState
    {
        public List<double> Values { get; } = [];

        public bool IsRestoring => false;

        public void Sync(Span<double> values) => Values.AddRange(values);
    }

    private sealed class Reader(byte[] bytes) : IState
    {
        private int _position = HeaderBytes;

        public bool IsRestoring => true;

        public void Sync(Span<double> values)
        {
            for (int i = 0; i < values.Length; i++, _position += 8)
            {
                values[i] = BinaryPrimitives.ReadDoubleLittleEndian(bytes.AsSpan(_position));
            }
        }
    }
}
