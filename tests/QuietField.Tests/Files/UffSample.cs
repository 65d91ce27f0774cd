using System.Globalization;
using System.Numerics;
using System.Text;

namespace QuietField.Tests.Files;

public enum UffForm
{
    Even,
    UnevenDouble,
    Binary,
    BigEndianUnevenDouble,
    Time,
}

/// <summary>Writes datasets 58 field by field, as the format's Fortran statements lay them out.</summary>
internal static class UffSample
{
    /// <summary>A units dataset, and then functions for two responses and three references, last first.</summary>
    public static byte[] Write(UffForm form, double[] abscissa, Func<int, int, double, Complex> value)
    {
        List<byte> file = [.. "    -1\r\n   164\r\n         1SI\r\n  1.0D+00  1.0D+00\r\n    -1\r\n"u8];
        for (int entry = 5; entry >= 0; entry--)
        {
            int response = entry % 2;
            int reference = entry / 2;
            file.AddRange(Function(form, 11 + response, 1 + reference, abscissa, x => value(response, reference, x)));
        }

        return [.. file];
    }

    private static byte[] Function(
        UffForm form,
        int response,
        int reference,
        double[] abscissa,
        Func<double, Complex> value
    )
    {
        bool isTime = form == UffForm.Time;
        bool isUneven = form is UffForm.UnevenDouble or UffForm.BigEndianUnevenDouble;
        bool isBinary = form is UffForm.Binary or UffForm.BigEndianUnevenDouble;
        IEnumerable<(double Value, bool IsDouble)> Fields(double x) =>
            form switch
            {
                UffForm.Time => [(value(x).Real, false)],
                _ when isUneven => [(x, false), (value(x).Real, true), (value(x).Imaginary, true)],
                _ => [(value(x).Real, false), (value(x).Imaginary, false)],
            };
        byte[] Bytes((double Value, bool IsDouble) field)
        {
            byte[] bytes = field.IsDouble
                ? BitConverter.GetBytes(field.Value)
                : BitConverter.GetBytes((float)field.Value);
            return isUneven ? [.. Enumerable.Reverse(bytes)] : bytes;
        }

        var fields = abscissa.SelectMany(Fields).ToArray();
        IEnumerable<string> rows = fields
            .Chunk(isUneven ? 3 : 6)
            .Select(row => string.Concat(row.Select(Fortran)) + "\r\n");
        byte[] data = isBinary ? [.. fields.SelectMany(Bytes)] : Encoding.ASCII.GetBytes(string.Concat(rows));
        int coding = isUneven ? 6 : 5;
        string[] header =
        [
            "    -1",
            isBinary
                ? $"    58b{(isUneven ? 2 : 1), 6}{2, 6}{11, 12}{data.Length, 12}{0, 6}{0, 6}{0, 12}{0, 12}"
                : "    58",
            .. Enumerable.Repeat("NONE", 5),
            $"{(isTime ? 1 : 4), 5}{0, 10}{0, 5}{0, 10} "
                + $"{"mic", -10}{response, 10}{0, 4} {"NONE", -10}{reference, 10}{0, 4}",
            $"{(isTime ? 2 : coding), 10}{abscissa.Length, 10}{(isUneven ? 0 : 1), 10}"
                + string.Concat(new[] { abscissa[0], abscissa[1] - abscissa[0], 0 }.Select(x => Fortran((x, false)))),
            $"{(isTime ? 17 : 18), 10}    0    0    0 NONE                 NONE",
            .. Enumerable.Repeat("         0    0    0    0 NONE                 NONE", 3),
        ];
        return [.. Encoding.ASCII.GetBytes(string.Join("\r\n", header) + "\r\n"), .. data, .. "    -1\r\n"u8];
    }

    /// <summary>
    /// With three digits of exponent, as some programs write it, a negative field touches the one before.
    /// </summary>
    private static string Fortran((double Value, bool IsDouble) field) =>
        field
            .Value.ToString(field.IsDouble ? "E12" : "E5", CultureInfo.InvariantCulture)
            .PadLeft(field.IsDouble ? 20 : 13);
}
