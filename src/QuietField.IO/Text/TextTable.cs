using System.Text.RegularExpressions;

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

    /// <summary>The most lines that one quoted cell, such as a spreadsheet's note, may run over.</summary>
    private const int LongestQuotation = 50;

    /// <summary>With this many numbers in their own cells, a line is a row of data and not prose.</summary>
    private const int FewestNumbers = 2;

    private readonly string _path;
    private readonly string[] _lines;
    private char _decimalMark = '.';

    public TextTable(string text, string path)
    {
        _path = path;
        _lines = Array.ConvertAll(Plain(text).Split('\n'), line => line.Trim(' '));
        Separator = SettleSeparator();
        bool[] isComment = Array.ConvertAll(_lines, IsComment);
        KeepMarkedRows(isComment);

        // NumPy, MATLAB and REW comment their headers out, so a comment above the data stays as a possible header.
        int above = _lines.TakeWhile((line, index) => line.Length == 0 || isComment[index]).Count();
        List<TextRow> rows = [.. _lines[..above].Select((line, index) => CommentRow(line, index + 1))];
        for (int index = above; index < _lines.Length; index++)
        {
            if (!isComment[index])
            {
                rows.Add(new(index + 1, TakeCells(ref index)));
            }
        }

        Rows = rows.FindAll(row => row.Cells.Length > 0);
    }

    public IReadOnlyList<TextRow> Rows { get; }

    public char Separator { get; }

    /// <summary>What had to be guessed, each as a sentence for the user.</summary>
    public List<string> Notes { get; } = [];

    /// <summary>A line, from 1, as it was written.</summary>
    public string Written(int line) => _lines[line - 1];

    /// <summary>A comment without its mark.</summary>
    public static string Uncomment(string line) => line.TrimStart('#', '%', '*', '/', ';').Trim();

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
        if (cell.Contains(other, StringComparison.Ordinal) && Cells.IsNumber(cell))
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

    /// <summary>The text with one kind of space, minus sign and bracket.</summary>
    private static string Plain(string text)
    {
        // Chinese and Japanese keyboards put a unit in brackets of their own.
        string plain = text.Replace('\uFF08', '(').Replace('\uFF09', ')').Replace('\u2212', '-');

        // A no-break space groups thousands, unless it is all that there is between the columns.
        bool hasOtherSeparator =
            plain.AsSpan().TrimEnd() is var all && all[(all.LastIndexOf('\n') + 1)..].Trim().ContainsAny(" \t;|");
        plain = ThousandsSpace().Replace(plain, match => match.Value != "\u00A0" || hasOtherSeparator ? "" : " ");
        return Cells.CloseUpComplex(plain.Replace('\u00A0', ' ').Replace('\u202F', ' '));
    }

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

        static bool IsOneNumber(string word) =>
            (Cells.IsNumber(word) && (word.AsSpan().CountAny('.', ',') <= 1 || Grouped().IsMatch(word)))
            || Cells.ComplexParts(word) is not null;
        static bool IsSpaced(string line) =>
            line.Split(' ', StringSplitOptions.RemoveEmptyEntries).Count(IsOneNumber) >= 2
            && !line.Contains(", ", StringComparison.Ordinal)
            && !line.Contains(" ,", StringComparison.Ordinal);

        // One column whose thousands are set off by spaces shows itself by a smaller number, or by a group such as 005.
        bool isOneColumn =
            sample.Any(IsSpaced)
            && sample.All(line => IsOneNumber(Cells.Ungrouped(line)))
            && sample.Any(line => !IsSpaced(line) || line.Contains(" 0", StringComparison.Ordinal));
        return isOneColumn ? ';'
            : Most(IsSpaced) ? ' '
            : ',';
    }

    private char SettleSeparator()
    {
        char? declared = null;
        for (int i = 0; i < _lines.Length; i++)
        {
            if (DeclaredSeparator().Match(_lines[i]) is { Success: true } match)
            {
                declared = match.Groups[1].Value[0];
                _lines[i] = "";
            }
        }

        string[] numbered = Array.FindAll(_lines, line => line.Any(char.IsAsciiDigit));
        string[] sample = [.. numbered.Where(line => !IsComment(line)).TakeLast(SampleLines)];
        if (declared is null && sample.Length > 0 && sample.All(CommasOfBothKinds().IsMatch))
        {
            foreach (ref string line in _lines.AsSpan())
            {
                line = IsComment(line) ? line : line.Replace(", ", ";", StringComparison.Ordinal);
            }

            return ';';
        }

        return declared ?? FindSeparator(sample.Length > 0 ? sample : [.. numbered.TakeLast(SampleLines)]);
    }

    /// <summary>
    /// A name may start as a comment does. Such a line is a row if it has the others' numbers, in a table whose first
    /// column holds names. So is one whose first value is a lone star.
    /// </summary>
    private void KeepMarkedRows(bool[] isComment)
    {
        string[] CellsOf(int index) => Cells.Split(_lines[index], Separator) ?? [];
        static int Numbers(string[] cells) => cells.Skip(1).Count(Cells.IsNumber);
        int[] marked = [.. Enumerable.Range(0, _lines.Length).Where(index => isComment[index])];
        if (marked.Length == 0)
        {
            return;
        }

        string[][] plain =
        [
            .. Enumerable
                .Range(0, _lines.Length)
                .Where(index => !isComment[index] && _lines[index].Length > 0)
                .Take(SampleLines)
                .Select(CellsOf),
        ];
        string[]? header = Array.Find(plain, cells => cells is [var first, ..] && NameHeader().IsMatch(first));
        string[]? model = Array.FindLast(plain, cells => Numbers(cells) > 0);
        bool hasNames = header is not null || model is null || !(Cells.IsNumber(model[0]) || model[0].Length == 0);
        foreach (int index in marked)
        {
            string[] cells = CellsOf(index);
            bool fits = model is null
                ? cells.Length == plain.LastOrDefault()?.Length
                : cells.Length <= Math.Max(model.Length, header?.Length ?? 0)
                    && Numbers(cells) == Numbers(model)
                    && Array.FindIndex(cells, 1, Cells.IsNumber) == Array.FindIndex(model, 1, Cells.IsNumber);
            if (hasNames && Numbers(cells) >= FewestNumbers && fits)
            {
                isComment[index] = false;
                Notes.Add(
                    $"line {index + 1} starts as a comment does, but has a row's numbers, so {Words.Quote(cells[0])} "
                        + "was read as a name. To leave it out, delete the line."
                );
            }
            else if (Separator != ' ' && cells is ["*", _, ..] && cells.Length == model?.Length)
            {
                isComment[index] = !cells.All(cell => cell == "*" || Cells.IsNumber(cell));
            }
        }
    }

    /// <summary>A comment's words. One that ends in a number is a row that was switched off, not a header.</summary>
    private TextRow CommentRow(string line, int number)
    {
        string words = Uncomment(line);
        string[] cells = Cells.Split(words, Separator)
            ?? Cells.Split(words.Replace("\"", "", StringComparison.Ordinal), Separator)!;
        return new(number, Cells.IsNumber(words.Split([',', ';', '\t', ' '])[^1]) ? [] : cells) { IsComment = true };
    }

    /// <summary>
    /// The cells of the row that starts at a line, which is moved on to the row's last. A quoted cell may run over
    /// several, but it never swallows a row of numbers.
    /// </summary>
    private string[] TakeCells(ref int index)
    {
        int first = index;
        string text = _lines[index];
        string[]? cells;
        while ((cells = Cells.Split(text, Separator)) is null)
        {
            string quoted = index == first ? text[text.LastIndexOf('"')..] : _lines[index];
            bool holdsNumbers = quoted.Split(Separator).Count(cell => Cells.IsNumber(cell.Trim())) >= FewestNumbers;
            if (holdsNumbers || ++index == _lines.Length || index - first > LongestQuotation)
            {
                throw Error(first + 1, "a quotation mark is never closed.");
            }

            text += "\n" + _lines[index];
        }

        return cells;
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

    [GeneratedRegex(@"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$")]
    private static partial Regex OneGroup();

    /// <summary>Thousands grouped by one mark, and a fraction after the other.</summary>
    [GeneratedRegex(@"^[+-]?[1-9][0-9]{0,2}((,[0-9]{3})+\.|(\.[0-9]{3})+,)[0-9]+$")]
    private static partial Regex Grouped();

    [GeneratedRegex("(?<=^|[,;\t| ])\"[^\"]*\"")]
    private static partial Regex Quoted();

    [GeneratedRegex(@"(?<=(?<![0-9.,])[0-9]{1,3})[\u00A0\u202F\u2009](?=[0-9]{3}(?![0-9]))")]
    private static partial Regex ThousandsSpace();

    [GeneratedRegex("^(name|label)$", Words.AnyCase)]
    private static partial Regex NameHeader();
}
