using System.Security.Cryptography;
using System.Text;
using QuietField.Broadband.Common;
using static System.FormattableString;

namespace QuietField.Broadband.State;

/// <summary>
/// A saved controller's bytes: "QFSTATE\0", the format and the body's length in words of 8 bytes as 32-bit integers,
/// the body, and the SHA-256 of all that. Everything is little-endian. docs/files.md describes the body.
/// </summary>
internal static class StateFormat
{
    /// <summary>Fields under this name must be the same in the state and in the controller that takes it.</summary>
    public const string ShapePrefix = "shape.";

    private const int Format = 3;
    private const int Word = sizeof(double);

    /// <summary>
    /// The body is read in pieces, so that a damaged length takes no more memory than the stream holds.
    /// </summary>
    private const int Piece = 1 << 16;

    private static ReadOnlySpan<byte> Magic => "QFSTATE\0"u8;

    public static void Write(Stream stream, IReadOnlyDictionary<string, double[]> fields)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write(Magic);
        writer.Write(Format);
        writer.Write(fields.Sum(field => 1 + WordsFor(field.Key.Length) + field.Value.Length));
        foreach (var (name, values) in fields)
        {
            writer.Write(name.Length);
            writer.Write(values.Length);
            writer.Write(Encoding.ASCII.GetBytes(name.PadRight(Word * WordsFor(name.Length), '\0')));
            Array.ForEach(values, writer.Write);
        }

        writer.Write(SHA256.HashData(bytes.GetBuffer().AsSpan(0, (int)bytes.Length)));
        bytes.WriteTo(stream);
    }

    /// <summary>
    /// Reads one state of any format so far, and no byte beyond it, as the fields of the present format.
    /// </summary>
    public static OrderedDictionary<string, double[]> Read(Stream stream)
    {
        using var bytes = new MemoryStream();
        using var reader = new BinaryReader(bytes);
        bool isWhole = Copy(stream, bytes, Magic.Length + Word);
        if (!isWhole || !bytes.GetBuffer().AsSpan().StartsWith(Magic))
        {
            throw new InvalidDataException("This is not a saved QuietField controller.");
        }

        bytes.Position = Magic.Length;
        int format = reader.ReadInt32();
        long words = reader.ReadUInt32();
        if (format is < 1 or > Format)
        {
            throw new InvalidDataException(
                $"The saved controller has format {format}, but this release reads up to format {Format}."
            );
        }

        long start = bytes.Position;
        long end = start + (Word * words);
        if (
            !Copy(stream, bytes, (Word * words) + SHA256.HashSizeInBytes)
            || !IsSealed(bytes.GetBuffer().AsSpan(0, (int)bytes.Length))
        )
        {
            throw new InvalidDataException(
                "The saved controller is cut short or damaged: its checksum does not match."
            );
        }

        bytes.SetLength(end);
        bytes.Position = start;
        OrderedDictionary<string, double[]> fields =
            format == 1 ? Format1.Migrate(Values(reader, words)) : Fields(reader);
        return format < Format ? Format2.Migrate(fields) : fields;
    }

    /// <summary>Refuses a stored state that a controller with the present one cannot take.</summary>
    public static void CheckFit(
        IReadOnlyDictionary<string, double[]> stored,
        IReadOnlyDictionary<string, double[]> present
    )
    {
        foreach (var (name, own) in present)
        {
            double[]? theirs = stored.GetValueOrDefault(name);
            if (name.StartsWith(ShapePrefix, StringComparison.Ordinal))
            {
                // A feature that came after the state was saved was off in it.
                double value = theirs?.FirstOrDefault() ?? 0;
                string label = name[ShapePrefix.Length..].Replace('_', ' ');
                if (value != own[0])
                {
                    throw new InvalidDataException(
                        Invariant($"The saved controller has {label} {value}, but this one has {own[0]}.")
                    );
                }
            }
            else if (theirs is not null && theirs.Length != own.Length && !SavedSignals.HasAnyLength(name))
            {
                throw new InvalidDataException(
                    $"The saved controller has {theirs.Length} values of {name}, but this one has {own.Length}."
                );
            }
        }
    }

    public static InvalidDataException Malformed() => new("The saved controller is damaged: its parts do not add up.");

    private static int WordsFor(int bytes) => (bytes + Word - 1) / Word;

    private static bool IsSealed(ReadOnlySpan<byte> bytes) =>
        bytes.EndsWith(SHA256.HashData(bytes[..^SHA256.HashSizeInBytes]));

    /// <summary>Appends some bytes of a stream, and says whether it had them.</summary>
    private static bool Copy(Stream from, MemoryStream to, long count)
    {
        byte[] piece = new byte[Piece];
        while (count > 0 && to.Length + count < Array.MaxLength)
        {
            int read = from.Read(piece, 0, (int)Math.Min(Piece, count));
            if (read == 0)
            {
                break;
            }

            to.Write(piece, 0, read);
            count -= read;
        }

        return count == 0;
    }

    private static double[] Values(BinaryReader reader, long count) =>
        count >= 0 && count <= (reader.BaseStream.Length - reader.BaseStream.Position) / Word
            ? [.. Enumerable.Range(0, (int)count).Select(_ => reader.ReadDouble())]
            : throw Malformed();

    private static OrderedDictionary<string, double[]> Fields(BinaryReader reader)
    {
        OrderedDictionary<string, double[]> fields = [];
        while (reader.BaseStream.Position < reader.BaseStream.Length)
        {
            int nameLength = reader.ReadInt32();
            int count = reader.ReadInt32();
            if (nameLength <= 0 || nameLength > reader.BaseStream.Length - reader.BaseStream.Position)
            {
                throw Malformed();
            }

            string name = Encoding.ASCII.GetString(reader.ReadBytes(Word * WordsFor(nameLength)), 0, nameLength);
            fields[name] = Values(reader, count);
        }

        return fields;
    }
}
