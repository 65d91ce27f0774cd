using QuietField.IO.Text;

namespace QuietField.IO.Formats;

/// <summary>One column of a table, counted from 1, with its heading or "".</summary>
internal sealed record Column(int Number, string Heading, double[] Values)
{
    /// <summary>The imaginary parts, if its cells are complex.</summary>
    public double[]? Imaginary { get; init; }

    /// <summary>How a message names it.</summary>
    public string Label => Heading.Length == 0 ? $"column {Number}" : $"column {Number} ({Words.Quote(Heading)})";

    /// <summary>In pascals and volts, with a note, if its heading names a multiple of those.</summary>
    public Column InSi(List<string> notes)
    {
        string unit = Units.InHeading(Heading);
        if (Units.Factor(unit) is not (double factor and not 1))
        {
            return this;
        }

        notes.Add(Units.Converted(Label, unit, factor));
        double[] Scaled(double[] values) => Array.ConvertAll(values, value => value * factor);
        return this with { Values = Scaled(Values), Imaginary = Imaginary is null ? null : Scaled(Imaginary) };
    }
}
