using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads a table with a row for each point, as COMSOL exports a field: the coordinates, and then columns headed as
/// "p (Pa) @ t=0.001" or "p (Pa) @ freq=100". Each expression becomes an array of [point, time or frequency].
/// </summary>
internal static partial class PointTable
{
    private const int MostCoordinates = 3;

    private const string WayOut =
        "Export one solution, with a column for each time or frequency; "
        + "or a table with time or frequency down its rows.";

    /// <summary>The arrays; null if the rows are not points.</summary>
    public static Contents? Read(NumberTable table)
    {
        Column[] columns = table.Columns;
        string? line = Array.FindLast(table.Preamble.Lines, Solution().IsMatch);
        if (line is null)
        {
            bool startsWithPlace = columns is [{ Heading: "x" or "X" }, { Heading: "y" or "Y" }, _, _, ..];
            return startsWithPlace && columns.Length > columns[0].Values.Length
                ? throw table.Error(
                    "each row seems to be a point, with its coordinates first. "
                        + "Remove those columns, or put time down the rows."
                )
                : null;
        }

        Match[] headings = Heading().Matches(line).ToArray();
        int coordinates = columns.Length - headings.Length;
        if (
            headings.Length != line.AsSpan().Count('@')
            || coordinates is < 0 or > MostCoordinates
            || table.StarredLines.Length > 0
            || headings.DistinctBy(IsTime).Count() != 1
        )
        {
            throw table.Error(
                $"each row is a point, but the headings do not give each column one time or frequency. {WayOut}"
            );
        }

        Series[] all =
        [
            .. headings
                .Zip(columns[coordinates..], (heading, column) => (Heading: heading, Column: column))
                .GroupBy(one => one.Heading.Groups["name"].Value)
                .Select(same => new Series(
                    same.Key,
                    same.First().Heading.Groups["unit"].Value,
                    [.. same.Select(one => Abscissa(one.Heading))],
                    [.. same.Select(one => one.Column)]
                )),
        ];
        if (Array.Find(all, one => !Ramp.Rises(one.Abscissa) && Ramp.OfTimes(one.Abscissa) is null) is { } swept)
        {
            throw table.Error(
                $"{Words.Quote(swept.Name)} has a time or a frequency twice, as in a sweep of a parameter. {WayOut}"
            );
        }

        bool isTime = IsTime(headings[0]);
        IEnumerable<Variable> variables = isTime
            ? all.Select(OverTime)
            : all.Select(one => OverFrequency(one, all)).OfType<Variable>();
        return new([.. variables])
        {
            TimeAxis = 1,
            Ends = (0, 2),
            Notes = table.Notes,
        };
    }

    private static bool IsTime(Match heading) => heading.Groups["along"].Value == "t";

    private static double Abscissa(Match heading)
    {
        string unit = heading.Groups["step"].Value;
        return Words.ToNumber(heading.Groups["value"].Value)!.Value * (Units.Seconds(unit) ?? Units.Hertz(unit) ?? 1);
    }

    private static Variable OverTime(Series series) =>
        Ramp.OfTimes(series.Abscissa) is { } times
            ? series.ToVariable(series.Name, series.Part(column => column.Values), null, times.Start, null) with
            {
                SampleRate = times.Rate(),
            }
            : Variable.Other(series.Name, "samples whose times do not rise evenly");

    /// <summary>
    /// A complex expression, or real(p) with imag(p); null for the latter, which goes with the former.
    /// </summary>
    private static Variable? OverFrequency(Series series, Series[] all)
    {
        Series? Partner(string own, string other) =>
            series.Name.StartsWith(own, StringComparison.Ordinal)
                ? Array.Find(all, one =>
                    one.Name == other + series.Name[own.Length..] && one.Abscissa.SequenceEqual(series.Abscissa)
                )
                : null;
        if (Partner("imag(", "real(") is not null)
        {
            return null;
        }

        double[] real = series.Part(column => column.Values);
        if (Partner("real(", "imag(") is { } imaginary)
        {
            return series.ToVariable(
                series.Name["real(".Length..^1],
                real,
                imaginary.Part(column => column.Values),
                0,
                series.Abscissa
            );
        }

        return series.Columns.Any(column => column.Imaginary is not null)
            ? series.ToVariable(
                series.Name,
                real,
                series.Part(column => column.Imaginary ?? new double[column.Values.Length]),
                0,
                series.Abscissa
            )
            : Variable.Other(series.Name, "values without their phases");
    }

    [GeneratedRegex(@" @ ([0-9]+: )?([\w.]+=[^@]{1,40})?\b(t|freq)=")]
    private static partial Regex Solution();

    [GeneratedRegex(
        @"(?<![^\s,;""])(?<name>[^\s,;@""]+)( \((?<unit>[^()@]*)\))? @ ([0-9]+: )?(?<along>t|freq)="
            + @"(?<value>[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]{1,2})?)( (?<step>k?Hz|[mµu]?s)(?![^\s,;""]))?"
    )]
    private static partial Regex Heading();

    /// <summary>One expression's columns, with their times in seconds or their frequencies in hertz.</summary>
    private sealed record Series(string Name, string Unit, double[] Abscissa, Column[] Columns)
    {
        private int[] Shape => [Columns[0].Values.Length, Columns.Length];

        private double Factor => Units.Factor(Unit) ?? 1;

        /// <summary>One part of each column in SI units, point by point.</summary>
        public double[] Part(Func<Column, double[]> part) =>
            NumericArray.Transpose([.. Columns.SelectMany(part).Select(value => value * Factor)], [Shape[1], Shape[0]]);

        public Variable ToVariable(
            string name,
            double[] real,
            double[]? imaginary,
            double start,
            double[]? frequencies
        ) =>
            Units.IsDecibels(Unit)
                ? Variable.Other(name, "levels in decibels")
                : Variable.Of(new(name, Shape, real, imaginary) { Start = start, FrequencyValues = frequencies }) with
                {
                    Notes = Factor == 1 ? [] : [Units.Converted(name, Unit, Factor)],
                };
    }
}
