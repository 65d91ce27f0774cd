using QuietField.IO.Toml;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[narrowband]</c>.</summary>
internal static class NarrowbandReader
{
    public static NarrowbandPlan Read(Table table, Node? shown)
    {
        table.Only("frequencies", "iterations", "window");
        double[] frequencies = Frequencies(table.Required("frequencies"));
        long frames = table.Or("iterations", 10_000L).Whole(1, Limits.Frames);
        int index = shown is null
            ? (frequencies.Length - 1) / 2
            : Array.FindIndex(frequencies, frequency => Math.Abs(frequency - shown.Positive()) <= 1e-6 * frequency);
        return new(frequencies, frames, Math.Min(frames, table.Or("window", 100L).Whole(1, Limits.Frames)))
        {
            Shown = index >= 0 ? index : throw shown!.Expected("one of the scenario's frequencies"),
        };
    }

    public static double[] Frequencies(Node node)
    {
        if (node.Value is not Table range)
        {
            double[] listed = [.. node.OneOrMore().Select(Frequency)];
            return listed.Length > Limits.Frequencies ? throw TooMany(node, listed.Length)
                : listed.Distinct().Count() < listed.Length ? throw node.Error("a frequency is given twice.")
                : listed;
        }

        range.Only("from", "to", "step");
        double from = Frequency(range.Required("from")),
            to = Frequency(range.Required("to")),
            step = range.Required("step").Positive();
        double count = Math.Floor(((to - from) / step) + 1e-9) + 1;
        return to < from ? throw range.Required("to").Expected("no lower than from")
            : count > Limits.Frequencies ? throw TooMany(node, count)
            : [.. Enumerable.Range(0, (int)count).Select(i => Math.Round(from + (i * step), 9))];
    }

    private static double Frequency(Node node) =>
        node.Positive() >= 1e-3 ? node.Number(1e-3, 1e7) : throw node.Expected("at least 0.001 Hz");

    private static InputException TooMany(Node node, double count) =>
        node.Error(
            FormattableString.Invariant($"there are {count:G} frequencies, and the limit is {Limits.Frequencies}.")
        );
}
