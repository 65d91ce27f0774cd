using System.Text;
using QuietField.IO;
using QuietField.IO.Results;
using QuietField.IO.Text;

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

    /// <summary>The example that a user's word stands for.</summary>
    public static string Find(string typed)
    {
        string name = typed.ToLowerInvariant().Replace(".toml", "", StringComparison.Ordinal);
        return Names.Contains(name)
            ? name
            : throw new InputException(
                name,
                $"there is no such example. Did you mean \"{Words.Nearest(name, Names)}\"? "
                    + $"The examples are {string.Join(", ", Names)}."
            );
    }

    /// <summary>Writes an example, and beside it any data that it needs. No file is replaced.</summary>
    public static void Write(string name, string path) =>
        NewFiles.Write([
            (path, stream => stream.Write(Encoding.UTF8.GetBytes(Text(name)))),
            .. name == MeasuredExample.Name ? MeasuredExample.Files(path) : [],
        ]);

    public static string Text(string name)
    {
        using var reader = new StreamReader(typeof(Examples).Assembly.GetManifestResourceStream(Prefix + name)!);
        return reader.ReadToEnd();
    }

    /// <summary>What an example is for: its first line.</summary>
    public static string Purpose(string name) => Text(name).Split('\n')[0].TrimStart('#').Trim();
}
