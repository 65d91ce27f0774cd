using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>Delimited text as columns of numbers, apart from the titles, comments and headings above them.</summary>
internal sealed partial class NumberTable
{
    /// <summary>Analysers write this for a bin that has no value.</summary>
    private const string Star = "*";

    private readonly TextTable _table;

    public NumberTable(string text, string path)
    {
        _table = new(text, path);
        Path = path;
        List<TextRow> heads = Heads(_table.Rows);
        TextRow[] rows = [.. _table.Rows.Skip(heads.Count).Where(row => !IsRepeated(row, heads))];
        if (rows.Length == 0)
        {
            throw _table.Error(null, "holds no numbers.");
        }

        Notes = _table.Notes;
        Preamble = new(
            [.. Enumerable.Range(1, rows[0].Line - 1).Select(_table.Written).Where(line => line.Length > 0)],
            _table.Separator
        );
        TextRow? header = FindHeader(heads, rows[0]);
        if (_table.Separator == ',' && (header is null || header.IsComment && header.Cells.Length != 2))
        {
            rows = MendDecimalCommas(rows);
            header = FindHeader(heads, rows[0]);
        }

        if (Array.Find(rows, row => row.Cells.Length != rows[0].Cells.Length) is { } ragged)
        {
            throw _table.Error(
                ragged.Line,
                $"this row has {Words.Count(ragged.Cells.Length, "cell")}, "
                    + $"but line {rows[0].Line} has {rows[0].Cells.Length}."
            );
        }

        int[] numeric = [.. Enumerable.Range(0, rows[0].Cells.Length).Where(column => !IsText(rows, column))];
        if (numeric.Length < rows[0].Cells.Length)
        {
            IEnumerable<int> words = Enumerable
                .Range(0, rows[0].Cells.Length)
                .Except(numeric)
                .Select(column => column + 1);
            Notes.Add($"column {string.Join(" and ", words)} holds only words, and was left out.");
        }

        ILookup<bool, TextRow> byStar = rows.ToLookup(row => numeric.Any(column => row.Cells[column] == Star));
        StarredLines = [.. byStar[true].Select(row => row.Line)];
        rows = byStar[false].Any()
            ? [.. byStar[false]]
            : throw _table.Error(rows[0].Line, "every row has a star for a value.");
        _table.SettleDecimalMark(
            from row in rows
            from column in numeric
            from part in Parts(row.Cells[column])
            select (row.Line, part)
        );
        HasNames = header is { IsComment: false };
        HasHeader = header is not null;
        if (HasNames && header!.Cells.Any(Cells.IsNumber) && Preamble.Rate is null)
        {
            Notes.Add($"line {header.Line} holds both words and numbers, and was taken as a header.");
        }

        if (!HasNames && IsNumberedHeader(rows))
        {
            header = rows[0] with { Cells = [.. rows[0].Cells.Select(cell => cell.Length == 0 ? "index" : "")] };
            rows = rows[1..];
        }

        FirstLine = rows[0].Line;
        Columns =
        [
            .. numeric.Select(column => new Column(column + 1, header?.Cells[column] ?? "", Values(rows, column))
            {
                Imaginary = rows.Any(row => Cells.ComplexParts(row.Cells[column]) is not null)
                    ? Array.ConvertAll(rows, row =>
                        _table.Number(row.Line, Cells.ComplexParts(row.Cells[column])?.Imaginary ?? "0")
                    )
                    : null,
            }),
        ];
    }

    public string Path { get; }

    public Column[] Columns { get; }

    /// <summary>The line of the first numbers.</summary>
    public int FirstLine { get; }

    /// <summary>
    /// Whether some line above the numbers has a cell for each column, though it may be just a comment.
    /// </summary>
    public bool HasHeader { get; }

    /// <summary>Whether a line that is no comment names the columns.</summary>
    public bool HasNames { get; }

    public Preamble Preamble { get; }

    /// <summary>The lines that were left out because a star stands in them for a value.</summary>
    public int[] StarredLines { get; }

    public List<string> Notes { get; }

    public InputException Error(string cause, int? line = null) => _table.Error(line ?? FirstLine, cause);

    private static string[] Parts(string cell) =>
        Cells.ComplexParts(cell) is var (real, imaginary) ? [real, imaginary] : [cell];

    private static bool IsValue(string cell) =>
        Cells.IsNumber(cell) || NotFinite().IsMatch(cell) || Cells.ComplexParts(cell) is not null;

    private static bool IsWord(string cell) => cell.Length > 0 && char.IsLetter(cell[0]) && !IsValue(cell);

    private static bool IsText(TextRow[] rows, int column) =>
        rows.All(row => IsWord(row.Cells[column]) || row.Cells[column] == Star);

    /// <summary>
    /// The rows above the numbers. A title, a setting or a header may hold numbers too, after a word.
    /// </summary>
    private static List<TextRow> Heads(IReadOnlyList<TextRow> rows)
    {
        static bool HasNoValues(TextRow row) => row.IsComment || !row.Cells.Any(IsValue);
        List<TextRow> heads =
        [
            .. rows.TakeWhile(row => HasNoValues(row) || IsWord(row.Cells.First(cell => cell.Length > 0))),
        ];
        if (heads.Count == rows.Count)
        {
            // Each row starts with a label.
            return [.. rows.TakeWhile(HasNoValues)];
        }

        // Between a header and the numbers, a row of their width is numbers with a typing error.
        int columns = rows[heads.Count].Cells.Length;
        bool endsInData =
            heads is [.., { IsComment: false } names, var last]
            && HasNoValues(names)
            && !HasNoValues(last)
            && names.Cells.Length == columns
            && last.Cells.Length == columns
            && new Preamble([string.Join(' ', last.Cells)], ' ') is { Rate: null, Start: null };
        return endsInData ? heads[..^1] : heads;
    }

    /// <summary>A header comes again where files were joined or pages were printed.</summary>
    private static bool IsRepeated(TextRow row, List<TextRow> heads) =>
        heads.Count > 0 && row.Cells.SequenceEqual(heads[^1].Cells);

    /// <summary>
    /// The last line above the numbers that has a cell for each column, with a row of units joined to it.
    /// </summary>
    private TextRow? FindHeader(List<TextRow> heads, TextRow first)
    {
        int columns = first.Cells.Length;
        TextRow? Fitted(TextRow row)
        {
            // A comment's headings need not be separated as the numbers are.
            string line = string.Join('\t', row.Cells);
            string[][] readings = [row.Cells, Separators().Split(line), Cells.SplitAtSpaces(line)];
            string[]? cells = readings.Take(row.IsComment ? 3 : 1).FirstOrDefault(one => one.Length == columns);
            return cells is null ? null : row with { Cells = cells };
        }

        if (heads is [.., var names, var units] && AreUnits(units, names) && Fitted(names) is { } named)
        {
            string WithUnit(string name, int column) =>
                units.Cells.ElementAtOrDefault(column) is { Length: > 0 } unit
                    ? $"{name} ({unit.Trim('(', ')', '[', ']')})"
                    : name;
            return named with { Cells = [.. named.Cells.Select(WithUnit)] };
        }

        if (LongHeadings(first) is { } spelledOut)
        {
            return spelledOut;
        }

        // A header may name columns that were left empty, or leave the last ones unnamed.
        if (heads is [.., { IsComment: false } last] && last.Cells.Length > 1 && SignalTable.NamesAnAxis(last.Cells[0]))
        {
            if (last.Cells.Length > columns)
            {
                Notes.Add($"the column headed {Words.Quote(last.Cells[columns])} is empty, and was left out.");
            }

            return last with
            {
                Cells = [.. Enumerable.Range(0, columns).Select(i => last.Cells.ElementAtOrDefault(i) ?? "")],
            };
        }

        return heads.Select(Fitted).LastOrDefault(row => row is not null);
    }

    /// <summary>
    /// Headings of several words, just above the numbers and with an axis first, as COMSOL writes them. They are set
    /// apart by the separator, by wide gaps, or only by standing above their columns.
    /// </summary>
    private TextRow? LongHeadings(TextRow first)
    {
        string line = first.Line > 1 ? _table.Written(first.Line - 1) : "";
        string words = TextTable.Uncomment(line);
        int[] starts = [.. Word().Matches(_table.Written(first.Line)).Select(word => word.Index), line.Length];
        bool isAligned =
            starts.Length > 2 && starts[1..^1].All(at => at < line.Length && line[at - 1] == ' ' && line[at] != ' ');
        string[][] readings =
        [
            Cells.Split(words, _table.Separator) ?? [],
            WideGaps().Split(words),
            isAligned ? [.. starts.Zip(starts[1..], (from, to) => TextTable.Uncomment(line[from..to]))] : [],
        ];
        bool Fits(string[] cells) =>
            cells.Length == first.Cells.Length
            && cells.Length > 1
            && SignalTable.NamesAnAxis(cells[0])
            && !cells.Any(IsValue);
        return Array.Find(readings, Fits) is { } headings
            ? new(first.Line - 1, headings) { IsComment = words != line }
            : null;
    }

    /// <summary>Whether most of a row's cells are units, and it stands below names in the same style.</summary>
    private static bool AreUnits(TextRow row, TextRow above) =>
        row.IsComment == above.IsComment && 2 * row.Cells.Count(UnitAlone().IsMatch) > row.Cells.Length;

    private static bool IsWhole(string cell) => cell.Length > 0 && cell.TrimStart('-').All(char.IsAsciiDigit);

    private static bool IsWholeValue(string cell) =>
        Words.ToNumber(cell.Replace(',', '.')) is double value && double.IsInteger(value);

    private double[] Values(TextRow[] rows, int column) =>
        Array.ConvertAll(rows, row => _table.Number(row.Line, Parts(row.Cells[column])[0]));

    /// <summary>
    /// Whether the first row holds the channels' numbers, as pandas and many recorders head their columns. It does if
    /// they count up above fractions, or are far larger than those.
    /// </summary>
    private bool IsNumberedHeader(TextRow[] rows)
    {
        string[] cells = rows[0].Cells is ["", _, ..] ? rows[0].Cells[1..] : rows[0].Cells;

        // Numbers written as 0.0 and 1.0 are a header only if more of them count up than chance would give.
        bool IsLabel(string cell) =>
            cell is not ['-', ..] && (IsWhole(cell) || (cells.Length > 2 && IsWholeValue(cell)));
        if (rows.Length < 2 || !cells.All(IsLabel))
        {
            return false;
        }

        if (cells.Length < rows[0].Cells.Length)
        {
            // Only a header leaves the corner above the rows' numbers empty.
            return true;
        }

        double[] labels = Array.ConvertAll(cells, cell => _table.Number(rows[0].Line, cell));
        double[][] columns = [.. cells.Select((_, column) => Values(rows, column))];
        bool hasFractions = rows.Skip(1).Any(row => !row.Cells.All(IsWholeValue));
        string quoted = $"line {rows[0].Line}, {Words.Quote(string.Join(_table.Separator, cells))},";
        if (cells.Length == 1)
        {
            if (labels[0] <= 1 && !rows.Skip(1).Any(row => IsWhole(row.Cells[0])))
            {
                Notes.Add($"{quoted} was read as the first sample. If it is the column's number, remove it.");
            }

            return false;
        }

        bool counts = Ramp.Of(labels) is { IsIndex: true };
        bool standsOut =
            hasFractions
            && labels.Distinct().Count() == labels.Length
            && labels.Max() > 1
            && labels
                .Zip(columns)
                .All(pair => pair.First == 0 || pair.Second.Skip(1).All(value => Math.Abs(value) < pair.First));
        bool startsAnAxis =
            rows.Length > 2
            && columns.Any(Ramp.Rises)
            && Ramp.Of(columns[0].AsSpan(1)) is not { IsIndex: true, First: 0 };
        if (startsAnAxis || !(counts || standsOut))
        {
            return false;
        }

        if (!hasFractions)
        {
            throw _table.Error(
                rows[0].Line,
                "this row counts up, so it may be a header or the first samples. Replace it with names, "
                    + "or put names above it."
            );
        }

        Notes.Add(
            $"{quoted} was taken as a header, above {Words.Count(rows.Length - 1, "row")} of {cells.Length} numbers. "
                + "If it holds samples, put a row of names above it."
        );
        return true;
    }

    /// <summary>
    /// One column with decimal commas looks like two columns of whole numbers. Only a fraction such as 0,05 or -0,5
    /// settles it.
    /// </summary>
    private TextRow[] MendDecimalCommas(TextRow[] rows)
    {
        static bool IsSeveral(TextRow row) =>
            row.Cells is [_, _, _, ..] or [_, ['-', ..]] or ["", _]
            || row.Cells.Any(cell =>
                cell.Contains('.', StringComparison.Ordinal) || Cells.ComplexParts(cell) is not null
            );
        if (rows.Any(IsSeveral) || rows.All(row => row.Cells.Length == 1))
        {
            return rows;
        }

        return rows.Any(row => row.Cells is ["-0", _] or [_, ['0', _, ..]])
            ? [.. rows.Select(row => row with { Cells = [string.Join('.', row.Cells)] })]
            : throw _table.Error(
                rows[0].Line,
                "this may be two columns of whole numbers, or one with decimal commas. "
                    + "Add a header with a name for each column, or use decimal points."
            );
    }

    [GeneratedRegex(@"^([+-]?(nan|inf|infinity)|n/?a|null|#[A-Z/0]+[!?]?)$", Words.AnyCase)]
    private static partial Regex NotFinite();

    [GeneratedRegex(@"\s*[,;|\t]\s*")]
    private static partial Regex Separators();

    [GeneratedRegex(
        @"^([(\[].*[)\]]|[mµμun]?s|m?sec|seconds?|k?Hz|dB\w*|deg\w*|°|rad\w*|m?Pa|m?V|Volts?|-)?$",
        Words.AnyCase
    )]
    private static partial Regex UnitAlone();

    [GeneratedRegex(@" {2,}")]
    private static partial Regex WideGaps();

    [GeneratedRegex(@"\S+")]
    private static partial Regex Word();
}
