using System.Text.RegularExpressions;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>Where a function was measured or excited. The direction is 0 for a scalar such as pressure.</summary>
internal sealed record UffNode(string Name, long Number, int Direction)
{
    public string Label =>
        (Name is "" or "NONE" ? $"{Number}" : $"{Name} {Number}") + (Direction == 0 ? "" : $" (direction {Direction})");
}

/// <summary>
/// One dataset 58 of a Universal File: eleven lines of header, and then its values as text or binary.
/// </summary>
internal sealed partial record UffFunction(
    int Type,
    UffNode Response,
    UffNode Reference,
    double[] Abscissa,
    double[] Real,
    double[]? Imaginary
)
{
    private const int HeaderLines = 11;

    // The codes of what lies along the abscissa.
    private const int TimeCode = 17;
    private const int FrequencyCode = 18;

    /// <summary>The header gives the step to six digits, which is all that is known of the sample rate.</summary>
    private const double StepPrecision = 5e-6;

    public bool IsOverTime { get; private init; }

    public bool IsOverFrequency { get; private init; }

    /// <summary>The abscissa as times; null if it does not rise evenly.</summary>
    public Ramp? Time =>
        Ramp.Of(Abscissa) is { } ramp ? ramp with { Doubt = Math.Max(ramp.Doubt, StepPrecision) } : null;

    public static bool IsDelimiter(string line) => line.AsSpan().Trim() is "-1";

    public static List<string> LinesToDelimiter(ByteReader file)
    {
        List<string> lines = [];
        while (file.Left > 0 && file.Line() is var line && !IsDelimiter(line))
        {
            lines.Add(line);
        }

        return lines;
    }

    /// <summary>Reads what follows a dataset's first line, which is given as words.</summary>
    public static UffFunction Read(ByteReader file, string[] heading, int number)
    {
        string[] header = [.. Enumerable.Range(0, HeaderLines).Select(_ => file.Line())];
        if (
            Numbers(header[6])
                is not [var coding and (2 or 4 or 5 or 6), var length, var spacing, var first, var step, ..]
            || length is not (>= 1 and <= FileLimits.Values)
        )
        {
            throw new InvalidDataException($"function {number} has a damaged header: {Words.Quote(header[6].Trim())}");
        }

        var layout = new Layout((int)length, IsComplex: coding >= 5, IsDouble: coding is 4 or 6, IsEven: spacing == 1);
        double[][] columns = heading[0] == "58b" ? Binary(file, heading, layout, number) : Text(file, layout, number);
        double[] abscissa = layout.IsEven
            ? [.. Enumerable.Range(0, layout.Points).Select(point => first + (point * step))]
            : columns[0];
        string ends = header[5].PadRight(80);
        long Whole(Range field) =>
            string.IsNullOrWhiteSpace(ends[field])
                ? 0
                : (long?)Words.ToNumber(ends[field])
                    ?? throw new InvalidDataException(
                        $"function {number} has a damaged header: {Words.Quote(ends.Trim())}"
                    );
        double? along = Numbers(header[7]) is [var code, ..] ? code : null;
        return new(
            (int)Whole(..5),
            new(ends[31..41].Trim(), Whole(41..51), (int)Whole(51..55)),
            new(ends[56..66].Trim(), Whole(66..76), (int)Whole(76..80)),
            abscissa,
            columns[layout.IsEven ? 0 : 1],
            layout.IsComplex ? columns[^1] : null
        )
        {
            IsOverTime = along == TimeCode,
            IsOverFrequency = along == FrequencyCode,
        };
    }

    /// <summary>Fortran's fields may touch, as in 1.0E+00-2.0E+00, and may have D for E.</summary>
    private static double[] Numbers(string line) =>
        [
            .. FortranNumber()
                .Matches(line)
                .Select(match => Words.ToNumber(match.Value.ToUpperInvariant().Replace('D', 'E')) ?? double.NaN),
        ];

    private static double[][] Text(ByteReader file, Layout layout, int number)
    {
        List<string> lines = LinesToDelimiter(file);
        if (lines.Find(line => !string.IsNullOrWhiteSpace(FortranNumber().Replace(line, ""))) is { } bad)
        {
            throw new InvalidDataException($"function {number} holds more than numbers in {Words.Quote(bad.Trim())}");
        }

        // Some programs fill the last line with zeros.
        double[] values = [.. lines.SelectMany(Numbers)];
        long needed = (long)layout.Points * layout.Columns;
        if (values.Length < needed || values.Skip((int)needed).Any(value => value != 0))
        {
            throw new InvalidDataException($"function {number} should have {needed} numbers, but has {values.Length}");
        }

        double[] Column(int column) =>
            [.. Enumerable.Range(0, layout.Points).Select(point => values[(point * layout.Columns) + column])];
        return [.. Enumerable.Range(0, layout.Columns).Select(Column)];
    }

    private static double[][] Binary(ByteReader file, string[] heading, Layout layout, int number)
    {
        const string Ieee = "2";
        if (heading is not [_, "1" or "2", Ieee, _, var stated, ..])
        {
            throw new InvalidDataException($"function {number} is not in IEEE floating point. Export it as ASCII");
        }

        // By the standard, an abscissa has single precision even beside doubles; the count of bytes shows if it does.
        int size = layout.IsDouble ? 8 : 4;
        int[] sizes = [.. Enumerable.Repeat(size, layout.Columns)];
        if (!layout.IsEven && Words.ToNumber(stated) != (double)layout.Points * sizes.Sum())
        {
            sizes[0] = 4;
        }

        int record = sizes.Sum();
        ReadOnlyMemory<byte> data = file.Take((long)layout.Points * record, $"function {number}");
        if (LinesToDelimiter(file).Any(line => !string.IsNullOrWhiteSpace(line)))
        {
            throw new InvalidDataException($"function {number} does not end after its {layout.Points} points");
        }

        double[] Column(int column)
        {
            var type = new NumberType('f', sizes[column], BigEndian: heading[1] == "2");
            return type.DecodeRecords(data.Span[sizes[..column].Sum()..], layout.Points, record);
        }

        return [.. Enumerable.Range(0, layout.Columns).Select(Column)];
    }

    [GeneratedRegex(@"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]{1,3})?|[nN]a[nN])")]
    private static partial Regex FortranNumber();

    private sealed record Layout(int Points, bool IsComplex, bool IsDouble, bool IsEven)
    {
        public int Columns => (IsEven ? 0 : 1) + (IsComplex ? 2 : 1);
    }
}
