using System.Text.RegularExpressions;
using nietras.SeparatedValues;

namespace QuietField.IO.Text;

/// <summary>A table's row: its line in the file and its trimmed cells, without empty ones at the end.</summary>
internal sealed record TextRow(int Line, string[] Cells)
{
    /// <summary>Whether it is a comment above the data, which may be their header.</summary>
    public bool IsComment { get; init; }
}

/// <summary>
/// Delimited text as spreadsheets save it. The separator and the decimal mark are worked out from the whole file, and
/// where the file allows two readings it is refused.
/// </summary>
internal sealed partial class TextTable
{
    /// <summary>The separator is judged by this many of the last lines, which are past any titles.</summary>
    private const int SampleLines = 200;

    private readonly string _path;
    private char _decimalMark = '.';

    public TextTable(string text, string path)
    {
        _path = path;
        string plain = text.Replace('\u00A0', ' ').Replace('\u202F', ' ').Replace('\u2212', '-');

        // Chinese and Japanese keyboards put a unit in brackets of their own.
        plain = plain.Replace('\uFF08', '(').Replace('\uFF09', ')');
        string[] lines = Array.ConvertAll(plain.Split('\n'), line => line.Trim(' '));
        char? declared = null;
        for (int i = 0; i < lines.Length; i++)
        {
            if (DeclaredSeparator().Match(lines[i]) is { Success: true } match)
            {
                declared = match.Groups[1].Value[0];
                lines[i] = "";
            }
        }

        string[] sample =
        [
            .. lines.Where(line => !IsComment(line) && line.Any(char.IsAsciiDigit)).TakeLast(SampleLines),
        ];
        if (declared is null && sample.Length > 0 && sample.All(CommasOfBothKinds().IsMatch))
        {
            lines = Array.ConvertAll(lines, line =>
                IsComment(line) ? line : line.Replace(", ", ";", StringComparison.Ordinal)
            );
            declared = ';';
        }

        Separator = declared ?? FindSeparator(sample);

        // NumPy, MATLAB and REW comment their headers out, so a comment above the data stays as a possible header.
        int above = lines.TakeWhile(line => line.Length == 0 || IsComment(line)).Count();
        Comments = [.. lines[..above].Where(line => line.Length > 0)];
        string[] kept =
        [
            .. lines[..above].Select(Uncomment),
            .. lines[above..].Select(line => IsComment(line) ? "" : line),
        ];
        Rows = [.. Split(kept).Select(row => row.Line <= above ? row with { IsComment = true } : row)];
    }

    public IReadOnlyList<TextRow> Rows { get; }

    /// <summary>The comments above the data, as they were written.</summary>
    public IReadOnlyList<string> Comments { get; }

    public char Separator { get; }

    public static bool LooksNumeric(string cell) => Numeric().IsMatch(cell);

    public static string[] SplitAtSpaces(string line) => Gaps().Replace(line, "\t").Split('\t');

    /// <summary>Settles the decimal mark from the cells of numbers. Call it before <see cref="Number"/>.</summary>
    public void SettleDecimalMark(IEnumerable<(int Line, string Text)> cells)
    {
        (int Line, string Text)? point = null;
        (int Line, string Text)? comma = null;
        (int Line, string Text)? unsure = null;
        bool hasHundreds = false;
        foreach (var cell in cells)
        {
            int lastPoint = cell.Text.LastIndexOf('.');
            int lastComma = cell.Text.LastIndexOf(',');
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

        _decimalMark = (point, comma, unsure) switch
        {
            ({ } one, { } other, _) => throw Error(
                Math.Max(one.Line, other.Line),
                $"{Words.Quote(one.Text)} on line {one.Line} has a decimal point, "
                    + $"but {Words.Quote(other.Text)} on line {other.Line} has a decimal comma. Use one throughout."
            ),
            (null, not null, _) => ',',
            (null, null, { } cell) => MarkOfOneGroup(cell, hasHundreds),
            _ => '.',
        };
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

        if (Words.ToNumber(plain.Replace(',', '.')) is double value && double.IsFinite(value))
        {
            return value;
        }

        throw Error(
            line,
            cell.Length == 0
                ? "a cell is empty where a number is needed."
                : $"{Words.Quote(cell)} is not a finite number."
        );
    }

    public InputException Error(int? line, string cause) => new(_path, cause, line);

    private static bool IsComment(string line) =>
        line is ['#', ' ', ..] or ['%' or '*', ..] or ['/', '/', ..] || CommentStart().IsMatch(line);

    /// <summary>
    /// A comment's words, less any quotation mark that is never closed. One that ends in a number is a row that was
    /// switched off, not a header.
    /// </summary>
    private static string Uncomment(string line)
    {
        string words = line.TrimStart('#', '%', '*', '/', ';').Trim();
        words = HasOpenQuote(words) ? words.Replace("\"", "", StringComparison.Ordinal) : words;
        return LooksNumeric(words.Split([',', ';', '\t', ' '])[^1]) ? "" : words;
    }

    private static bool HasOpenQuote(string line) => line.AsSpan().Count('"') % 2 == 1;

    private static char FindSeparator(string[] lines)
    {
        string[] sample = [.. lines.Select(line => Quoted().Replace(line, "0"))];
        bool Most(Func<string, bool> test) => 2 * sample.Count(test) >= Math.Max(1, sample.Length);
        foreach (char candidate in ";\t|")
        {
            if (Most(line => line.Trim().Contains(candidate, StringComparison.Ordinal)))
            {
                return candidate;
            }
        }

        static bool IsSpaced(string line) =>
            line.Split(' ', StringSplitOptions.RemoveEmptyEntries).Count(LooksNumeric) >= 2
            && !line.Contains(", ", StringComparison.Ordinal)
            && !line.Contains(" ,", StringComparison.Ordinal);
        return Most(IsSpaced) ? ' ' : ',';
    }

    /// <summary>
    /// 1,234 is a fraction where semicolons separate, and 1.234 is one anywhere. Between semicolons, whole hundreds
    /// beside either make it as likely to be thousands.
    /// </summary>
    private char MarkOfOneGroup((int Line, string Text) cell, bool hasHundreds) =>
        (HasComma: cell.Text.Contains(',', StringComparison.Ordinal), Separator, hasHundreds) switch
        {
            (true, ';', false) => ',',
            (false, not ';', _) or (false, _, false) => '.',
            _ => throw Ambiguous(cell.Line, cell.Text),
        };

    private InputException Ambiguous(int line, string cell) =>
        Error(
            line,
            $"in {Words.Quote(cell)} it is unclear which mark is decimal and which groups thousands. "
                + "Save the numbers without grouping, with a decimal point."
        );

    private List<TextRow> Split(string[] lines)
    {
        int open = Array.FindIndex(lines, HasOpenQuote);
        if (open >= 0 && lines.Count(HasOpenQuote) % 2 == 1)
        {
            throw Error(open + 1, "a quotation mark is never closed.");
        }

        string text = string.Join('\n', Separator == ' ' ? lines.Select(line => Gaps().Replace(line, "\t")) : lines);
        var options = new SepReaderOptions(new(Separator == ' ' ? '\t' : Separator))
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
                int line = next;
                int count = row.ColCount;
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

    /// <summary>Decimal commas in columns that a comma and a space separate, as in "20,5, 103,4".</summary>
    [GeneratedRegex(@"^(-?[0-9]+,[0-9]+([eE][+-]?[0-9]+)?(, |$)){2,}$")]
    private static partial Regex CommasOfBothKinds();

    /// <summary>
    /// A hash, unless it starts a number sign or a spreadsheet's error such as #DIV/0!; or a lone semicolon before
    /// several words, as SoX writes.
    /// </summary>
    [GeneratedRegex(@"^#(?!N/A|[A-Z/0]+[!?]|#+[,;\t|])([^,;\t|0-9]|[0-9]+[.]|$)|^; [A-Za-z]+ [^;]*$")]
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
