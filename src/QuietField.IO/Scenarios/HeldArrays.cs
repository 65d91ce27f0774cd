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

    private readonly HeldAxes _axes = new();

    public Dictionary<string, DataFile> Files { get; } = [];

    /// <summary>Whether an array at some path of keys is a measurement, and not a list of settings.</summary>
    public static bool IsMeasurement(string path) =>
        path.EndsWith($".{Data}", StringComparison.Ordinal)
        || path == "radiation"
        || (
            path.Split('.') is ["recording", _] or ["recording", _, [>= '1' and <= '9', ..]]
            && !path.EndsWith("sample_rate", StringComparison.Ordinal)
        );

    /// <summary>Takes the arrays out of a tree, and leaves their files' names. Gives what had to be guessed.</summary>
    public List<string> Take(Table root)
    {
        TakeFrom(root);
        return _axes.Name();
    }

    private void TakeFrom(Table table)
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
                    TakeFrom(inner);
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

        if (table.Name.Split('.').Contains("paths") && table["axes"] is null)
        {
            _axes.Add(table, node.Place, array);
        }
    }
}
