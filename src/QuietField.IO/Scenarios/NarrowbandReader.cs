using QuietField.IO.Toml;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[narrowband]</c>.</summary>
internal static class NarrowbandReader
{
    private const double LowestFrequency = 1e-3;
    private const double HighestFrequency = 1e7;

    /// <summary>How near the report's frequency must be to one of the scenario's, as a part of it.</summary>
    private const double SameFrequency = 1e-6;

    /// <summary>
    /// A range's steps are rounded to these decimals, so that 0.1 + 0.2 is 0.3 and the last is not lost.
    /// </summary>
    private const int Decimals = 9;

    public static NarrowbandPlan Read(Table table, Node? shown)
    {
        table.Only("frequencies", "iterations", "window");
        double[] frequencies = Frequencies(table.Required("frequencies"));
        long frames = table.Or("iterations", 10_000L).Whole(1, Limits.Frames);
        int index = shown is null
            ? (frequencies.Length - 1) / 2
            : Array.FindIndex(frequencies, one => Math.Abs(one - shown.Positive()) <= SameFrequency * one);
        return new(frequencies, frames, Math.Min(frames, table.Or("window", 100L).Whole(1, Limits.Frames)))
        {
            Shown = index >= 0 ? index : throw shown!.Expected("one of the scenario's frequencies"),
        };
    }

    public static double[] Frequencies(Node node) => node.Value is Table range ? Range(node, range) : Listed(node);

    private static double[] Listed(Node node)
    {
        double[] listed = [.. node.OneOrMore().Select(Frequency)];
        if (listed.Length > Limits.Frequencies)
        {
            throw TooMany(node, listed.Length);
        }

        return listed.Distinct().Count() == listed.Length ? listed : throw node.Error("a frequency is given twice.");
    }

    private static double[] Range(Node node, Table range)
    {
        range.Only("from", "to", "step");
        double from = Frequency(range.Required("from"));
        double to = Frequency(range.Required("to"));
        double step = range.Required("step").Positive();
        if (to < from)
        {
            throw range.Required("to").Expected("no lower than from");
        }

        double count = Math.Floor(Math.Round((to - from) / step, Decimals)) + 1;
        return count <= Limits.Frequencies
            ? [.. Enumerable.Range(0, (int)count).Select(i => Math.Round(from + (i * step), Decimals))]
            : throw TooMany(node, count);
    }

    private static double Frequency(Node node) =>
        node.Positive() >= LowestFrequency
            ? node.Number(LowestFrequency, HighestFrequency)
            : throw node.Expected("at least 0.001 Hz");

    private static InputException TooMany(Node node, double count) =>
        node.Error(
            FormattableString.Invariant($"there are {count:G} frequencies, and the limit is {Limits.Frequencies}.")
        );
}
