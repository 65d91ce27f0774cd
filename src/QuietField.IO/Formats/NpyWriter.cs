using System.Text;

namespace QuietField.IO.Formats;

/// <summary>Writes NumPy's NPY format 1.0, as float64 or complex128.</summary>
internal static class NpyWriter
{
    /// <summary>The signature, the version and the header's length.</summary>
    private const int PreambleBytes = 10;

    /// <summary>The format has the numbers start at a multiple of this.</summary>
    private const int Alignment = 64;

    public static void Write(Stream stream, NumericArray array)
    {
        string shape = string.Join(", ", array.Axes) + (array.Axes.Length == 1 ? "," : "");
        string type = array.ImaginaryValues is null ? "<f8" : "<c16";
        string header = $"{{'descr': '{type}', 'fortran_order': False, 'shape': ({shape}), }}";
        int padding = -(PreambleBytes + header.Length + 1) & (Alignment - 1);
        header += new string(' ', padding) + "\n";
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
