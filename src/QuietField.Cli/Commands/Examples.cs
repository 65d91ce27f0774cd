namespace QuietField.Cli.Commands;

/// <summary>The scenarios of the examples folder, which the tool carries inside itself.</summary>
internal static class Examples
{
    private const string Prefix = "examples/";

    public static string[] Names =>
        [
            .. typeof(Examples)
                .Assembly.GetManifestResourceNames()
                .Where(name => name.StartsWith(Prefix, StringComparison.Ordinal))
                .Select(name => name[Prefix.Length..])
                .Order(StringComparer.Ordinal),
        ];

    public static string Text(string name)
    {
        using var reader = new StreamReader(typeof(Examples).Assembly.GetManifestResourceStream(Prefix + name)!);
        return reader.ReadToEnd();
    }

    /// <summary>What an example is for: its first line.</summary>
    public static string Purpose(string name) => Text(name).Split('\n')[0].TrimStart('#').Trim();
}
