using System.Globalization;
using System.Text;

namespace QuietField.IO.Toml;

/// <summary>Writes nodes back as TOML.</summary>
internal static class TomlWriter
{
    public static string Write(Table root)
    {
        var text = new StringBuilder();
        Write(root, "", null, text);
        return text.ToString();
    }

    public static string Inline(Node node) =>
        node.Value switch
        {
            bool flag => flag ? "true" : "false",
            string text => Quote(text),
            List<Node> list => $"[{string.Join(", ", list.Select(Inline))}]",
            Table table =>
                $"{{ {string.Join(", ", table.Entries.Select(entry => $"{entry.Key} = {Inline(entry.Value)}"))} }}",
            // Larger numbers would be printed as integers that TOML cannot hold.
            double real when Math.Abs(real) >= 1e15 => real.ToString("E16", CultureInfo.InvariantCulture),
            _ => Convert.ToString(node.Value, CultureInfo.InvariantCulture)!,
        };

    public static string Quote(string text)
    {
        static string Escaped(char letter) =>
            letter is '"' or '\\' || char.IsControl(letter) ? $"\\u{(int)letter:X4}" : letter.ToString();
        return $"\"{string.Concat(text.Select(Escaped))}\"";
    }

    private static void Write(Table table, string path, string? header, StringBuilder text)
    {
        bool IsSection(Node node) =>
            path.Length == 0 ? node.Value is Table or List<Node> and not List<Node> { Count: 0 } : path == "paths.";
        Node[] values = [.. table.Entries.Values.Where(node => !IsSection(node))];
        if (header is not null && values.Length > 0)
        {
            text.Append('\n').Append(header).Append('\n');
        }

        foreach (Node node in values)
        {
            text.Append(node.Key).Append(" = ").Append(Inline(node)).Append('\n');
        }

        foreach (Node node in table.Entries.Values.Where(IsSection))
        {
            foreach (Node item in node.OneOrMore())
            {
                Write(
                    item.Table(),
                    $"{path}{node.Key}.",
                    node.IsList ? $"[[{path}{node.Key}]]" : $"[{path}{node.Key}]",
                    text
                );
            }
        }
    }
}
