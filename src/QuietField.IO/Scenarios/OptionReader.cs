using QuietField.IO.Toml;
using QuietField.Options;

namespace QuietField.IO.Scenarios;

/// <summary>
/// Reads the <see cref="ControllerOptions"/> from a scenario's table, or from those of a program in C.
/// </summary>
internal static class OptionReader
{
    public static IEnumerable<string> Keys(Ways way) => ControllerOptions.By(way).Select(option => option.Key);

    /// <summary>The options in a table, each within its range, on top of some that were read another way.</summary>
    public static OptionValues Read(Table table, IEnumerable<Option> options, OptionValues? others = null) =>
        options.Aggregate(others ?? OptionValues.Defaults, (values, option) =>
            table[option.Key] is { } node ? values.With(option, Value(option, node)) : values
        );

    /// <summary>
    /// Refuses those that cannot be honoured in some use, and gives the place and the reason of the idle ones.
    /// </summary>
    public static List<(Place Place, string Warning)> Check(Table table, OptionValues values, Use use)
    {
        List<(Place, string)> warnings = [];
        foreach (var (option, rule) in values.Conflicts(use))
        {
            Node node = table.Required(option.Key);
            string message = $"{option.Key} {rule.Reason}.";
            warnings.Add(rule.Refuses ? throw node.Error(message) : (node.Place, message));
        }

        return warnings;
    }

    private static object Value(Option option, Node node)
    {
        object value = option.Domain switch
        {
            Domain.Flag => node.Flag(),
            Domain.Whole whole => (int)node.Whole(whole.Low, whole.High),
            Domain.Numbers => new NumberList(node.OneOrMore().Select(number => number.Number())),
            Domain.Choice choice => Member(node, choice.Members),
            Domain.Selection selection => selection.Combine(
                (node.IsList ? node.List() : [node]).Select(word => Member(word, selection.Members))
            ),
            _ => node.Number(),
        };
        return option.Domain.Contains(value) ? value : throw node.Expected(option.Expectation);
    }

    private static Enum Member(Node node, Enum[] members)
    {
        string[] words = [.. members.Select(Domain.WordFor)];
        return members[Array.IndexOf(words, node.Choice(words))];
    }
}
