using static System.FormattableString;

namespace QuietField.Options;

/// <summary>
/// A value for each of the <see cref="ControllerOptions"/>. The public settings and a scenario's controllers are all
/// views of one of these, so no list of options is copied from one to another. It cannot be changed.
/// </summary>
internal sealed class OptionValues : IEquatable<OptionValues>
{
    /// <summary>Those that are not at their defaults.</summary>
    private readonly Dictionary<Option, object?> _given;

    private OptionValues(Dictionary<Option, object?> given) => _given = given;

    public static OptionValues Defaults { get; } = new([]);

    /// <summary>It allocates nothing.</summary>
    public T Get<T>(Option<T> option) => (T)_given.GetValueOrDefault(option, option.Default)!;

    public OptionValues With<T>(Option<T> option, T value) => With((Option)option, value);

    /// <summary>The value must have the option's type. Its range is left to <see cref="Check"/>.</summary>
    public OptionValues With(Option option, object? value)
    {
        Dictionary<Option, object?> given = new(_given) { [option] = value };
        if (Equals(value, option.Default))
        {
            given.Remove(option);
        }

        return new(given);
    }

    /// <summary>These, with whatever some others give in their place.</summary>
    public OptionValues Under(OptionValues others) =>
        others._given.Aggregate(this, (all, given) => all.With(given.Key, given.Value));

    /// <summary>Each given option that does not combine with some use, with the reason, in the table's order.</summary>
    public IEnumerable<(Option Option, Rule Rule)> Conflicts(Use use) =>
        from option in ControllerOptions.All
        where _given.ContainsKey(option)
        let rule = option.Rules.FirstOrDefault(rule => rule.Applies(use, this))
        where rule is not null
        select (option, rule);

    /// <summary>Checks them for a program in C#, and gives the warnings.</summary>
    /// <exception cref="ArgumentException">One is out of its range, or is refused in that use.</exception>
    public string[] Check(Use use)
    {
        foreach (var (option, value) in _given)
        {
            if (value is not null && !option.Domain.Contains(value))
            {
                throw new ArgumentException(Invariant($"{option.Name} must be {option.Expectation}; got {value}."));
            }
        }

        List<string> warnings = [];
        foreach (var (option, rule) in Conflicts(use))
        {
            string message = $"{option.Name} {rule.Reason}.";
            warnings.Add(rule.Refuses ? throw new ArgumentException(message) : message);
        }

        return [.. warnings];
    }

    public bool Equals(OptionValues? other) =>
        other is not null && _given.Count == other._given.Count && _given.All(other._given.Contains);

    public override bool Equals(object? obj) => Equals(obj as OptionValues);

    public override int GetHashCode() =>
        _given.Aggregate(0, (hash, given) => hash ^ HashCode.Combine(given.Key, given.Value));
}
