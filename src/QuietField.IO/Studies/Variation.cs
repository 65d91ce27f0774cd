using QuietField.IO.Text;

namespace QuietField.IO.Studies;

/// <summary>A scenario's key and the values that a study gives it, each as <c>--set</c> takes it.</summary>
internal sealed record Variation(string Key, string[] Values)
{
    /// <summary>Reads <c>KEY=A,B</c>. A comma within brackets or quotes belongs to its value.</summary>
    public static Variation Parse(string text)
    {
        string[] halves = text.Split('=', 2, StringSplitOptions.TrimEntries);
        if (halves is not [{ Length: > 0 } key, { Length: > 0 } list])
        {
            throw new InputException($"--vary {text}", "this has the form KEY=A,B, such as broadband.taps=64,128.");
        }

        string[] values = [.. Split(list)];
        return values.CountBy(value => value).FirstOrDefault(each => each.Value > 1).Key is { } twice
            ? throw new InputException($"--vary {text}", $"the value {Words.Quote(twice)} is given twice.")
            : new(key, values);
    }

    /// <summary>A value as a table shows it: text has no quotes.</summary>
    public static string Shown(string value) => value is ['"', .., '"'] or ['\'', .., '\''] ? value[1..^1] : value;

    private static IEnumerable<string> Split(string list)
    {
        int start = 0;
        int depth = 0;
        char? quote = null;
        for (int i = 0; i < list.Length; i++)
        {
            char letter = list[i];
            if (quote is not null)
            {
                i += letter == '\\' && quote == '"' ? 1 : 0;
                quote = letter == quote ? null : quote;
            }
            else if (letter is '"' or '\'')
            {
                quote = letter;
            }
            else if (letter is '[' or '{' or ']' or '}')
            {
                depth += letter is '[' or '{' ? 1 : -1;
            }
            else if (letter == ',' && depth == 0)
            {
                yield return list[start..i].Trim();
                start = i + 1;
            }
        }

        yield return list[start..].Trim();
    }
}
