using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>Reads delimited text as a matrix of numbers. A column headed "time" gives the sample rate, and one headed "sample" is left out.</summary>
internal static partial class SignalTable
{
    public static Contents Read(byte[] bytes, string path, ICollection<string> warnings)
    {
        if (bytes.Length > FileLimits.TableBytes)
        {
            throw new InputException(
                path,
                $"is larger than the limit of {FileLimits.TableBytes >> 20} MiB for text. Save it as WAV, NPY or MAT."
            );
        }

        var table = new TextTable(TextFile.Decode(bytes, path, warnings), path);
        TextRow[] heads =
        [
            .. table.Rows.TakeWhile(row =>
                !row.Cells.Any(cell => TextTable.LooksNumeric(cell) || NotFinite().IsMatch(cell))
            ),
        ];
        TextRow[] rows =
        [
            .. table
                .Rows.Skip(heads.Length)
                .Where(row => heads.Length == 0 || !row.Cells.SequenceEqual(heads[^1].Cells)),
        ];
        if (rows.Length == 0)
        {
            throw table.Error(null, "holds no numbers.");
        }

        TextRow? header = heads.LastOrDefault(row => row.Cells.Length == rows[0].Cells.Length);
        rows = header is null && table.Separator == ',' ? MendDecimalCommas(table, rows) : rows;
        int columns = rows[0].Cells.Length;
        if (Array.Find(rows, row => row.Cells.Length != columns) is { } ragged)
        {
            throw table.Error(
                ragged.Line,
                $"this row has {Words.Count(ragged.Cells.Length, "cell")}, but line {rows[0].Line} has {columns}."
            );
        }

        table.SettleDecimalMark(rows.SelectMany(row => row.Cells.Select(cell => (row.Line, cell))));
        var (time, named) = heads
            .SelectMany(row =>
                row.Cells.Take(columns > 1 ? columns : 0)
                    .Select((cell, column) => (column, Match: (Match?)TimeHeader().Match(cell)))
            )
            .FirstOrDefault(head => head.Match!.Success);
        double[] first = [.. rows.Select(row => table.Number(row.Line, row.Cells[time]))];
        double step = (first[^1] - first[0]) / (rows.Length - 1);
        bool even =
            rows.Length > 1
            && step > 0
            && first.Index().All(entry => Math.Abs(entry.Item - first[0] - (entry.Index * step)) < 0.4 * step);
        if (columns > 1 && rows.Length > 3 && even != named is not null)
        {
            throw table.Error(
                rows[0].Line,
                even
                    ? "the first column rises evenly, so it may be time or a signal. Head it \"time (s)\" or \"sample\", or remove it."
                    : $"column {time + 1} is headed as time, but does not rise evenly. A row may be missing."
            );
        }

        int[] shape = [rows.Length, columns - (named is null ? 0 : 1)];
        double[] values =
        [
            .. rows.SelectMany(row =>
                row.Cells.Where((_, column) => named is null || column != time)
                    .Select(cell => table.Number(row.Line, cell))
            ),
        ];
        return new([new("", shape, () => new("", shape, values))])
        {
            SampleRate =
                even && named?.Groups["unit"].Value.ToLowerInvariant() is "s" or "ms"
                    ? Math.Round((named.Groups["unit"].Length == 2 ? 1000 : 1) / step)
                    : null,
            TimeAxis = header is null ? null : 0,
        };
    }

    /// <summary>One column with decimal commas looks like two columns of whole numbers. Only a fraction such as 0,05 or -0,5 settles it.</summary>
    private static TextRow[] MendDecimalCommas(TextTable table, TextRow[] rows)
    {
        if (
            rows.Any(row =>
                row.Cells.Length > 2
                || row.Cells.Any(cell => cell.Contains('.', StringComparison.Ordinal))
                || row.Cells is [_, ['-', ..]]
            ) || rows.All(row => row.Cells.Length == 1)
        )
        {
            return rows;
        }

        return rows.Any(row => row.Cells is ["-0", _] or [_, ['0', _, ..]])
            ? [.. rows.Select(row => row with { Cells = [string.Join('.', row.Cells)] })]
            : throw table.Error(
                rows[0].Line,
                "this may be two columns of whole numbers, or one with decimal commas. Add a header with a name for each column, or use decimal points."
            );
    }

    [GeneratedRegex(
        @"^(t|time|zeit|temps|n|#|index|samples?|taps?)([ _/]*[(\[]?(?<unit>m?s|samples?)[)\]]?)?$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex TimeHeader();

    [GeneratedRegex(
        @"^([+-]?(nan|inf|infinity)|#[A-Z/0]+[!?]?)$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex NotFinite();
}
