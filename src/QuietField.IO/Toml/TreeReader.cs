using System.Collections;
using System.Globalization;
using QuietField.Broadband;
using QuietField.IO.Formats;

namespace QuietField.IO.Toml;

/// <summary>
/// Turns a program's dictionaries, lists, arrays and numbers into nodes, as if they had been written in a file. A
/// node's place is its path of keys, in which lists count from 1.
/// </summary>
/// <param name="keepsArray">Says, by a node's path, whether an array of numbers stays one, or becomes lists.</param>
internal sealed class TreeReader(Func<string, bool> keepsArray)
{
    /// <summary>No scenario is this deep, so a tree that is contains itself.</summary>
    private const int Deepest = 32;

    /// <summary>More numbers than this are measurements, which belong under <c>data</c>.</summary>
    private const int MostListed = 1 << 20;

    /// <summary>Reads a tree. What is wrong with the whole of it is placed at some name.</summary>
    public Table Read(IReadOnlyDictionary<string, object?> entries, string name)
    {
        ArgumentNullException.ThrowIfNull(entries);
        return Table(entries, "", new(name, null), 0);
    }

    private static IEnumerable<KeyValuePair<string, object?>>? Entries(object value) =>
        value switch
        {
            IEnumerable<KeyValuePair<string, object?>> entries => entries,
            IDictionary map => map.Keys.Cast<object>().Select(key => KeyValuePair.Create($"{key}", map[key])),
            _ => null,
        };

    private static List<Node> Lists(NumericArray array, string key, Place place)
    {
        if (array.ImaginaryValues is not null || array.Values.Length > MostListed)
        {
            throw place.Error($"{key} cannot be complex, or hold more than {MostListed} numbers.");
        }

        List<Node> Along(int axis, int start) =>
            [
                .. Enumerable
                    .Range(0, array.Axes[axis])
                    .Select(i => start + (i * array.Stride(axis)))
                    .Select(at => new Node(
                        key,
                        place,
                        axis + 1 < array.Axes.Length ? Along(axis + 1, at) : array.Values[at]
                    )),
            ];
        return Along(0, 0);
    }

    private Table Table(IEnumerable<KeyValuePair<string, object?>> entries, string path, Place place, int depth)
    {
        var table = new Table(path, place);
        foreach (var (typed, value) in entries.Where(entry => entry.Value is not null))
        {
            string key = typed.Trim().ToLowerInvariant();
            Node node = Node(key, value, path.Length == 0 ? key : $"{path}.{key}", depth + 1);
            if (!table.Entries.TryAdd(key, node))
            {
                throw node.Place.Error($"{key} is given twice, as keys may be in any case.");
            }
        }

        return table;
    }

    private Node Node(string key, object? value, string path, int depth)
    {
        var place = new Place(path, null);
        if (depth > Deepest)
        {
            throw place.Error("it is nested too deeply, or contains itself.");
        }

        NumericArray? array =
            value as NumericArray ?? (value is Array values ? place.Blame(() => NumericArray.Of(values)) : null);
        object read = value switch
        {
            null => throw place.Error("a list cannot hold null."),
            _ when array is { Axes: [], ImaginaryValues: null } => array.Values[0],
            _ when array is not null => keepsArray(path) || array.Axes is [] ? array : Lists(array, key, place),
            bool or string or IAlgorithm or Narrowband.INarrowbandAlgorithm => value,
            int or long or short or byte or uint => Convert.ToInt64(value, CultureInfo.InvariantCulture),
            double or float or decimal => Convert.ToDouble(value, CultureInfo.InvariantCulture),
            Enum word => word.ToString(),
            _ when Entries(value) is { } entries => Table(entries, path, place, depth),
            IEnumerable items => items
                .Cast<object?>()
                .Select((item, i) => Node(key, item, $"{path}.{i + 1}", depth + 1))
                .ToList(),
            _ => throw place.Error($"{key} is a {value.GetType().Name}, which a scenario cannot hold."),
        };
        return new(key, place, read);
    }
}
