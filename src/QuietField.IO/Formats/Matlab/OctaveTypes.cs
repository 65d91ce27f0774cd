using System.Text.RegularExpressions;

namespace QuietField.IO.Formats;

/// <summary>The types that Octave names in its text and HDF5 files.</summary>
internal static partial class OctaveTypes
{
    /// <summary>The part of a step by which rounding may leave a range's last value beyond its limit.</summary>
    private const double RangeSlack = 1e-9;

    /// <summary>Whether every value of the type is stored.</summary>
    public static bool IsDense(string type) => Dense().IsMatch(type);

    public static bool IsRange(string type) => type is "range" or "double_range";

    /// <summary>A row such as 0:0.5:2, of which the file holds just those three numbers.</summary>
    public static Variable Range(string name, double first, double last, double step)
    {
        double count = Math.Floor(((last - first) / step) + RangeSlack) + 1;
        if (count is not (>= 1 and <= FileLimits.RangeValues))
        {
            return Variable.Other(name, count >= 1 ? $"a range of more than {FileLimits.RangeValues} values" : "empty");
        }

        int[] shape = [1, (int)count];
        return new(name, shape, () =>
            new(name, shape, [.. Enumerable.Range(0, shape[1]).Select(n => first + (n * step))])
        );
    }

    public static Variable Other(string name, string type) =>
        Variable.Other(
            name,
            type switch
            {
                "string" or "sq_string" or "null_string" or "null_sq_string" => "text",
                _ when type.StartsWith("sparse", StringComparison.Ordinal) => "a sparse matrix",
                _ => $"of Octave's type {Text.Words.Quote(type)}",
            }
        );

    [GeneratedRegex("^(bool|(bool |u?int[0-9]+ |(float )?(complex )?)(scalar|matrix))$")]
    private static partial Regex Dense();
}
