using System.IO.Compression;
using System.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads MATLAB's MAT format 5 (saved with -v6 or -v7). Structs and cells are opened, and their contents named as in
/// MATLAB.
/// </summary>
internal sealed class Mat5Reader(bool isSound)
{
    private const int HeaderBytes = 128;

    /// <summary>In bytes; MATLAB's own limit is 63 letters.</summary>
    private const int LongestName = 200;

    private static readonly Dictionary<int, (char Kind, int Size)> Types = new()
    {
        [1] = ('i', 1),
        [2] = ('u', 1),
        [3] = ('i', 2),
        [4] = ('u', 2),
        [5] = ('i', 4),
        [6] = ('u', 4),
        [7] = ('f', 4),
        [9] = ('f', 8),
        [12] = ('i', 8),
        [13] = ('u', 8),
    };

    private readonly List<Variable> _variables = [];
    private long _unpacked;

    public static bool Fits(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= HeaderBytes
        && bytes[124..HeaderBytes] is [0, 1, (byte)'I', (byte)'M'] or [1, 0, (byte)'M', (byte)'I'];

    public static Contents Read(byte[] bytes)
    {
        var reader = new Mat5Reader(isSound: bytes.AsSpan(0, HeaderBytes).IndexOf("libsndfile"u8) >= 0);
        var file = new ByteReader(bytes.AsMemory(HeaderBytes), bigEndian: bytes[126] == 'M');
        while (file.Left > 0)
        {
            var element = Element(file);
            if (element.Type == MatType.Compressed)
            {
                element = Element(new(reader.Inflate(element.Data, file.BigEndian), file.BigEndian));
            }

            reader.ReadMatrix(element, file.BigEndian, null, 0);
        }

        return new(reader._variables);
    }

    private static (int Type, ReadOnlyMemory<byte> Data) Element(ByteReader reader)
    {
        // An element of up to four bytes packs its size into the upper half of its tag.
        uint tag = reader.UInt32();
        bool isSmall = tag > ushort.MaxValue;
        long size = isSmall ? tag >> 16 : reader.UInt32();
        if (tag == MatType.Matrix && size > reader.Left && size <= reader.Left + LibsndfileMat.Overstated)
        {
            // The matrix's own parts still show if it is cut short.
            size = reader.Left;
        }

        ReadOnlyMemory<byte> data = reader.Take(size, "an element");
        if (tag != MatType.Compressed)
        {
            reader.Skip(-size & (isSmall ? 3 : 7));
        }

        return ((int)(tag & ushort.MaxValue), data);
    }

    /// <summary>
    /// The next element as numbers, to be decoded later. MATLAB stores them in the smallest type that holds them.
    /// </summary>
    private static Func<double[]> Numbers(ByteReader reader, int fewest, int most, bool isPcm = false)
    {
        var (code, data) = Element(reader);
        if (
            !Types.TryGetValue(code, out var type)
            || data.Length / type.Size < fewest
            || data.Length / type.Size > most
        )
        {
            throw new UnreadableException(
                $"it is damaged: an element of type {code} and {data.Length} bytes does not fit its array"
            );
        }

        var number = new NumberType(type.Kind, type.Size, reader.BigEndian);
        int count = data.Length / type.Size;
        return () => isPcm ? LibsndfileMat.Decode(number, data.Span, count) : number.Decode(data.Span, count);
    }

    private static string Name(ReadOnlySpan<byte> bytes) =>
        Encoding.UTF8.GetString(bytes[..Math.Min(bytes.Length, LongestName)]).Split('\0')[0];

    private byte[] Inflate(ReadOnlyMemory<byte> packed, bool bigEndian)
    {
        using var stream = new ZLibStream(new MemoryStream(packed.ToArray()), CompressionMode.Decompress);
        byte[] tag = new byte[8];
        stream.ReadExactly(tag);
        long size = 8L + new ByteReader(tag.AsMemory(4), bigEndian).UInt32();
        _unpacked += size;
        if (_unpacked > FileLimits.DataBytes || size > (long)NpyReader.BestCompression * packed.Length)
        {
            throw new UnreadableException(
                $"it claims to unpack to {_unpacked} bytes or more, "
                    + $"which is damage or past the limit of {FileLimits.DataBytes >> 20} MiB"
            );
        }

        byte[] bytes = new byte[size];
        tag.CopyTo(bytes, 0);
        stream.ReadExactly(bytes.AsSpan(8));

        // Reading on past the end makes zlib check its checksum.
        stream.ReadByte();
        return bytes;
    }

    private void ReadMatrix((int Type, ReadOnlyMemory<byte> Data) element, bool bigEndian, string? name, int depth)
    {
        FileLimits.CheckNesting(_variables.Count + 1, depth);
        if (element.Type != MatType.Matrix)
        {
            throw new UnreadableException(
                $"it is damaged: an element of type {element.Type} stands where an array should"
            );
        }

        if (element.Data.IsEmpty)
        {
            _variables.Add(Variable.Other(name ?? "", "empty"));
            return;
        }

        var reader = new ByteReader(element.Data, bigEndian);
        long flags = (long)Numbers(reader, 2, 2)()[0];
        var kind = (MatClass)(flags & 0xFF);
        if (kind == MatClass.Opaque)
        {
            _variables.Add(
                Variable.Other(name ?? Name(Element(reader).Data.Span), "an object, such as a table or a string")
            );
            return;
        }

        long[] axes = [.. Numbers(reader, 1, FileLimits.Axes)().Select(length => (long)length)];
        string own = Name(Element(reader).Data.Span);
        string full = name ?? own;
        switch (kind)
        {
            case MatClass.Cell:
                int cells = NumberType.Count(axes);
                for (int i = 0; i < cells; i++)
                {
                    ReadMatrix(Element(reader), bigEndian, MatlabNames.Element(full, i, isCell: true), depth + 1);
                }

                break;
            case MatClass.Struct:
                ReadStruct(reader, full, NumberType.Count(axes), depth);
                break;
            case >= MatClass.Double and <= MatClass.UInt64 when full.Length > 0:
                int count = NumberType.Count(axes);
                int[] shape = [.. axes.Select(length => (int)length)];
                Func<double[]> real = Numbers(reader, count, count, isPcm: isSound && full == LibsndfileMat.Samples);
                Func<double[]>? imaginary = (flags & MatType.ComplexFlag) != 0 ? Numbers(reader, count, count) : null;
                _variables.Add(
                    new(full, shape, () => NumericArray.FromColumns(full, shape, real(), imaginary?.Invoke()))
                );
                break;
            default:
                _variables.Add(
                    Variable.Other(
                        full,
                        kind switch
                        {
                            MatClass.Char => "text",
                            MatClass.Sparse => "a sparse matrix",
                            _ => "an object",
                        }
                    )
                );
                break;
        }
    }

    private void ReadStruct(ByteReader reader, string name, int count, int depth)
    {
        int length = (int)Math.Clamp(Numbers(reader, 1, 1)()[0], 1, 1 << 16);
        ReadOnlyMemory<byte> names = Element(reader).Data;
        int fields = names.Length / length;
        for (long i = 0; i < (long)count * fields; i++)
        {
            string field = Name(names.Span.Slice((int)(i % fields) * length, length));
            ReadMatrix(
                Element(reader),
                reader.BigEndian,
                count == 1 ? $"{name}.{field}" : $"{name}({(i / fields) + 1}).{field}",
                depth + 1
            );
        }
    }
}
