using System.Text;

namespace QuietField.IO.Formats;

/// <summary>Writes MATLAB's MAT format 5: double arrays, uncompressed.</summary>
internal static class MatWriter
{
    private const int TagBytes = 8;

    public static void Write(Stream stream, params NumericArray[] arrays)
    {
        using var writer = new BinaryWriter(stream, Encoding.ASCII, leaveOpen: true);
        writer.Write(Encoding.ASCII.GetBytes("MATLAB 5.0 MAT-file, written by QuietField".PadRight(116)));
        writer.Write([0, 0, 0, 0, 0, 0, 0, 0, 0, 1, (byte)'I', (byte)'M']);
        foreach (NumericArray array in arrays)
        {
            int[] shape = [.. array.Axes, .. Enumerable.Repeat(1, Math.Max(0, 2 - array.Axes.Length))];
            double[][] parts = array.ImaginaryValues is null ? [array.Values] : [array.Values, array.ImaginaryValues];
            // The flags, the shape, the name and each part are elements with a tag of their own.
            long content =
                8 + Padded(4 * shape.Length) + Padded(array.Name.Length) + (parts.Length * 8L * array.Values.Length);
            Tag(writer, MatType.Matrix, ((3 + parts.Length) * TagBytes) + content);
            Tag(writer, MatType.UInt32, 8);
            writer.Write((long)MatClass.Double | (parts.Length == 2 ? MatType.ComplexFlag : 0L));
            Tag(writer, MatType.Int32, 4 * shape.Length);
            Array.ForEach(shape, writer.Write);
            writer.Write(new byte[Padded(4 * shape.Length) - (4 * shape.Length)]);
            Tag(writer, MatType.Int8, array.Name.Length);
            writer.Write(Encoding.ASCII.GetBytes(array.Name.PadRight(Padded(array.Name.Length), '\0')));
            foreach (double[] part in parts)
            {
                Tag(writer, MatType.Double, 8L * part.Length);
                Array.ForEach(NumericArray.Transpose(part, shape), writer.Write);
            }
        }
    }

    private static int Padded(int bytes) => (bytes + 7) & ~7;

    private static void Tag(BinaryWriter writer, int type, long bytes)
    {
        writer.Write(type);
        writer.Write(checked((uint)bytes));
    }
}

/// <summary>The element types of MAT format 5.</summary>
internal static class MatType
{
    public const int Int8 = 1;
    public const int Int32 = 5;
    public const int UInt32 = 6;
    public const int Double = 9;
    public const int Matrix = 14;
    public const int Compressed = 15;
    public const int ComplexFlag = 0x800;
}

/// <summary>The array classes of MAT format 5. Those from Double to UInt64 are numeric.</summary>
internal enum MatClass
{
    Cell = 1,
    Struct = 2,
    Object = 3,
    Char = 4,
    Sparse = 5,
    Double = 6,
    UInt64 = 15,
    Opaque = 17,
}
