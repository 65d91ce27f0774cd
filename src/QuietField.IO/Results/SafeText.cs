using System.Text.RegularExpressions;

namespace QuietField.IO.Results;

/// <summary>Keeps a user's text from acting as a path, a formula or a control sequence.</summary>
internal static partial class SafeText
{
    /// <summary>Leaves room for folders and endings within the 260 characters of a path on Windows.</summary>
    private const int LongestName = 60;

    /// <summary>
    /// One part of a path that is valid on every system: letters, digits, hyphens, underscores and inner dots.
    /// </summary>
    public static string FileName(string name)
    {
        string safe = NotForFiles().Replace(name[..Math.Min(name.Length, LongestName)], "_");
        return safe.Length == 0 || Device().IsMatch(safe) ? "_" + safe : safe;
    }

    /// <summary>A CSV cell that a spreadsheet shows as text.</summary>
    public static string CsvCell(string text)
    {
        string plain = OneLine(text);
        plain = plain.TrimStart() is ['=' or '+' or '-' or '@', ..] ? "'" + plain : plain;

        // A spreadsheet that splits at semicolons would start a new cell at one, quoted or not.
        plain = FormulaAfterSemicolon().Replace(plain, ";'");
        return plain.AsSpan().IndexOfAny("\",;") >= 0
            ? $"\"{plain.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
            : plain;
    }

    /// <summary>
    /// The text with a space for each control character, and for each that XML forbids or that reorders a line.
    /// </summary>
    public static string OneLine(string text) => Control().Replace(text, " ");

    [GeneratedRegex(@"[^\p{L}\p{Nd}_.-]|^[.-]|\.$|\.(?=\.)")]
    private static partial Regex NotForFiles();

    [GeneratedRegex(
        @"^(con|prn|aux|nul|com[0-9]|lpt[0-9])(\.|$)",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Device();

    [GeneratedRegex(@";(?=[ ""]*[=+@-])")]
    private static partial Regex FormulaAfterSemicolon();

    [GeneratedRegex(@"[\p{Cc}\u2028-\u202E\u2066-\u2069\uFFFE\uFFFF]")]
    private static partial Regex Control();
}
