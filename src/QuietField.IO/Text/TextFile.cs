using System.Text;
using System.Text.Unicode;

namespace QuietField.IO.Text;

/// <summary>
/// Decodes text as people save it: UTF-8, UTF-16, UTF-32 or the Western Windows code page, with any line ends.
/// </summary>
internal static class TextFile
{
    public static string Read(string path, long limit, ICollection<string> warnings) =>
        Decode(InputFile.ReadAllBytes(path, limit), path, warnings);

    /// <summary>Whether the first characters are text, of which none is zero.</summary>
    public static bool IsText(byte[] bytes) =>
        !(WideEncoding(bytes) ?? Encoding.Latin1)
            .GetString(bytes, 0, Math.Min(bytes.Length, 4096))
            .Contains('\0', StringComparison.Ordinal);

    /// <summary>The text, without a byte-order mark and with \n for every line end.</summary>
    public static string Decode(byte[] bytes, string path, ICollection<string> warnings)
    {
        Encoding? encoding = WideEncoding(bytes) ?? (Utf8.IsValid(bytes) ? Encoding.UTF8 : null);
        string text = (encoding ?? CodePagesEncodingProvider.Instance.GetEncoding(1252)!)
            .GetString(bytes)
            .TrimStart('\uFEFF')
            .TrimEnd('\u001A')
            .Replace("\r\n", "\n", StringComparison.Ordinal)
            .Replace('\r', '\n');
        if (text.Contains('\0', StringComparison.Ordinal))
        {
            throw new InputException(
                path,
                bytes is [(byte)'P', (byte)'K', ..] or [0xD0, 0xCF, ..]
                    ? "is a workbook or an archive, not text. Save it as CSV."
                    : "is not a text file: it holds zero bytes."
            );
        }

        if (encoding is null)
        {
            int line = 1 + text.AsSpan(0, text.AsSpan().IndexOfAnyExceptInRange('\0', '\u007F')).Count('\n');
            warnings.Add(
                $"{path}:{line}: this is not UTF-8, so it was read as Windows-1252. "
                    + "Numbers are not affected; if names look wrong, save it as UTF-8."
            );
        }

        return text;
    }

    /// <summary>The encoding that a byte-order mark, or the zeros beside the first letters, show.</summary>
    private static Encoding? WideEncoding(byte[] bytes) =>
        bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false),
            [0xFF, 0xFE, ..] or [not 0, 0, _, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, 0, ..] => Encoding.BigEndianUnicode,
            _ => null,
        };
}
