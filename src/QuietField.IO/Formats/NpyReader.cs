using System.Globalization;
using System.IO.Compression;
using System.Text.RegularExpressions;

namespace QuietField.IO.Formats;

/// <summary>Reads NumPy's NPY files and NPZ archives of them. Nothing is ever unpickled.</summary>
internal static partial class NpyReader
{
    private const int LongestHeader = 1 << 14;

    /// <summary>Deflate cannot shrink data by more than about a thousand times, so a larger claim is damage.</summary>
    public const int BestCompression = 1040;

    public static bool Fits(ReadOnlySpan<byte> bytes) => bytes is [0x93, ..] && bytes[1..].StartsWith("NUMPY"u8);

    public static Contents Read(byte[] bytes) => new([Describe("", bytes, bytes.Length, () => bytes)]);

    public static Contents ReadArchive(byte[] bytes)
    {
        // The archive is over memory, and stays open for the arrays that are decoded later.
        var archive = new ZipArchive(new MemoryStream(bytes, writable: false));
        ZipArchiveEntry[] entries =
        [
            .. archive.Entries.Where(entry => entry.FullName.EndsWith(".npy", StringComparison.Ordinal)),
        ];
        if (entries.Length is 0 or > FileLimits.Variables)
        {
            throw new UnreadableException(
                $"it is a zip archive with {entries.Length} NumPy arrays, "
                    + $"where from 1 to {FileLimits.Variables} are needed. A workbook must be saved as CSV"
            );
        }

        Variable Listed(ZipArchiveEntry entry)
        {
            byte[] start = Unpack(entry, Math.Clamp(entry.Length, 0, LongestHeader));
            return Describe(entry.FullName[..^4], start, entry.Length, () => UnpackWhole(entry, bytes.Length));
        }

        return new([.. entries.Select(Listed)]);
    }

    private static byte[] UnpackWhole(ZipArchiveEntry entry, long archiveBytes)
    {
        if (entry.Length > Math.Min(FileLimits.DataBytes, BestCompression * archiveBytes))
        {
            throw new UnreadableException(
                $"{entry.FullName} would unpack to {entry.Length} bytes, "
                    + $"and the limit is {FileLimits.DataBytes >> 20} MiB"
            );
        }

        byte[] whole = Unpack(entry, entry.Length);
        return System.IO.Hashing.Crc32.HashToUInt32(whole) == entry.Crc32
            ? whole
            : throw new UnreadableException($"{entry.FullName} is damaged: its checksum does not match");
    }

    private static byte[] Unpack(ZipArchiveEntry entry, long length)
    {
        using Stream stream = entry.Open();
        byte[] bytes = new byte[length];
        stream.ReadExactly(bytes);
        return bytes;
    }

    private static Variable Describe(string name, byte[] start, long length, Func<byte[]> whole)
    {
        var file = new ByteReader(start, bigEndian: false);
        ReadOnlySpan<byte> magic = file.Take(8, "the header").Span;
        long headerBytes = magic[6] == 1 ? file.UInt16() : file.UInt32();
        string header = Fits(magic) ? file.Text(headerBytes, "the header") : "";
        Match type = TypeField().Match(header);
        Match order = OrderField().Match(header);
        Match axes = ShapeField().Match(header);
        if (!type.Success || !order.Success || !axes.Success)
        {
            throw new UnreadableException("an array's header is damaged");
        }

        char kind = type.Groups["kind"].Value is [var letter] ? letter : 'V';
        int size = int.Parse("0" + type.Groups["size"].Value, CultureInfo.InvariantCulture);
        if (PartOf(kind, size, type.Groups["order"].Value == ">") is not { } number)
        {
            return Variable.Other(name, NameOf(kind));
        }

        long[] shape =
        [
            .. axes.Groups[1].Captures.Select(capture => long.Parse(capture.Value, CultureInfo.InvariantCulture)),
        ];
        int count = NumberType.Count(shape);
        int offset = file.Position;
        if ((long)count * size > length - offset)
        {
            throw new UnreadableException(
                $"it is cut short: an array of {string.Join(" × ", shape)} takes {(long)count * size} bytes, "
                    + $"but {length - offset} are there"
            );
        }

        int[] lengths = [.. shape.Select(axis => (int)axis)];
        long spare = length - offset - ((long)count * size);
        string note = $"the {spare} bytes after its array were left out. If they are more arrays, use numpy.savez.";
        return new(name, lengths, Decode) { Notes = spare > 0 ? [note] : [] };

        NumericArray Decode()
        {
            byte[] bytes = whole();
            double[] Part(int from) => number.DecodeRecords(bytes.AsSpan(Math.Min(bytes.Length, from)), count, size);
            double[] real = Part(offset);
            double[]? imaginary = kind == 'c' ? Part(offset + number.Size) : null;
            return order.Groups[1].Value == "True"
                ? NumericArray.FromColumns(name, lengths, real, imaginary)
                : new(name, lengths, real, imaginary);
        }
    }

    /// <summary>The type of a value, or of each part of a complex one; null if it is no number that is read.</summary>
    private static NumberType? PartOf(char kind, int size, bool bigEndian) =>
        (kind, size) switch
        {
            ('f', 2 or 4 or 8) or ('i' or 'u', 1 or 2 or 4 or 8) => new(kind, size, bigEndian),
            ('b', 1) => new('u', size, bigEndian),
            ('c', 8 or 16) => new('f', size / 2, bigEndian),
            _ => null,
        };

    private static string NameOf(char kind) =>
        kind switch
        {
            'O' => "pickled Python objects",
            'U' or 'S' => "text",
            'V' => "a table of records",
            'f' or 'c' => "extended-precision numbers",
            _ => "dates or times",
        };

    [GeneratedRegex("""['"]descr['"]\s*:\s*(\[|['"](?<order>[<>|=]?)(?<kind>[a-zA-Z])(?<size>[0-9]{0,6}))""")]
    private static partial Regex TypeField();

    [GeneratedRegex("""['"]fortran_order['"]\s*:\s*(True|False)""")]
    private static partial Regex OrderField();

    [GeneratedRegex("""['"]shape['"]\s*:\s*\((?:(?>\s*)((?>[0-9]{1,18}))L?(?>\s*)(?:,|(?=\))))*\s*\)""")]
    private static partial Regex ShapeField();
}
