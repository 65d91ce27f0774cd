namespace QuietField.IO.Formats;

/// <summary>Reads MATLAB's MAT format 4: matrices one after another, each with a header of five integers.</summary>
internal static class Mat4Reader
{
    private static readonly (char Kind, int Size)[] Types =
    [
        ('f', 8),
        ('f', 4),
        ('i', 4),
        ('i', 2),
        ('u', 2),
        ('u', 1),
    ];

    /// <summary>The format has no signature, but its first integer is small, so it holds zero bytes where a later format has text.</summary>
    public static bool Fits(ReadOnlySpan<byte> bytes) => bytes is [_, _, 0, 0, ..] or [0, 0, ..];

    public static Contents Read(byte[] bytes)
    {
        var file = new ByteReader(bytes, bigEndian: bytes is not [_, _, 0, 0, ..]);
        List<Variable> variables = [];
        while (file.Left > 0)
        {
            long code = file.UInt32(),
                rows = file.UInt32(),
                columns = file.UInt32(),
                complex = file.UInt32();
            if (
                code / 100 != (file.BigEndian ? 10 : 0)
                || code / 10 % 10 >= Types.Length
                || code % 10 > 2
                || complex > 1
                || variables.Count == FileLimits.Variables
            )
            {
                throw new InvalidDataException(
                    $"it is damaged, or not a MAT file: there is no matrix at byte {file.Position - 16}"
                );
            }

            string name = file.Text(file.UInt32(), "a name").TrimEnd('\0');
            var type = new NumberType(Types[code / 10 % 10].Kind, Types[code / 10 % 10].Size, file.BigEndian);
            int count = NumberType.Count([rows, columns]);
            int[] shape = [(int)rows, (int)columns];
            ReadOnlyMemory<byte> real = file.Take((long)count * type.Size, name),
                imaginary = file.Take(complex * count * type.Size, name);
            variables.Add(
                code % 10 != 0
                    ? Variable.Other(name, code % 10 == 1 ? "text" : "a sparse matrix")
                    : new(name, shape, () =>
                        NumericArray.FromColumns(
                            name,
                            shape,
                            type.Decode(real.Span, count),
                            complex == 1 ? type.Decode(imaginary.Span, count) : null
                        )
                    )
            );
        }

        return new(variables);
    }
}
