using System.Buffers.Binary;

namespace QuietField.IO.Formats;

/// <summary>Something that a data file holds. Its numbers are decoded only when they are asked for.</summary>
/// <param name="Name">As its own program would write it: <c>rig.h</c>, <c>runs{2}</c>.</param>
/// <param name="Shape">The lengths of its axes.</param>
/// <param name="Read">Decodes it; null if it is not an array of numbers.</param>
/// <param name="Kind">What it is instead, as in "text".</param>
internal sealed record Variable(string Name, int[] Shape, Func<NumericArray>? Read, string Kind = "")
{
    public static Variable Other(string name, string kind) => new(name, [], null, kind);

    public string Describe() =>
        (Name.Length > 0 ? Name + " " : "")
        + (Read is null ? $"({Kind})" : $"({(Shape.Length == 0 ? "one number" : string.Join(" × ", Shape))})");
}

/// <summary>What a parser found in a file.</summary>
internal sealed record Contents(IReadOnlyList<Variable> Variables)
{
    public double? SampleRate { get; init; }

    /// <summary>The axis along which time runs, where the format fixes it.</summary>
    public int? TimeAxis { get; init; }

    /// <summary>Whether it is a SOFA file, whose axes are measurement, receiver and tap.</summary>
    public bool IsSofa { get; init; }
}

/// <summary>A binary number type: <c>i</c>, <c>u</c> or <c>f</c>, and its size in bytes.</summary>
internal readonly record struct NumberType(char Kind, int Size, bool BigEndian)
{
    /// <summary>The number of values in an array of this shape, or a refusal before any memory is taken.</summary>
    public static int Count(IReadOnlyList<long> shape)
    {
        if (shape.Count > FileLimits.Axes || shape.Any(length => length is < 0 or > int.MaxValue))
        {
            throw new InvalidDataException(
                $"an array has an impossible shape, {string.Join(" × ", shape.Take(FileLimits.Axes))}"
            );
        }

        double count = shape.Contains(0) ? 0 : shape.Aggregate(1.0, (product, length) => product * length);
        return count <= FileLimits.Values
            ? (int)count
            : throw new InvalidDataException(
                $"an array of {string.Join(" × ", shape)} has more than the limit of {FileLimits.Values} values"
            );
    }

    /// <summary>Decodes every <paramref name="stride"/>th number.</summary>
    public double[] Decode(ReadOnlySpan<byte> bytes, int count, int stride = 1)
    {
        double[] values = new double[count];
        Span<byte> word = stackalloc byte[8];
        word.Clear();
        int unused = 64 - (8 * Size);
        for (int i = 0; i < count; i++)
        {
            bytes.Slice(i * stride * Size, Size).CopyTo(word);
            if (BigEndian)
            {
                word[..Size].Reverse();
            }

            ulong bits = BinaryPrimitives.ReadUInt64LittleEndian(word);
            values[i] = (Kind, Size) switch
            {
                ('f', 8) => BitConverter.UInt64BitsToDouble(bits),
                ('f', 4) => BitConverter.UInt32BitsToSingle((uint)bits),
                ('f', _) => (double)BitConverter.UInt16BitsToHalf((ushort)bits),
                ('u', _) => (double)bits,
                _ => (long)(bits << unused) >> unused,
            };
        }

        return values;
    }
}
