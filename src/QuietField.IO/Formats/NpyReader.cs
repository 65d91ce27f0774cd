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
            throw new InvalidDataException(
                $"it is a zip archive with {entries.Length} NumPy arrays, where from 1 to {FileLimits.Variables} are needed. A workbook must be saved as CSV"
            );
        }

        return new([
            .. entries.Select(entry =>
                Describe(
                    entry.FullName[..^4],
                    Unpack(entry, Math.Clamp(entry.Length, 0, LongestHeader)),
                    entry.Length,
                    () =>
                    {
                        if (entry.Length > Math.Min(FileLimits.DataBytes, (long)BestCompression * bytes.Length))
                        {
                            throw new InvalidDataException(
                                $"{entry.FullName} would unpack to {entry.Length} bytes, and the limit is {FileLimits.DataBytes >> 20} MiB"
                            );
                        }

                        byte[] whole = Unpack(entry, entry.Length);
                        return System.IO.Hashing.Crc32.HashToUInt32(whole) == entry.Crc32
                            ? whole
                            : throw new InvalidDataException(
                                $"{entry.FullName} is damaged: its checksum does not match"
                            );
                    }
                )
            ),
        ]);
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
        string header = Fits(magic) ? file.Text(magic[6] == 1 ? file.UInt16() : file.UInt32(), "the header") : "";
        Match type = TypeField().Match(header),
            order = OrderField().Match(header),
            axes = ShapeField().Match(header);
        if (!type.Success || !order.Success || !axes.Success)
        {
            throw new InvalidDataException("an array's header is damaged");
        }

        char kind = type.Groups["kind"].Value is [var letter] ? letter : 'V';
        int size = type.Groups["size"].Value is []
                ? 0
                : int.Parse(type.Groups["size"].Value, CultureInfo.InvariantCulture),
            parts = kind == 'c' ? 2 : 1;
        if (
            !(
                kind switch
                {
                    'f' => size is 2 or 4 or 8,
                    'c' => size is 8 or 16,
                    'i' or 'u' or 'b' => size is 1 or 2 or 4 or 8,
                    _ => false,
                }
            )
        )
        {
            return Variable.Other(
                name,
                kind switch
                {
                    'O' => "pickled Python objects",
                    'U' or 'S' => "text",
                    'V' => "a table of records",
                    'f' or 'c' => "extended-precision numbers",
                    _ => "dates or times",
                }
            );
        }

        long[] shape =
        [
            .. axes.Groups[1].Captures.Select(capture => long.Parse(capture.Value, CultureInfo.InvariantCulture)),
        ];
        int count = NumberType.Count(shape),
            offset = file.Position;
        if ((long)count * size > length - offset)
        {
            throw new InvalidDataException(
                $"it is cut short: an array of {string.Join(" × ", shape)} takes {(long)count * size} bytes, but {length - offset} are there"
            );
        }

        int[] lengths = [.. shape.Select(axis => (int)axis)];
        var number = new NumberType(
            kind is 'c' ? 'f'
                : kind is 'b' ? 'u'
                : kind,
            size / parts,
            type.Groups["order"].Value == ">"
        );
        return new(name, lengths, () =>
        {
            byte[] bytes = whole();
            double[] Part(int part) =>
                number.Decode(bytes.AsSpan(Math.Min(bytes.Length, offset + (part * number.Size))), count, parts);
            return order.Groups[1].Value == "True"
                ? NumericArray.FromColumns(name, lengths, Part(0), parts == 2 ? Part(1) : null)
                : new(name, lengths, Part(0), parts == 2 ? Part(1) : null);
        });
    }

    [GeneratedRegex("""['"]descr['"]\s*:\s*(\[|['"](?<order>[<>|=]?)(?<kind>[a-zA-Z])(?<size>[0-9]{0,6}))""")]
    private static partial Regex TypeField();

    [GeneratedRegex("""['"]fortran_order['"]\s*:\s*(True|False)""")]
    private static partial Regex OrderField();

    [GeneratedRegex("""['"]shape['"]\s*:\s*\((?:(?>\s*)((?>[0-9]{1,18}))L?(?>\s*)(?:,|(?=\))))*\s*\)""")]
    private static partial Regex ShapeField();
}
