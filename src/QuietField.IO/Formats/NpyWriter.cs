using System.Text;

namespace QuietField.IO.Formats;

/// <summary>Writes NumPy's NPY format 1.0, as float64 or complex128.</summary>
internal static class NpyWriter
{
    public static void Write(Stream stream, NumericArray array)
    {
        string shape = string.Join(", ", array.Axes) + (array.Axes.Length == 1 ? "," : "");
        string header =
            $"{{'descr': '{(array.ImaginaryValues is null ? "<f8" : "<c16")}', 'fortran_order': False, 'shape': ({shape}), }}";
        header = header.PadRight(((header.Length + 11 + 63) / 64 * 64) - 11) + "\n";
        using var writer = new BinaryWriter(stream, Encoding.ASCII, leaveOpen: true);
        writer.Write([0x93, .. "NUMPY"u8, 1, 0]);
        writer.Write((ushort)header.Length);
        writer.Write(Encoding.ASCII.GetBytes(header));
        for (int i = 0; i < array.Values.Length; i++)
        {
            writer.Write(array.Values[i]);
            if (array.ImaginaryValues is not null)
            {
                writer.Write(array.ImaginaryValues[i]);
            }
        }
    }
}
