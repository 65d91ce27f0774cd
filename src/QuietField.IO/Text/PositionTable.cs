using System.Text.RegularExpressions;

namespace QuietField.IO.Text;

/// <summary>Reads positions from a table with columns x, y and perhaps z and a name.</summary>
internal static partial class PositionTable
{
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
        Parse(TextFile.Read(path, FileLimits.TableBytes, warnings), path);

    public static List<(string? Name, double[] Coordinates)> Parse(string text, string path)
    {
        var table = new TextTable(text, path);
        TextRow? header = table.Rows.FirstOrDefault(row => Axis(row, "x").Length > 0 && Axis(row, "y").Length > 0);
        List<TextRow> rows =
        [
            .. header is null
                ? table.Rows.SkipWhile(row =>
                    row.Cells.Count(cell => cell.Length > 0) == 1 && !row.Cells.Any(TextTable.LooksNumeric)
                )
                : table.Rows.Where(row => row.Line > header.Line && !row.Cells.SequenceEqual(header.Cells)),
        ];
        if (rows.Count == 0)
        {
            throw table.Error(null, "holds no positions. It needs a header such as x,y,z and a row for each position.");
        }

        int[] columns = header is null ? PlainColumns(table, rows) : NamedColumns(table, header);
        string[] units =
        [
            .. columns.Select(column =>
                header is null ? "" : AxisHeader().Match(header.Cells[column]).Groups["unit"].Value
            ),
        ];
        if (
            header is not null
            && rows.Count > 1
            && columns.All(column => Unit(Cell(rows[0], column).Trim('(', ')', '[', ']')) is not null)
        )
        {
            units = [.. columns.Select(column => Cell(rows[0], column).Trim('(', ')', '[', ']'))];
            rows.RemoveAt(0);
        }

        double[] scales = Scales(table, units, header?.Line ?? rows[0].Line);
        if (rows.FirstOrDefault(row => row.Cells.Length > (header ?? rows[0]).Cells.Length) is { } wide)
        {
            throw table.Error(
                wide.Line,
                $"this row has {wide.Cells.Length} cells, but line {(header ?? rows[0]).Line} has {(header ?? rows[0]).Cells.Length}. If its commas are decimal, separate the columns with semicolons."
            );
        }

        if (rows.FirstOrDefault(row => row.Cells.Any(Summary().IsMatch)) is { } total)
        {
            throw table.Error(total.Line, "this looks like a row of totals, not a position. Remove it.");
        }

        table.SettleDecimalMark(rows.SelectMany(row => columns.Select(column => (row.Line, Cell(row, column)))));
        int name = header is null ? columns[0] - 1 : Array.FindIndex(header.Cells, NameHeader().IsMatch);
        return
        [
            .. rows.Select(row =>
                (
                    name >= 0 && Cell(row, name).Length > 0 ? row.Cells[name] : null,
                    columns
                        .Select((column, axis) => table.Number(row.Line, Cell(row, column)) / (1 / scales[axis]))
                        .ToArray()
                )
            ),
        ];
    }

    private static string Cell(TextRow row, int column) => column < row.Cells.Length ? row.Cells[column] : "";

    private static double? Unit(string word) =>
        Metres.TryGetValue(word, out double scale)
        || Metres.TryGetValue(word.TrimEnd('s', 'S'), out scale) && word.Length > 3
            ? scale
            : null;

    private static int[] Axis(TextRow row, string axis) =>
        [
            .. Enumerable
                .Range(0, row.Cells.Length)
                .Where(i =>
                    AxisHeader()
                        .Match(row.Cells[i])
                        .Groups["axis"]
                        .Value.Equals(axis, StringComparison.OrdinalIgnoreCase)
                ),
        ];

    private static int[] NamedColumns(TextTable table, TextRow header)
    {
        int[][] found = [Axis(header, "x"), Axis(header, "y"), Axis(header, "z")];
        if (found.FirstOrDefault(same => same.Length > 1) is { } twice)
        {
            throw table.Error(
                header.Line,
                $"both {Words.Quote(header.Cells[twice[0]])} and {Words.Quote(header.Cells[twice[1]])} name the same coordinate."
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
        const string Fix = "Add a header row such as name,x,y,z.";
        TextRow first = rows[0];
        int start = Array.FindIndex(first.Cells, TextTable.LooksNumeric);
        if (start < 0 || first.Cells.Length - start is not (2 or 3))
        {
            throw table.Error(
                first.Line,
                $"cannot tell which columns are the coordinates in {Words.Quote(string.Join(table.Separator, first.Cells))}. {Fix}"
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
                $"the first column counts up, so it may be a number or the x coordinate. {Fix}"
            )
            : [.. Enumerable.Range(start, first.Cells.Length - start)];
    }

    private static double[] Scales(TextTable table, string[] units, int line)
    {
        double[] scales =
        [
            .. units.Select(unit =>
                unit.Length == 0
                    ? 1
                    : Unit(unit)
                        ?? throw table.Error(
                            line,
                            $"the unit {Words.Quote(unit)} is not known. Use m, cm, mm, in or ft."
                        )
            ),
        ];
        if (units.Contains("") && scales.Any(scale => scale != 1))
        {
            throw table.Error(line, "only some of the coordinates have a unit. Give each its own.");
        }

        return
            units.Contains("")
            && table.Rows.TakeWhile(row => row.Line <= line).FirstOrDefault(row => row.Cells.Any(OtherUnit().IsMatch))
                is { } title
            ? throw table.Error(
                title.Line,
                "this line speaks of a unit other than metres, but the columns name none. Put it in their header, as in \"x (mm)\"."
            )
            : scales;
    }

    [GeneratedRegex(
        @"^((pos|position|coord|coordinate)[ _.-]?)?(?<axis>[xyz])([ _.-]?(pos|position|coord|coordinate))?(\s*[(\[]\s*(in )?(?<unit>[^)\]]*?)\s*[)\]]|( in |[ _/,]+)(?<unit>\w+))?:?$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex AxisHeader();

    [GeneratedRegex(@"^(name|label|id)$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex NameHeader();

    [GeneratedRegex(@"^(h|z|height|elevation|altitude)(\b|_)", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex HeightHeader();

    [GeneratedRegex(
        @"^((grand |sub)?totals?|sum|summe|mean|average):?$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Summary();

    [GeneratedRegex(
        @"\b(mm|cm|ft|feet|inch(es)?|(milli|centi)met(re|er)s?)\b",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex OtherUnit();
}
