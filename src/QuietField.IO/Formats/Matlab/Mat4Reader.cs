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

    /// <summary>
    /// The format has no signature, but its first integer is small, so it holds zero bytes where a later format has
    /// text.
    /// </summary>
    public static bool Fits(ReadOnlySpan<byte> bytes) => bytes is [_, _, 0, 0, ..] or [0, 0, ..];

    public static Contents Read(byte[] bytes)
    {
        var file = new ByteReader(bytes, bigEndian: bytes is not [_, _, 0, 0, ..]);
        List<Variable> variables = [];
        while (file.Left > 0)
        {
            // The code's decimal digits give the byte order, a zero, the number type and the kind of matrix.
            long code = file.UInt32();
            long rows = file.UInt32();
            long columns = file.UInt32();
            long complex = file.UInt32();
            if (
                code / 100 != (file.BigEndian ? 10 : 0)
                || code / 10 % 10 >= Types.Length
                || code % 10 > 2
                || complex > 1
                || variables.Count == FileLimits.Variables
            )
            {
                throw new UnreadableException(
                    $"it is damaged, or not a MAT file: there is no matrix at byte {file.Position - 16}"
                );
            }

            string name = file.Text(file.UInt32(), "a name").TrimEnd('\0');
            var type = new NumberType(Types[code / 10 % 10].Kind, Types[code / 10 % 10].Size, file.BigEndian);
            int count = NumberType.Count([rows, columns]);
            int[] shape = [(int)rows, (int)columns];
            ReadOnlyMemory<byte> real = file.Take((long)count * type.Size, name);
            ReadOnlyMemory<byte> imaginary = file.Take(complex * count * type.Size, name);
            bool isSound = name == LibsndfileMat.Samples && variables is [{ Name: LibsndfileMat.Rate }];
            double[] Decode(ReadOnlyMemory<byte> part) =>
                isSound ? LibsndfileMat.Decode(type, part.Span, count) : type.Decode(part.Span, count);
            NumericArray Read() =>
                NumericArray.FromColumns(name, shape, Decode(real), complex == 1 ? Decode(imaginary) : null);
            variables.Add(
                (code % 10) switch
                {
                    0 => new(name, shape, Read),
                    1 => Variable.Other(name, "text"),
                    _ => Variable.Other(name, "a sparse matrix"),
                }
            );
        }

        return new(variables);
    }
}
