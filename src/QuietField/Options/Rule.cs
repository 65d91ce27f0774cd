namespace QuietField.Options;

internal enum ControllerKind
{
    Narrowband,
    Fir,
    Tones,
}

/// <summary>What options are used on.</summary>
/// <param name="Kind">The controller.</param>
/// <param name="Method">Its method.</param>
/// <param name="HasLimit">Whether it has a limit on radiation, the ceiling aside.</param>
internal readonly record struct Use(ControllerKind Kind, Method Method, bool HasLimit);

/// <summary>A combination in which an option does not do what it says.</summary>
/// <param name="Reason">It completes a sentence that starts with the option's name.</param>
/// <param name="Refuses">
/// Whether the user would get less than was asked for, which is an error. Otherwise the option is only idle, which is
/// worth a warning.
/// </param>
/// <param name="Applies">Tells the combination.</param>
internal sealed record Rule(string Reason, bool Refuses, Func<Use, OptionValues, bool> Applies)
{
    public static Rule Refuse(string reason, Func<Use, bool> applies) => new(reason, true, (use, _) => applies(use));

    public static Rule Warn(string reason, Func<Use, bool> applies) => new(reason, false, (use, _) => applies(use));
}
