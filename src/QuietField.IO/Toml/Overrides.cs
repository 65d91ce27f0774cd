using System.Globalization;
using QuietField.IO.Text;

namespace QuietField.IO.Toml;

/// <summary>Applies <c>KEY=VALUE</c> settings to a scenario, and finds a part of one by the same kind of key.</summary>
internal static class Overrides
{
    /// <summary>More parts than any key of a scenario has.</summary>
    private const int DeepestKey = 8;

    /// <summary>
    /// Sets a key or a list's item, or removes it if the value is empty. An item goes by its number, from 1, or name.
    /// </summary>
    public static void Apply(Table root, string setting)
    {
        var place = new Place($"--set {setting}", null);
        string[] halves = setting.Split('=', 2, StringSplitOptions.TrimEntries);
        string[] keys = halves[0].ToLowerInvariant().Split(['.', '[', ']'], StringSplitOptions.RemoveEmptyEntries);
        if (halves.Length < 2 || keys.Length is 0 or > DeepestKey)
        {
            throw place.Error("a setting has the form KEY=VALUE, such as narrowband.iterations=2000.");
        }

        var node = new Node("", place, root);
        foreach (string key in keys[..^1])
        {
            node = node.IsList ? node.List()[Index(node, key, place)] : Parent(node, place).OrTable(key, key, place);
        }

        if (node.IsList && halves[1].Length == 0)
        {
            node.List().RemoveAt(Index(node, keys[^1], place));
        }
        else if (node.IsList)
        {
            node.List()[Index(node, keys[^1], place)] = Parse(node.Key, halves[1], place);
        }
        else if (halves[1].Length > 0)
        {
            Parent(node, place).Entries[keys[^1]] = Parse(keys[^1], halves[1], place);
        }
        else if (!Parent(node, place).Entries.Remove(keys[^1]))
        {
            throw place.Error($"an empty value removes a key, but the scenario has no {keys[^1]} there.");
        }
    }

    /// <summary>
    /// The place of a part such as <c>controllers.2</c>, or of the nearest thing around it that was written.
    /// </summary>
    public static Place Find(Table root, string part)
    {
        var node = new Node("", root.Place, root);
        foreach (string key in part.Split('.'))
        {
            Node? within = node.Value switch
            {
                Table table => table[key],
                _ when int.TryParse(key, CultureInfo.InvariantCulture, out int n) => node.OneOrMore()
                    .ElementAtOrDefault(n - 1),
                _ => null,
            };
            node = within ?? node;
        }

        return node.Place;
    }

    private static Table Parent(Node node, Place place) =>
        node.Value as Table ?? throw place.Error($"{node.Key} is a single value, so it has no keys within it.");

    private static int Index(Node list, string key, Place place)
    {
        List<Node> items = list.List();
        int index = int.TryParse(key, CultureInfo.InvariantCulture, out int number)
            ? number - 1
            : items.FindIndex(item =>
                item.Value is Table table
                && key.Equals((table["name"] ?? table["method"])?.Value as string, StringComparison.OrdinalIgnoreCase)
            );
        return index >= 0 && index < items.Count
            ? index
            : throw place.Error(
                $"{list.Key} has no item {Words.Quote(key)}. Choose one by its name, "
                    + $"or by its number from 1 to {items.Count}, as in {list.Key}.1."
            );
    }

    /// <summary>A TOML value; a bare word is text, since the shell takes quotes away.</summary>
    private static Node Parse(string key, string value, Place place)
    {
        var reader = new TomlReader(place.File, hasLines: false);
        string name = TomlWriter.Quote(key);
        try
        {
            return reader.Read($"{name} = {value}").Entries.GetAt(0).Value;
        }
        catch (InputException) when (value is not ['[' or '{' or '"', ..])
        {
            return new(key, place, value);
        }
    }
}
