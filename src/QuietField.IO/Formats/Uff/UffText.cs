using System.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// The format's columns are fixed, but writers of UTF-8 differ in whether they count bytes or letters.
/// </summary>
internal static class UffText
{
    private const int LineLength = 80;

    /// <summary>A line of one character to a byte, in the counting by which its fields pass a test.</summary>
    public static string Aligned(string line, Func<string, bool> isInPlace)
    {
        string[] readings = [line.PadRight(LineLength), Decoded(line).PadRight(LineLength)];
        return readings.FirstOrDefault(isInPlace, readings[0]);
    }

    /// <summary>Text of one character to a byte as the UTF-8 that it is; any other text as it stands.</summary>
    public static string Decoded(string text)
    {
        byte[] bytes = Encoding.Latin1.GetBytes(text);
        bool isUtf8 = text.All(letter => letter <= byte.MaxValue) && System.Text.Unicode.Utf8.IsValid(bytes);
        return isUtf8 ? Encoding.UTF8.GetString(bytes) : text;
    }
}
