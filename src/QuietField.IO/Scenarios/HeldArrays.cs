using QuietField.IO.Formats;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>
/// The arrays that a program gave under <c>data</c>, in place of files. Each gets the name of a file, under which it is
/// saved with the results, so the readers need not know the difference and the resolved scenario runs as it stands.
/// </summary>
internal sealed class HeldArrays
{
    private const string Data = "data";

    public Dictionary<string, DataFile> Files { get; } = [];

    /// <summary>What had to be guessed about their axes.</summary>
    public List<string> Warnings { get; } = [];

    /// <summary>Whether an array at some path of keys is a measurement, and not a list of settings.</summary>
    public static bool IsMeasurement(string path) =>
        path.EndsWith($".{Data}", StringComparison.Ordinal)
        || path == "radiation"
        || (
            path.Split('.') is ["recording", _] or ["recording", _, [>= '1' and <= '9', ..]]
            && !path.EndsWith("sample_rate", StringComparison.Ordinal)
        );

    /// <summary>Takes the arrays out of a tree, and leaves their files' names.</summary>
    public void Take(Table table)
    {
        foreach (Node node in table.Entries.Values.ToArray())
        {
            if (node.Key == Data)
            {
                TakeData(table, node);
                continue;
            }

            foreach (Node item in node.Value as List<Node> ?? [node])
            {
                if (item.Value is NumericArray array)
                {
                    var data = new Node(Data, item.Place, array);
                    item.Value = new Table(item.Place.File, item.Place) { Entries = { [Data] = data } };
                }

                if (item.Value is Table inner)
                {
                    Take(inner);
                }
            }
        }
    }

    private void TakeData(Table table, Node node)
    {
        table.Refuse("cannot be used with data, which takes the place of a file", "file", "variable");
        NumericArray array = node.Array();
        string name = $"{Data}/{Results.SafeText.FileName(table.Name)}.npy";
        Files[name] = new(array, node.Place.File);
        table.Entries.Remove(Data);
        table.Entries["file"] = new("file", new(table.Name, null), name);

        string[] keys = table.Name.Split('.');
        string input = keys[^1] is "primary" or "reference" ? "source" : "loudspeaker";
        if (keys.Contains("paths") && table["axes"] is null && UsualAxes(table, array, input) is { } axes)
        {
            table.Entries["axes"] = new(
                "axes",
                node.Place,
                axes.Select(axis => new Node("axes", node.Place, axis)).ToList()
            );
        }
    }

    /// <summary>
    /// Taps come last. Frequencies may also come first, as simulated paths have them. Null leaves it to the reader.
    /// </summary>
    private string[]? UsualAxes(Table table, NumericArray array, string input)
    {
        int? frequencies = table["frequencies"] is { Value: not string } stated
            ? SpectrumPaths.Stated(new(array, stated.Place.File), stated, array).Length
            : null;
        switch (array.Axes)
        {
            case [int rows, int columns] when frequencies == 1 && rows == columns:
                return ["microphone", input];
            case [int first, _, int last] when first == frequencies && last != frequencies:
                return ["frequency", "microphone", input];
            case [int first, int second, int last]:
                if (first == frequencies && Math.Max(second, last) > 1)
                {
                    Warnings.Add(
                        $"{table.Name}: the frequencies fit both the first axis and the last, which was taken. "
                            + $"If they come first, give axes = [\"frequency\", \"microphone\", \"{input}\"]."
                    );
                }

                return ["microphone", input, "tap"];
            default:
                return null;
        }
    }
}
