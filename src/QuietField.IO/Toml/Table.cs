using QuietField.IO.Text;

namespace QuietField.IO.Toml;

/// <summary>
/// A TOML table, in the order written. A default that is asked for is added to it, which makes the resolved scenario.
/// </summary>
internal sealed class Table(string name, Place place)
{
    public string Name { get; } = name;

    public Place Place { get; } = place;

    public OrderedDictionary<string, Node> Entries { get; } = [];

    private string Label => Name.Length == 0 ? "the scenario" : $"[{Name}]";

    public Node? this[string key] => Entries.GetValueOrDefault(key);

    /// <summary>Refuses any key but these.</summary>
    public Table Only(params string[] known) =>
        Entries.Values.FirstOrDefault(node => !known.Contains(node.Key)) is { } unknown
            ? throw unknown.Error(
                $"unknown key {Words.Quote(unknown.Key)} in {Label}. "
                    + $"Did you mean \"{Words.Nearest(unknown.Key, known)}\"? The "
                    + $"keys here are {string.Join(", ", known)}."
            )
            : this;

    /// <summary>Refuses keys that are known but have no meaning here.</summary>
    public void Refuse(string reason, params string[] keys)
    {
        if (keys.Select(key => this[key]).FirstOrDefault(node => node is not null) is { } present)
        {
            throw present.Error($"{present.Key} {reason}.");
        }
    }

    public Node Required(string key) => this[key] ?? throw Place.Error($"{Label} needs {key}.");

    public Node Or(string key, object fallback) => this[key] ?? (Entries[key] = new(key, Place, fallback));

    /// <summary>A sub-table, made empty if it is absent.</summary>
    public Table Section(string key) => Or(key, new Table(Name.Length == 0 ? key : $"{Name}.{key}", Place)).Table();

    /// <summary>A key's node. If there is none, an empty table that was first named at some place.</summary>
    public Node OrTable(string key, string name, Place place) =>
        this[key] ?? (Entries[key] = new(key, place, new Table(name, place)));

    /// <summary>The tables of <c>[[key]]</c>, up to a limit.</summary>
    public List<Table> Each(string key, int limit)
    {
        List<Node> items = this[key] is { Value: not List<Node> { Count: 0 } } node ? node.OneOrMore() : [];
        List<Table> tables = items.ConvertAll(item => item.Table());
        return tables.Count <= limit
            ? tables
            : throw tables[limit].Place.Error($"there are {tables.Count} {key}, and the limit is {limit}.");
    }

    /// <summary>The one of these keys that is present, or null for none.</summary>
    public Node? OneOf(params string[] keys)
    {
        Node[] present = [.. Entries.Values.Where(node => keys.Contains(node.Key))];
        return present.Length <= 1
            ? present.FirstOrDefault()
            : throw present[1].Error($"give {present[0].Key} or {present[1].Key}, not both.");
    }
}
