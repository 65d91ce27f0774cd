using System.Text.RegularExpressions;

namespace QuietField.IO.Text;

/// <summary>Cuts lines into cells, and says what a cell holds.</summary>
internal static partial class Cells
{
    /// <summary>The pattern of a number without its sign, with either decimal mark.</summary>
    private const string Unsigned = @"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?";

    /// <summary>
    /// A line's cells, without empty ones at the end; null if a quotation is left open. A quotation opens only at the
    /// start of a cell, so that an inch mark is part of a name.
    /// </summary>
    public static string[]? Split(string line, char separator)
    {
        string text = separator == ' ' ? Gaps().Replace(line, "\t") : line;
        char between = separator == ' ' ? '\t' : separator;
        List<string> cells = [];
        for (int start = 0, end; start <= text.Length; start = end + 1)
        {
            ReadOnlySpan<char> rest = text.AsSpan(start).TrimStart(' ');
            start = text.Length - rest.Length;
            int closing = rest is ['"', ..] ? Closing(text, start) : start;
            if (closing < 0)
            {
                return null;
            }

            end = text.IndexOf(between, closing) is >= 0 and var next ? next : text.Length;
            string cell = text[start..end].Trim();
            cells.Add(Ungrouped(closing > start ? Unquoted(cell) : cell));
        }

        return [.. cells.Take(cells.FindLastIndex(cell => cell.Length > 0) + 1)];
    }

    public static string[] SplitAtSpaces(string line) => Gaps().Replace(line, "\t").Split('\t');

    public static bool IsNumber(string cell) => Numeric().IsMatch(cell);

    /// <summary>The two parts of a number such as 1-2i or (1-2j); null if the cell holds anything else.</summary>
    public static (string Real, string Imaginary)? ComplexParts(string cell)
    {
        if (cell is not [.., 'i' or 'j' or ')'] || ComplexNumber().Match(cell) is not { Success: true } match)
        {
            return null;
        }

        string real = match.Groups["real"].Success ? match.Groups["real"].Value : "0";
        return (real, match.Groups["sign"].Value + match.Groups["imaginary"].Value);
    }

    /// <summary>
    /// A text with the spaces taken out of complex numbers such as 1 - 2i, where they separate nothing.
    /// </summary>
    public static string CloseUpComplex(string text) => SpacedSign().Replace(text, "$1");

    /// <summary>A number without the spaces or apostrophes that group its thousands; any other cell as it is.</summary>
    public static string Ungrouped(string cell) =>
        cell.AsSpan().ContainsAny(" '’") && SpaceGrouped().IsMatch(cell)
            ? string.Concat(cell.Split([' ', '\'', '’']))
            : cell;

    /// <summary>
    /// Where the quotation that opens here closes; negative if it does not. A doubled mark is part of it.
    /// </summary>
    private static int Closing(string text, int opening)
    {
        int at = text.IndexOf('"', opening + 1);
        while (at >= 0 && text.AsSpan(at + 1) is ['"', ..])
        {
            at = text.IndexOf('"', at + 2);
        }

        return at;
    }

    private static string Unquoted(string cell) =>
        cell is ['"', .. var inner, '"']
            ? inner.Replace("\"\"", "\"", StringComparison.Ordinal).Replace('\t', ' ').Trim()
            : cell;

    [GeneratedRegex(@"^[+-]?[.,]?[0-9]+([.,][0-9]+)*\.?([eE][+-]?[0-9]+)?$")]
    private static partial Regex Numeric();

    /// <summary>Early NumPy wrote a negative imaginary part after a plus, as in (1+-2j).</summary>
    [GeneratedRegex($@"^\(?((?<real>[+-]?(?>{Unsigned}))(?=[+-]))?\+?(?<sign>-?)(?<imaginary>{Unsigned})\*?[ij]\)?$")]
    private static partial Regex ComplexNumber();

    [GeneratedRegex($@"(?<=[0-9.]) ([+-]) +(?={Unsigned}\*?[ij]\b)")]
    private static partial Regex SpacedSign();

    [GeneratedRegex(@"^[+-]?[1-9][0-9]{0,2}([ '’][0-9]{3})+([.,][0-9]+)?$")]
    private static partial Regex SpaceGrouped();

    /// <summary>Runs of spaces, but not the one before a unit in brackets. A complex number is no unit.</summary>
    [GeneratedRegex(@"(?> +)(?![(\[](?![0-9.eE+-]+j\)))")]
    private static partial Regex Gaps();
}
