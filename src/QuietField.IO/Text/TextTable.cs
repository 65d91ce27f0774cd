using System.Globalization;
using System.Text.RegularExpressions;
using nietras.SeparatedValues;

namespace QuietField.IO.Text;

/// <summary>A table's row: its line in the file and its trimmed cells, without empty ones at the end.</summary>
internal sealed record TextRow(int Line, string[] Cells);

/// <summary>
/// Delimited text as spreadsheets save it. The separator and the decimal mark are worked out from the whole file, and
/// where the file allows two readings it is refused.
/// </summary>
internal sealed partial class TextTable
{
    private readonly string _path;
    private readonly char _separator;
    private char _decimalMark = '.';

    public TextTable(string text, string path)
    {
        _path = path;
        string[] lines = [.. text.Replace('\u00A0', ' ').Replace('\u202F', ' ').Replace('\u2212', '-').Split('\n')];
        char? declared = null;
        for (int i = 0; i < lines.Length; i++)
        {
            string line = lines[i].Trim(' ');
            declared = DeclaredSeparator().Match(line) is { Success: true } match ? match.Groups[1].Value[0] : declared;

            // NumPy and MATLAB comment their headers out, so a comment before the data stays as a possible header.
            lines[i] = DeclaredSeparator().IsMatch(line) ? "" : line;
        }

        int firstData = Array.FindIndex(lines, line => line.Length > 0 && !IsComment(line));
        string[] data = [.. lines.Where(line => !IsComment(line) && line.Any(char.IsAsciiDigit))];
        _separator = declared ?? FindSeparator(data);
        Rows = Split([
            .. lines.Select(
                (line, i) =>
                    !IsComment(line) ? line
                    : i < firstData ? Uncomment(line)
                    : ""
            ),
        ]);
    }

    public IReadOnlyList<TextRow> Rows { get; }

    public char Separator => _separator;

    public static bool LooksNumeric(string cell) => Numeric().IsMatch(cell);

    /// <summary>Settles the decimal mark from the cells that hold numbers. Call it before <see cref="Number"/>.</summary>
    public void SettleDecimalMark(IEnumerable<(int Line, string Text)> cells)
    {
        (int Line, string Text)? point = null,
            comma = null,
            unsure = null;
        bool hasHundreds = false;
        foreach (var cell in cells)
        {
            int lastPoint = cell.Text.LastIndexOf('.'),
                lastComma = cell.Text.LastIndexOf(',');
            if (lastPoint == lastComma)
            {
                hasHundreds |= cell.Text.TrimStart('-', '+').Length >= 3;
            }
            else if (OneGroup().IsMatch(cell.Text))
            {
                unsure = unsure is null || lastComma >= 0 ? cell : unsure;
            }
            else if (lastPoint > lastComma)
            {
                point ??= cell;
            }
            else
            {
                comma ??= cell;
            }
        }

        if (point is { } p && comma is { } c)
        {
            throw Error(
                Math.Max(p.Line, c.Line),
                $"{Words.Quote(p.Text)} on line {p.Line} has a decimal point, but {Words.Quote(c.Text)} on line {c.Line} has a decimal comma. Use one throughout."
            );
        }

        // 1,234 is a fraction where semicolons separate, and 1.234 is one unless whole hundreds stand beside it there.
        bool unsureComma = unsure?.Text.Contains(',', StringComparison.Ordinal) ?? false;
        _decimalMark = comma is not null || (point is null && unsureComma) ? ',' : '.';
        if (
            point is null
            && comma is null
            && unsure is { } u
            && (unsureComma ? _separator != ';' || hasHundreds : _separator == ';' && hasHundreds)
        )
        {
            throw Ambiguous(u.Line, u.Text);
        }
    }

    public double Number(int line, string cell)
    {
        char other = _decimalMark == '.' ? ',' : '.';
        string plain = cell;
        if (cell.Contains(other, StringComparison.Ordinal) && LooksNumeric(cell))
        {
            plain = Grouped().IsMatch(cell)
                ? cell.Replace(other.ToString(), "", StringComparison.Ordinal)
                : throw Ambiguous(line, cell);
        }

        return
            double.TryParse(plain.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            && double.IsFinite(value)
            ? value
            : throw Error(
                line,
                cell.Length == 0
                    ? "a cell is empty where a number is needed."
                    : $"{Words.Quote(cell)} is not a finite number."
            );
    }

    public InputException Error(int? line, string cause) => new(_path, cause, line);

    private static bool IsComment(string line) =>
        line.StartsWith("# ", StringComparison.Ordinal) || line.StartsWith('%') || CommentStart().IsMatch(line);

    /// <summary>A comment that holds numbers is a row that was switched off, not a header.</summary>
    private static string Uncomment(string line) =>
        Numeric().IsMatch(line.Split([',', ';', '\t', ' '])[^1]) ? "" : line[1..].Trim();

    private static char FindSeparator(string[] lines)
    {
        string[] sample = [.. lines.TakeLast(200).Select(line => Quoted().Replace(line, "0"))];
        bool Most(Func<string, bool> test) => 2 * sample.Count(test) >= Math.Max(1, sample.Length);
        foreach (char candidate in ";\t|")
        {
            if (Most(line => line.Trim().Contains(candidate, StringComparison.Ordinal)))
            {
                return candidate;
            }
        }

        return Most(line =>
            line.Split(' ', StringSplitOptions.RemoveEmptyEntries).Count(LooksNumeric) >= 2
            && !line.Contains(", ", StringComparison.Ordinal)
            && !line.Contains(" ,", StringComparison.Ordinal)
        )
            ? ' '
            : ',';
    }

    private InputException Ambiguous(int line, string cell) =>
        Error(
            line,
            $"in {Words.Quote(cell)} it is unclear which mark is decimal and which groups thousands. Save the numbers without grouping, with a decimal point."
        );

    private List<TextRow> Split(string[] lines)
    {
        int open = Array.FindIndex(lines, line => line.Count(letter => letter == '"') % 2 == 1);
        if (open >= 0 && lines.Sum(line => line.Count(letter => letter == '"')) % 2 == 1)
        {
            throw Error(open + 1, "a quotation mark is never closed.");
        }

        string text = string.Join('\n', _separator == ' ' ? lines.Select(line => Gaps().Replace(line, "\t")) : lines);
        var options = new SepReaderOptions(new(_separator == ' ' ? '\t' : _separator))
        {
            HasHeader = false,
            DisableColCountCheck = true,
            Unescape = true,
            Trim = SepTrim.All,
        };
        List<TextRow> rows = [];
        int next = 1;
        try
        {
            using SepReader reader = options.FromText(text);
            foreach (SepReader.Row row in reader)
            {
                // Sep numbers the first row 2 when there is no header, so the lines are counted here.
                int count = row.ColCount,
                    line = next;
                next += 1 + row.Span.Count('\n');
                while (count > 0 && row[count - 1].Span.IsWhiteSpace())
                {
                    count--;
                }

                if (count > 0)
                {
                    rows.Add(new(line, Array.ConvertAll(row[..count].ToStringsArray(), cell => cell.Trim())));
                }
            }
        }
        catch (NotSupportedException)
        {
            throw Error(next, "a row is too long to be read. Put time down the rows, not along one.");
        }

        return rows;
    }

    [GeneratedRegex(@"^""?sep=([,;|\t])""?$", RegexOptions.IgnoreCase)]
    private static partial Regex DeclaredSeparator();

    /// <summary>A hash, unless it starts a number sign or a spreadsheet's error such as #DIV/0!.</summary>
    [GeneratedRegex(@"^#(?!N/A|[A-Z/0]+[!?]|#+[,;\t|])([^,;\t|0-9]|[0-9]+[.]|$)")]
    private static partial Regex CommentStart();

    [GeneratedRegex(@"^[+-]?[.,]?[0-9]+([.,][0-9]+)*\.?([eE][+-]?[0-9]+)?$")]
    private static partial Regex Numeric();

    [GeneratedRegex(@"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$")]
    private static partial Regex OneGroup();

    /// <summary>Thousands grouped by one mark, and a fraction after the other.</summary>
    [GeneratedRegex(@"^[+-]?[1-9][0-9]{0,2}((,[0-9]{3})+\.|(\.[0-9]{3})+,)[0-9]+$")]
    private static partial Regex Grouped();

    [GeneratedRegex("\"[^\"]*\"")]
    private static partial Regex Quoted();

    /// <summary>Runs of spaces, but not the one before a unit in brackets.</summary>
    [GeneratedRegex(@"(?> +)(?![(\[])")]
    private static partial Regex Gaps();
}
