namespace QuietField.Tests.Support;

/// <summary>The tests that take too long for every run. CI runs them in a step of their own.</summary>
internal static class LongTests
{
    public static bool IsWanted => Environment.GetEnvironmentVariable("QUIETFIELD_LONG") is not null;

    /// <summary>The variable's value, where that is a number.</summary>
    public static int Seeds =>
        int.TryParse(Environment.GetEnvironmentVariable("QUIETFIELD_LONG"), out int seeds) ? Math.Max(1, seeds) : 1;

    public static void OrSkip() => Skip.IfNot(IsWanted, "QUIETFIELD_LONG is not set.");
}
