using System.Text.RegularExpressions;

namespace QuietField.IO.Text;

/// <summary>Reads positions from a table with columns x, y and perhaps z and a name.</summary>
internal static partial class PositionTable
{
    private const string AddHeader = "Add a header row such as name,x,y,z.";

    private static readonly Dictionary<string, double> Metres = new(StringComparer.OrdinalIgnoreCase)
    {
        ["m"] = 1,
        ["metre"] = 1,
        ["meter"] = 1,
        ["cm"] = 0.01,
        ["centimetre"] = 0.01,
        ["centimeter"] = 0.01,
        ["mm"] = 0.001,
        ["millimetre"] = 0.001,
        ["millimeter"] = 0.001,
        ["in"] = 0.0254,
        ["inch"] = 0.0254,
        ["inches"] = 0.0254,
        ["ft"] = 0.3048,
        ["feet"] = 0.3048,
    };

    /// <summary>Each row's name, if it has one, and its two or three coordinates in metres.</summary>
    public static List<(string? Name, double[] Coordinates)> Read(string path, ICollection<string> warnings) =>
        Parse(TextFile.Read(path, FileLimits.TableBytes, warnings), path, warnings);

    public static List<(string? Name, double[] Coordinates)> Parse(
        string text,
        string path,
        ICollection<string> warnings
    )
    {
        var table = new TextTable(text, path);
        table.Notes.ForEach(note => warnings.Add($"{path}: {note}"));
        TextRow? header = FindHeader(table);
        List<TextRow> rows = header is null
            ? [.. table.Rows.SkipWhile(IsTitle)]
            :
            [
                .. table.Rows.Where(row =>
                    row.Line > header.Line && !row.IsComment && !row.Cells.SequenceEqual(header.Cells)
                ),
            ];
        if (rows.Count == 0)
        {
            throw table.Error(null, "holds no positions. It needs a header such as x,y,z and a row for each position.");
        }

        if (header is null && IsDoubtfulHeader(table, rows))
        {
            warnings.Add(
                $"{path}:{rows[0].Line}: this row counts up, and was read as a position, not as a header. {AddHeader}"
            );
        }

        int[] columns = header is null ? PlainColumns(table, rows) : NamedColumns(table, header);
        string[] units = header is null ? [.. columns.Select(_ => "")] : TakeUnits(header, rows, columns);
        int unitColumn = Array.FindIndex(header?.Cells ?? [], UnitHeader().IsMatch);

        // A column headed "unit" may also number the units of a rig.
        bool hasOwnUnits = unitColumn >= 0 && rows.Exists(row => Unit(Cell(row, unitColumn)) is not null);
        double[] shared = hasOwnUnits ? [] : Scales(table, units, header?.Line ?? rows[0].Line);
        double[] ScalesOf(TextRow row) =>
            hasOwnUnits
                ? Scales(table, [.. units.Select(unit => unit.Length > 0 ? unit : Cell(row, unitColumn))], row.Line)
                : shared;
        CheckRows(table, rows, header ?? rows[0]);
        table.SettleDecimalMark(rows.SelectMany(row => columns.Select(column => (row.Line, Cell(row, column)))));
        int name = header is null ? columns[0] - 1 : Array.FindIndex(header.Cells, NameHeader().IsMatch);

        // Dividing by 1000 gives the nearest double to a length in millimetres, and multiplying by 0.001 may not.
        double[] Coordinates(TextRow row) =>
            [.. columns.Zip(ScalesOf(row), (column, scale) => table.Number(row.Line, Cell(row, column)) / (1 / scale))];
        string? Name(TextRow row) => name >= 0 && Cell(row, name).Length > 0 ? row.Cells[name] : null;
        return [.. rows.Select(row => (Name(row), Coordinates(row)))];
    }

    /// <summary>
    /// The row that names x and y, or that numbers the columns beside an empty corner, as pandas does.
    /// </summary>
    private static TextRow? FindHeader(TextTable table)
    {
        TextRow? named = table.Rows.FirstOrDefault(row => Axis(row, "x").Length > 0 && Axis(row, "y").Length > 0);
        TextRow? first = table.Rows.SkipWhile(IsTitle).FirstOrDefault();
        if (named is null && first is { Cells: ["", "0", "1"] or ["", "0", "1", "2"] })
        {
            string[] names = ["", "x", "y", "z"];
            return first with { Cells = names[..first.Cells.Length] };
        }

        return named;
    }

    private static bool IsTitle(TextRow row) =>
        row.IsComment || (row.Cells.Count(cell => cell.Length > 0) == 1 && !row.Cells.Any(Cells.IsNumber));

    /// <summary>
    /// Whether the first row may number the columns. It is refused where it alone is written without fractions, since
    /// it is then more likely a header than a position.
    /// </summary>
    private static bool IsDoubtfulHeader(TextTable table, List<TextRow> rows)
    {
        if (rows.Count == 1 || rows[0].Cells is not (["0", "1"] or ["1", "2"] or ["0", "1", "2"] or ["1", "2", "3"]))
        {
            return false;
        }

        return rows.Skip(1).All(row => row.Cells.All(cell => cell.AsSpan().ContainsAny(".,")))
            ? throw table.Error(
                rows[0].Line,
                "this row counts up, so it may be a header or a position. "
                    + "Replace it with names such as x,y,z, or put them above it."
            )
            : true;
    }

    /// <summary>The coordinates' units, from the header or from a row below it, which is then taken out.</summary>
    private static string[] TakeUnits(TextRow header, List<TextRow> rows, int[] columns)
    {
        string[] below = [.. columns.Select(column => Cell(rows[0], column).Trim('(', ')', '[', ']'))];
        if (rows.Count > 1 && below.All(word => Unit(word) is not null))
        {
            rows.RemoveAt(0);
            return below;
        }

        return [.. columns.Select(column => AxisHeader().Match(header.Cells[column]).Groups["unit"].Value)];
    }

    private static void CheckRows(TextTable table, List<TextRow> rows, TextRow first)
    {
        if (rows.Find(row => row.Cells.Length > first.Cells.Length) is { } wide)
        {
            throw table.Error(
                wide.Line,
                $"this row has {wide.Cells.Length} cells, but line {first.Line} has {first.Cells.Length}. "
                    + "If its commas are decimal, separate the columns with semicolons."
            );
        }

        if (rows.Find(row => row.Cells.Any(Summary().IsMatch)) is { } total)
        {
            throw table.Error(total.Line, "this looks like a row of totals, not a position. Remove it.");
        }
    }

    private static string Cell(TextRow row, int column) => column < row.Cells.Length ? row.Cells[column] : "";

    /// <summary>The metres in a unit, whose name may be a plural.</summary>
    private static double? Unit(string word)
    {
        string singular = word.Length > 3 && !Metres.ContainsKey(word) ? word.TrimEnd('s', 'S') : word;
        return Metres.TryGetValue(singular, out double scale) ? scale : null;
    }

    private static int[] Axis(TextRow row, string axis)
    {
        bool IsAxis(int column) =>
            AxisHeader().Match(row.Cells[column]).Groups["axis"].Value.Equals(axis, StringComparison.OrdinalIgnoreCase);
        return [.. Enumerable.Range(0, row.Cells.Length).Where(IsAxis)];
    }

    private static int[] NamedColumns(TextTable table, TextRow header)
    {
        int[][] found = [Axis(header, "x"), Axis(header, "y"), Axis(header, "z")];
        if (found.FirstOrDefault(same => same.Length > 1) is { } twice)
        {
            throw table.Error(
                header.Line,
                $"both {Words.Quote(header.Cells[twice[0]])} and {Words.Quote(header.Cells[twice[1]])} "
                    + "name the same coordinate."
            );
        }

        return found[2].Length == 0 && header.Cells.FirstOrDefault(HeightHeader().IsMatch) is { } height
            ? throw table.Error(
                header.Line,
                $"{Words.Quote(height)} may be the third coordinate. Name it z if it is, and remove it if not."
            )
            : [.. found.SelectMany(columns => columns)];
    }

    private static int[] PlainColumns(TextTable table, List<TextRow> rows)
    {
        TextRow first = rows[0];
        int start = Array.FindIndex(first.Cells, Cells.IsNumber);
        if (start < 0 || first.Cells.Length - start is not (2 or 3))
        {
            throw table.Error(
                first.Line,
                $"cannot tell which columns are the coordinates in "
                    + $"{Words.Quote(string.Join(table.Separator, first.Cells))}. {AddHeader}"
            );
        }

        bool counts =
            first.Cells.Length - start == 3
            && rows.Count > 2
            && first.Cells[start] is "0" or "1"
            && rows.Select((row, i) => Cell(row, start) == $"{i + (first.Cells[start][0] - '0')}").All(same => same);
        return counts
            ? throw table.Error(
                first.Line,
                $"the first column counts up, so it may be a number or the x coordinate. {AddHeader}"
            )
            : [.. Enumerable.Range(start, first.Cells.Length - start)];
    }

    private static double[] Scales(TextTable table, string[] units, int line)
    {
        double Scale(string unit) =>
            Unit(unit)
            ?? throw table.Error(line, $"the unit {Words.Quote(unit)} is not known. Use m, cm, mm, in or ft.");
        double[] scales = [.. units.Select(unit => unit.Length == 0 ? 1 : Scale(unit))];
        if (!units.Contains(""))
        {
            return scales;
        }

        if (scales.Any(scale => scale != 1))
        {
            throw table.Error(line, "only some of the coordinates have a unit. Give each its own.");
        }

        IEnumerable<TextRow> above = table.Rows.TakeWhile(row => row.Line <= line);
        return above.FirstOrDefault(row => row.Cells.Any(OtherUnit().IsMatch)) is { } title
            ? throw table.Error(
                title.Line,
                "this line speaks of a unit other than metres, but the columns name none. "
                    + "Put it in their header, as in \"x (mm)\"."
            )
            : scales;
    }

    [GeneratedRegex(
        @"^((pos|position|coord|coordinate)[ _.-]?)?(?<axis>[xyz])([ _.-]?(pos|position|coord|coordinate))?"
            + @"(\s*[(\[]\s*(in )?(?<unit>[^)\]]*?)\s*[)\]]|( in |[ _/,]+)(?<unit>\w+))?:?$",
        Words.AnyCase
    )]
    private static partial Regex AxisHeader();

    [GeneratedRegex(@"^(name|label|id)$", Words.AnyCase)]
    private static partial Regex NameHeader();

    [GeneratedRegex(@"^units?$", Words.AnyCase)]
    private static partial Regex UnitHeader();

    [GeneratedRegex(@"^(h|z|height|elevation|altitude)(\b|_)", Words.AnyCase)]
    private static partial Regex HeightHeader();

    [GeneratedRegex(@"^((grand |sub)?totals?|sum|summe|mean|average):?$", Words.AnyCase)]
    private static partial Regex Summary();

    [GeneratedRegex(@"\b(mm|cm|ft|feet|inch(es)?|(milli|centi)met(re|er)s?)\b", Words.AnyCase)]
    private static partial Regex OtherUnit();
}
