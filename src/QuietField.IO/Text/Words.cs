namespace QuietField.IO.Text;

/// <summary>Helps to word messages.</summary>
internal static class Words
{
    /// <summary>The known word that takes the fewest edits to reach.</summary>
    public static string Nearest(string word, IEnumerable<string> known) =>
        known.MinBy(candidate =>
            Distance(word[..Math.Min(word.Length, 60)], candidate)
            - (candidate.Contains(word, StringComparison.Ordinal) ? candidate.Length - word.Length - 0.5 : 0)
        )!;

    /// <summary>Quotes a user's text, cut to a length that fits a message.</summary>
    public static string Quote(string text) => $"\"{(text.Length > 60 ? text[..57] + "..." : text)}\"";

    /// <summary>"1 source", "2 sources".</summary>
    public static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    private static int Distance(string a, string b)
    {
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        foreach (char letter in a)
        {
            int diagonal = row[0]++;
            for (int j = 1; j <= b.Length; j++)
            {
                (diagonal, row[j]) = (
                    row[j],
                    Math.Min(Math.Min(row[j], row[j - 1]) + 1, diagonal + (letter == b[j - 1] ? 0 : 1))
                );
            }
        }

        return row[^1];
    }
}
