namespace QuietField.Options;

/// <summary>The ways in by which an option can be given.</summary>
[Flags]
internal enum Ways
{
    Scenario = 1,

    /// <summary>A controller that a program makes, from C#, C, Python or MATLAB.</summary>
    Library = 2,
}

/// <summary>One of the <see cref="ControllerOptions"/>. It counts as given when it is not at its default.</summary>
/// <param name="key">Its name in scenarios, C, Python and MATLAB.</param>
/// <param name="fallback">Its default. Null stands for none, or for the controller's own choice.</param>
/// <param name="domain">Its range.</param>
/// <param name="rules">What it does not combine with. The first that applies counts.</param>
internal abstract class Option(string key, object? fallback, Domain domain, Rule[] rules)
{
    public string Key => key;

    /// <summary>Its name in C#.</summary>
    public string Name => string.Concat(key.Split('_').Select(word => char.ToUpperInvariant(word[0]) + word[1..]));

    public object? Default => fallback;

    public Domain Domain => domain;

    public IReadOnlyList<Rule> Rules => rules;

    public Ways Ways { get; init; } = Ways.Scenario | Ways.Library;

    /// <summary>Why its range is what it is, where a user might wonder.</summary>
    public string? RangeReason { get; init; }

    /// <summary>What a value must be, in words.</summary>
    public string Expectation => RangeReason is null ? $"{domain}" : $"{domain}, {RangeReason}";
}

/// <inheritdoc/>
internal sealed class Option<T>(string key, T fallback, Domain domain, params Rule[] rules)
    : Option(key, fallback, domain, rules);
