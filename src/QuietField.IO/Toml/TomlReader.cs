using System.Text.RegularExpressions;
using QuietField.IO.Text;
using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace QuietField.IO.Toml;

/// <summary>Turns TOML into nodes that remember their lines. Keys are read in any letter case.</summary>
internal sealed partial class TomlReader(string file, bool hasLines)
{
    private const int DeepestKey = 16;

    public Table Read(string text)
    {
        // In a quoted Windows path, \t and \n would silently turn into control characters.
        text = QuotedFiles().Replace(text, match => Backslash().Replace(match.Value, "/"));
        text = Indent().Replace(text, match => new string(' ', match.Length));
        DocumentSyntax document;
        try
        {
            document = SyntaxParser.Parse(text, file, validate: true);
        }
        catch (TomlException failure)
        {
            throw new Place(file, hasLines ? failure.Line : null).Error(
                "this is not valid TOML: its lists or tables nest too deep."
            );
        }

        IEnumerable<DiagnosticMessage> errors = document.Diagnostics.Where(one =>
            one.Kind == DiagnosticMessageKind.Error
        );
        if (errors.MinBy(one => one.Span.Start.Line) is { } error)
        {
            string line = text.Split('\n').ElementAtOrDefault(error.Span.Start.Line) ?? "";
            throw At(error.Span).Error($"this is not valid TOML: {Cause(error, line)}.{Hint(line)}");
        }

        var root = new Table("", new(file, null));
        Fill(root, document.KeyValues);
        foreach (TableSyntaxBase section in document.Tables)
        {
            string[] keys = Keys(section.Name!);
            Place place = At(section.Name!.Span);
            Table parent = Descend(root, keys[..^1], place);
            if (section is TableArraySyntax)
            {
                var item = new Table(string.Join('.', keys), place);
                parent.Entries.TryAdd(keys[^1], new(keys[^1], place, new List<Node>()));
                parent.Required(keys[^1]).List().Add(new(keys[^1], place, item));
                Fill(item, section.Items);
            }
            else
            {
                Fill(Descend(parent, keys[^1..], place), section.Items);
            }
        }

        return root;
    }

    /// <summary>The parser's own messages speak of its tokens and states, so they only choose among ours.</summary>
    private static string Cause(DiagnosticMessage error, string line)
    {
        string rest = line[Math.Clamp(error.Span.Start.Column, 0, line.Length)..].Trim();
        bool Says(string words) => error.Message.Contains(words, StringComparison.OrdinalIgnoreCase);
        return error switch
        {
            _ when Says("already defined") => $"{Words.Quote(line.Split('=')[0].Trim())} is given twice",
            _ when Says("escape") => "a backslash in double quotes starts a code. Double it, or use single quotes",
            _ when Says("in a string") || Says("end of file while parsing") => "a quotation mark is never closed",
            _ when rest.Length > 0 => $"{Words.Quote(rest)} cannot stand at column {error.Span.Start.Column + 1}",
            _ => "it ends here, where a value, a comma or a closing bracket is missing",
        };
    }

    private static string Hint(string line) =>
        line switch
        {
            _ when DecimalComma().IsMatch(line) => " Numbers take a decimal point, not a comma.",
            _ when line.AsSpan().IndexOfAny("“”‘’„") >= 0 => " Use straight quotes (\"), not curly ones.",
            _ when line.AsSpan().IndexOfAny("−–—") >= 0 => " Use a plain hyphen for a minus sign.",
            _ when line.Contains('\u00A0', StringComparison.Ordinal) =>
                " The line holds a no-break space; use a plain one.",
            _ when BareWord().IsMatch(line) => " Text needs quotes, and true and false are in lower case.",
            _ when WithUnit().IsMatch(line) => " Numbers take no unit; all are in SI.",
            _ when BarePoint().IsMatch(line) => " A decimal point needs a digit on each side, as in 0.5.",
            _ => "",
        };

    private static Table Descend(Table table, IEnumerable<string> keys, Place place)
    {
        foreach (string key in keys)
        {
            Node node = table.OrTable(key, table.Name.Length == 0 ? key : $"{table.Name}.{key}", place);
            table = (node.Value is List<Node> { Count: > 0 } list ? list[^1] : node).Table();
        }

        return table;
    }

    private string[] Keys(KeySyntax key)
    {
        string[] keys =
        [
            .. key
                .DotKeys.Select(item => item.Key)
                .Prepend(key.Key)
                .Select(part =>
                    (part is BareKeySyntax bare ? bare.Key!.Text! : ((StringValueSyntax)part!).Value!)
                        .Trim()
                        .ToLowerInvariant()
                ),
        ];
        return keys.Length <= DeepestKey
            ? keys
            : throw At(key.Span).Error($"this key has {keys.Length} parts; no scenario key has more than three.");
    }

    private Place At(SourceSpan span) => new(file, hasLines ? span.Start.Line + 1 : null);

    private void Fill(Table table, IEnumerable<KeyValueSyntax> pairs)
    {
        foreach (KeyValueSyntax pair in pairs)
        {
            string[] keys = Keys(pair.Key!);
            Place place = At(pair.Key!.Span);
            if (!Descend(table, keys[..^1], place).Entries.TryAdd(keys[^1], Convert(keys[^1], place, pair.Value!)))
            {
                throw place.Error($"the key {Words.Quote(keys[^1])} is given twice.");
            }
        }
    }

    private Node Convert(string key, Place place, ValueSyntax value)
    {
        if (value is InlineTableSyntax inline)
        {
            var table = new Table(key, place);
            Fill(table, inline.Items.Select(item => item.KeyValue!));
            return new(key, place, table);
        }

        return new(
            key,
            place,
            value switch
            {
                IntegerValueSyntax whole => whole.Value,
                FloatValueSyntax real => real.Value,
                BooleanValueSyntax flag => flag.Value,
                StringValueSyntax text => text.Value!,
                ArraySyntax list => list.Items.Select(item => Convert(key, At(item.Value!.Span), item.Value)).ToList(),
                _ => (object)value.ToString().Trim(),
            }
        );
    }

    /// <summary>A key of files, and its quoted name or list of them.</summary>
    [GeneratedRegex(
        @"\b(file|references|microphones)\s*=(\s*""[^""\n]*|\s*\[((?>[\s\[\],]*)""[^""\n]*"")+)",
        Words.AnyCase
    )]
    private static partial Regex QuotedFiles();

    /// <summary>
    /// A backslash that separates folders: any but that of a character's code, such as \u00fc or \U000000fc.
    /// </summary>
    [GeneratedRegex(@"\\\\|\\(?!u[0-9a-fA-F]{4}|U00(0[0-9a-fA-F]|10)[0-9a-fA-F]{4})")]
    private static partial Regex Backslash();

    /// <summary>No-break spaces at either end of a line, as pasting from a web page leaves them.</summary>
    [GeneratedRegex(@"^[ \u00A0]+|(?<![ \u00A0])(?>[ \u00A0]+)$", RegexOptions.Multiline)]
    private static partial Regex Indent();

    [GeneratedRegex(@"=\s*[+-]?[0-9]+,[0-9]")]
    private static partial Regex DecimalComma();

    [GeneratedRegex(@"=\s*[A-Za-z]")]
    private static partial Regex BareWord();

    [GeneratedRegex(@"=[^""#]*[0-9] ?[a-df-zA-DF-Z]")]
    private static partial Regex WithUnit();

    [GeneratedRegex(@"[ =\[,-]\.[0-9]|[0-9]\.([ ,\]]|$)")]
    private static partial Regex BarePoint();
}
