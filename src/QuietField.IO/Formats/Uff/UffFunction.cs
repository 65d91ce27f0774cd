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

    /// <summary>The header gives the step to six digits, which is all that is known of the sample rate.</summary>
    private const double StepPrecision = 5e-6;

    /// <summary>The columns of the response's and the reference's node and direction.</summary>
    private static readonly Range[] EndNumbers = [41..51, 51..55, 66..76, 76..80];

    /// <summary>What lies along the abscissa.</summary>
    public required UffAxis Along { get; init; }

    public required UffAxis Numerator { get; init; }

    public required UffAxis Denominator { get; init; }

    /// <summary>The factor that brings the values to SI units.</summary>
    public required double ToSi { get; init; }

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
    public static UffFunction Read(ByteReader file, string[] heading, int number, UffUnits units)
    {
        string[] header = [.. Enumerable.Range(0, HeaderLines).Select(_ => file.Line())];
        if (
            Numbers(header[6])
                is not [var coding and (2 or 4 or 5 or 6), var length, var spacing, var first, var step, ..]
            || length is not (>= 1 and <= FileLimits.Values)
        )
        {
            throw new UnreadableException($"function {number} has a damaged header: {Words.Quote(header[6].Trim())}");
        }

        var layout = new Layout((int)length, IsComplex: coding >= 5, IsDouble: coding is 4 or 6, IsEven: spacing == 1);
        double[][] columns = heading[0] == "58b" ? Binary(file, heading, layout, number) : Text(file, layout, number);
        double[] abscissa = layout.IsEven
            ? [.. Enumerable.Range(0, layout.Points).Select(point => first + (point * step))]
            : columns[0];
        string ends = UffText.Aligned(header[5], line => EndNumbers.All(field => char.IsAsciiDigit(line[field][^1])));
        long Whole(Range field) =>
            string.IsNullOrWhiteSpace(ends[field])
                ? 0
                : (long?)Words.ToNumber(ends[field])
                    ?? throw new UnreadableException(
                        $"function {number} has a damaged header: {Words.Quote(ends.Trim())}"
                    );
        UffNode Node(Range name, Range node, Range direction) =>
            new(UffText.Decoded(ends[name]).Trim(), Whole(node), (int)Whole(direction));
        UffNode response = Node(31..41, EndNumbers[0], EndNumbers[1]);
        UffNode reference = Node(56..66, EndNumbers[2], EndNumbers[3]);
        var along = UffAxis.Read(header[7]);
        var numerator = UffAxis.Read(header[8]);
        var denominator = UffAxis.Read(header[9]);
        double unit = along.Step(isTime: true) ?? along.Step(isTime: false) ?? 1;
        return new(
            (int)Whole(..5),
            response,
            reference,
            Array.ConvertAll(abscissa, value => value * unit),
            columns[layout.IsEven ? 0 : 1],
            layout.IsComplex ? columns[^1] : null
        )
        {
            Along = along,
            Numerator = numerator,
            Denominator = denominator,
            ToSi = numerator.ToSi(units, response.Direction) / denominator.ToSi(units, reference.Direction),
        };
    }

    /// <summary>Fortran's fields may touch, as in 1.0E+00-2.0E+00, and may have D for E.</summary>
    public static double[] Numbers(string line) =>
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
            throw new UnreadableException($"function {number} holds more than numbers in {Words.Quote(bad.Trim())}");
        }

        // Some programs fill the last line with zeros.
        double[] values = [.. lines.SelectMany(Numbers)];
        long needed = (long)layout.Points * layout.Columns;
        if (values.Length < needed || values.Skip((int)needed).Any(value => value != 0))
        {
            throw new UnreadableException($"function {number} should have {needed} numbers, but has {values.Length}");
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
            throw new UnreadableException($"function {number} is not in IEEE floating point. Export it as ASCII");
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
            throw new UnreadableException($"function {number} does not end after its {layout.Points} points");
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
