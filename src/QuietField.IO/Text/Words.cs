using System.Globalization;
using System.Text.RegularExpressions;

namespace QuietField.IO.Text;

/// <summary>Helps to word messages and to read words, whatever the system's locale.</summary>
internal static class Words
{
    /// <summary>The options of a pattern that takes any letter case.</summary>
    public const RegexOptions AnyCase = RegexOptions.IgnoreCase | RegexOptions.CultureInvariant;

    /// <summary>The most characters of a user's text that a message quotes, or that are compared.</summary>
    private const int Longest = 60;

    /// <summary>
    /// The known word that takes the fewest edits to reach. One that holds the word beats a single edit.
    /// </summary>
    public static string Nearest(string word, IEnumerable<string> known) =>
        known.MinBy(candidate =>
            Distance(word[..Math.Min(word.Length, Longest)], candidate)
            - (candidate.Contains(word, StringComparison.Ordinal) ? candidate.Length - word.Length - 0.5 : 0)
        )!;

    /// <summary>Quotes a user's text, cut to a length that fits a message.</summary>
    public static string Quote(string text) => $"\"{(text.Length > Longest ? text[..(Longest - 3)] + "..." : text)}\"";

    /// <summary>"1 source", "2 sources".</summary>
    public static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    /// <summary>A number with a decimal point, to so many significant digits.</summary>
    public static string Number(double value, int digits = 8) =>
        value.ToString($"G{digits}", CultureInfo.InvariantCulture);

    /// <summary>The number that a word with a decimal point stands for; null if it is none.</summary>
    public static double? ToNumber(string word) =>
        double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value : null;

    /// <summary>Levenshtein's distance, one row of its table at a time.</summary>
    private static int Distance(string a, string b)
    {
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        foreach (char letter in a)
        {
            int diagonal = row[0]++;
            for (int j = 1; j <= b.Length; j++)
            {
                int replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.Min(replaced, Math.Min(row[j], row[j - 1]) + 1);
            }
        }

        return row[^1];
    }
}
