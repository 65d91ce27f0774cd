using QuietField.IO.Text;
using static System.FormattableString;

namespace QuietField.IO.Toml;

/// <summary>Where a value was written: a line of a file, or an option on the command line.</summary>
internal sealed record Place(string File, int? Line)
{
    public InputException Error(string cause) => new(File, cause, Line);

    /// <summary>Runs a step of the library, and places any refusal of its arguments here.</summary>
    public T Blame<T>(Func<T> step)
    {
        try
        {
            return step();
        }
        catch (ArgumentException refusal)
        {
            throw Error(refusal.Message);
        }
    }
}

/// <summary>
/// A TOML value with its key and its place, so that every refusal can name both. The value is a long, double, bool,
/// string, list of nodes or <see cref="Toml.Table"/>. One from a program may also be an array or an algorithm.
/// </summary>
internal sealed class Node(string key, Place place, object value)
{
    /// <summary>
    /// The smallest positive number, whose square and reciprocal are still far from the ends of a double.
    /// </summary>
    private const double Tiniest = 1e-30;

    public string Key { get; } = key;

    public Place Place { get; } = place;

    public object Value { get; set; } = value;

    public bool IsList => Value is List<Node>;

    public InputException Error(string cause) => Place.Error(cause);

    public InputException Expected(string kind) => Error($"{Key} must be {kind}; got {Describe()}.");

    public string Text() => Value as string ?? throw Expected("text in quotes");

    public bool Flag() => Value as bool? ?? throw Expected("true or false");

    public Table Table() => Value as Table ?? throw Expected("a table");

    public List<Node> List() => Value as List<Node> ?? throw Expected("a list in square brackets");

    /// <summary>An array of numbers, which may have been given as lists of equal lengths.</summary>
    public Formats.NumericArray Array()
    {
        if (Value is not List<Node> items)
        {
            return Value as Formats.NumericArray
                ?? (Value is long or double ? new("", [], [Number()]) : throw Expected("an array of numbers"));
        }

        Formats.NumericArray[] parts = [.. OneOrMore().Select(item => item.Array())];
        return parts.All(part => part.Axes.SequenceEqual(parts[0].Axes) && part.ImaginaryValues is null)
            ? new("", [items.Count, .. parts[0].Axes], [.. parts.SelectMany(part => part.Values)])
            : throw Expected("one array, or lists of real numbers that are equally long");
    }

    /// <summary>The items of a list, or else the value as a list of one.</summary>
    public List<Node> OneOrMore() =>
        Value switch
        {
            List<Node> { Count: 0 } => throw Error($"{Key} is empty."),
            List<Node> list => list,
            _ => [this],
        };

    /// <summary>
    /// A number. The default range is far beyond any real value, and keeps squares and products finite.
    /// </summary>
    public double Number(double low = -FileLimits.Magnitude, double high = FileLimits.Magnitude)
    {
        double number = Value switch
        {
            long whole => whole,
            double real when double.IsFinite(real) => real,
            _ => throw Expected("a finite number"),
        };
        return number >= low && number <= high ? number : throw Expected(Invariant($"from {low:G} to {high:G}"));
    }

    public double Positive(double high = FileLimits.Magnitude) =>
        Number() > 0 ? Number(Tiniest, high) : throw Expected("positive");

    public long Whole(long low, long high)
    {
        Int128 whole = Value switch
        {
            long exact => exact,
            _ when double.IsInteger(Number()) => (Int128)Number(),
            _ => throw Expected("a whole number"),
        };
        if (whole < low)
        {
            throw Expected($"at least {low}");
        }

        return whole <= high ? (long)whole : throw Error($"{Key} is {Describe()}, and the limit is {high}.");
    }

    /// <summary>One of the things that an owner has, written from 1 and returned from 0.</summary>
    public int Index(int count, string owner) =>
        Number() <= count
            ? (int)Whole(1, count) - 1
            : throw Expected($"from 1 to {count}, which is how many {owner} has");

    /// <summary>One of a few words, in any letter case. It is returned as the list spells it.</summary>
    public string Choice(params string[] words)
    {
        string word = Text().Trim().ToLowerInvariant();
        return System.Array.Find(words, known => known.Equals(word, StringComparison.OrdinalIgnoreCase))
            ?? throw Error(
                $"{Key} cannot be {Words.Quote(Text())}. Did you mean \"{Words.Nearest(word, words)}\"? "
                    + $"The choices are {string.Join(", ", words)}."
            );
    }

    public T Blame<T>(Func<T> step) => Place.Blame(step);

    private string Describe() =>
        Value switch
        {
            string text => $"the text {Words.Quote(text)}",
            List<Node> list => $"a list of {list.Count}",
            Toml.Table => "a table",
            Formats.NumericArray => "an array",
            Broadband.IAlgorithm or Narrowband.INarrowbandAlgorithm => "an algorithm",
            _ => TomlWriter.Inline(this),
        };
}
