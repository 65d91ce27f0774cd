using System.Globalization;
using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>
/// Reads what Octave saves by default: each variable as lines of "# key: value", and then its numbers. A matrix is
/// written row by row, and an array with "ndims" with its first axis fastest.
/// </summary>
internal sealed class OctaveTextReader(string text, string path)
{
    private static readonly string[] TypeEndings =
    [
        "scalar",
        "matrix",
        "string",
        "struct",
        "cell",
        "range",
        "bool",
        "handle",
    ];

    private readonly string[] _lines = text.Split('\n');
    private readonly List<Variable> _variables = [];
    private int _next;
    private int _visited;

    public static bool Fits(string text)
    {
        string[] first = [.. text[..Math.Min(text.Length, 1000)].Split('\n').Select(line => line.Trim())];
        return first.Zip(first.Skip(1)).Any(pair => Field(pair.First, "name") is not null && IsType(pair.Second));
    }

    public Contents Read()
    {
        while (SkipToName())
        {
            ReadVariable(own => own, 0);
        }

        return new(_variables);
    }

    /// <summary>Whether a line names one of Octave's types, which a table's own comment would not.</summary>
    private static bool IsType(string line) =>
        Field(line, "type") is { } type && TypeEndings.Any(word => type.EndsWith(word, StringComparison.Ordinal));

    private static string? Field(string line, string key)
    {
        if (line.TrimStart() is not ['#' or '%', .. var rest])
        {
            return null;
        }

        string[] halves = rest.Split(':', 2, StringSplitOptions.TrimEntries);
        return halves.Length == 2 && halves[0] == key ? halves[1] : null;
    }

    private static string[] Split(string line) => line.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries);

    private InputException Error(string cause) => new(path, cause, Math.Clamp(_next, 1, _lines.Length));

    private bool SkipToName()
    {
        while (_next < _lines.Length && Field(_lines[_next], "name") is null)
        {
            _next++;
        }

        return _next < _lines.Length;
    }

    /// <summary>Takes the next line that is not blank if it has this key, and gives its value.</summary>
    private string? Take(string key)
    {
        while (_next < _lines.Length && string.IsNullOrWhiteSpace(_lines[_next]))
        {
            _next++;
        }

        string? value = _next < _lines.Length ? Field(_lines[_next], key) : null;
        _next += value is null ? 0 : 1;
        return value;
    }

    private long Size(string? word, string what) =>
        int.TryParse(word, NumberStyles.None, CultureInfo.InvariantCulture, out int size)
            ? size
            : throw Error($"Octave's \"{what}\" is missing or damaged here.");

    private void ReadVariable(Func<string, string> fullName, int depth, bool isField = false)
    {
        FileLimits.CheckNesting(++_visited, depth);
        if (!SkipToName())
        {
            throw Error("it is cut short within a struct or a cell.");
        }

        string name = fullName(Take("name")!);
        string type = Take("type") ?? throw Error($"the type of {Words.Quote(name)} is missing.");
        type = type.Replace("global ", "", StringComparison.Ordinal);
        switch (type)
        {
            case "scalar struct" or "struct":
                ReadShape();
                long fields = Size(Take("length"), "length");
                for (long field = 0; field < fields; field++)
                {
                    ReadVariable(own => $"{name}.{own}", depth + 1, isField: type == "struct");
                }

                break;
            case "cell":
                int cells = NumberType.Count(ReadShape().Lengths);
                for (int cell = 0; cell < cells; cell++)
                {
                    string element = isField && cells == 1 ? name : MatlabNames.Element(name, cell, !isField);
                    ReadVariable(_ => element, depth + 1);
                }

                break;
            case not null when OctaveTypes.IsRange(type):
                _next++;
                double[] range = Array.ConvertAll(Entries(name, 3), entry => Number(entry));
                _variables.Add(OctaveTypes.Range(name, range[0], range[1], range[2]));
                break;
            case not null when OctaveTypes.IsDense(type):
                _variables.Add(Variable.Of(ReadArray(name, type)));
                break;
            default:
                _variables.Add(OctaveTypes.Other(name, type!));
                break;
        }
    }

    private (long[] Lengths, bool ByRows) ReadShape()
    {
        if (Take("ndims") is not { } axes)
        {
            return ([Size(Take("rows"), "rows"), Size(Take("columns"), "columns")], true);
        }

        string[] lengths = _next < _lines.Length ? Split(_lines[_next++]) : [];
        return lengths.Length == Size(axes, "ndims")
            ? ([.. lengths.Select(length => Size(length, "ndims"))], false)
            : throw Error($"this line should give the lengths of {axes} axes.");
    }

    private NumericArray ReadArray(string name, string type)
    {
        var (lengths, byRows) = type.EndsWith("matrix", StringComparison.Ordinal) ? ReadShape() : ([1, 1], true);
        (string Text, int Line)[] entries = Entries(name, NumberType.Count(lengths));
        bool isComplex = type.Contains("complex", StringComparison.Ordinal);
        double[] real = Array.ConvertAll(entries, entry => isComplex ? Part(entry, 0) : Number(entry));
        double[]? imaginary = isComplex ? Array.ConvertAll(entries, entry => Part(entry, 1)) : null;
        int[] shape = [.. lengths.Select(length => (int)length)];
        return byRows ? new(name, shape, real, imaginary) : NumericArray.FromColumns(name, shape, real, imaginary);
    }

    /// <summary>The words up to the next "#" line, which must be just as many as the header promised.</summary>
    private (string Text, int Line)[] Entries(string name, long count)
    {
        List<(string, int)> entries = [];
        while (_next < _lines.Length && _lines[_next].TrimStart() is not ['#' or '%', ..])
        {
            string[] words = Split(_lines[_next++]);
            entries.AddRange(words.Select(word => (word, _next)));
        }

        return entries.Count == count
            ? [.. entries]
            : throw Error($"{name} should have {Words.Count(count, "number")}, but has {entries.Count}.");
    }

    /// <summary>One half of a complex number, which is written as (1,2).</summary>
    private double Part((string Text, int Line) entry, int part) =>
        entry.Text.Trim('(', ')').Split(',') is [_, _] halves
            ? Number((halves[part], entry.Line))
            : throw new InputException(path, $"{Words.Quote(entry.Text)} is not a complex number.", entry.Line);

    private double Number((string Text, int Line) entry) =>
        entry.Text switch
        {
            "Inf" => double.PositiveInfinity,
            "-Inf" => double.NegativeInfinity,
            "NA" => double.NaN,
            _ => Words.ToNumber(entry.Text)
                ?? throw new InputException(path, $"{Words.Quote(entry.Text)} is not a number.", entry.Line),
        };
}
