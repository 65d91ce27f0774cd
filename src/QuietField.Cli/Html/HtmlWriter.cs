using System.Net;
using QuietField.IO.Results;

namespace QuietField.Cli.Html;

/// <summary>Writes a page as one HTML file that needs no network and runs no script.</summary>
internal sealed class HtmlWriter(TextWriter html, IReadOnlyDictionary<string, byte[]> svgs)
{
    private const string Style = """
        body { font: 16px/1.5 system-ui, "Liberation Sans", Arial, sans-serif; color: #1c1c1c;
            background: #fff; max-width: 1000px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
        h1 { font-size: 1.8rem; margin-bottom: 0; }
        h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #ddd; }
        .subtitle, figcaption, summary { color: #555; font-size: .92rem; }
        .subtitle { margin-top: .2rem; }
        .notice { border-left: 4px solid #e69f00; background: #fdf5e3; padding: .5rem .8rem; }
        .wide { overflow-x: auto; }
        table { border-collapse: collapse; margin: .8rem 0; font-size: .92rem;
            font-variant-numeric: tabular-nums; overflow-wrap: normal; }
        th, td { padding: .3rem .7rem; border-bottom: 1px solid #e2e2e2; text-align: left; vertical-align: top; }
        th { border-bottom: 2px solid #888; vertical-align: bottom; }
        .number { text-align: right; }
        figure { margin: 1.4rem 0; break-inside: avoid; }
        img { display: block; max-width: 100%; height: auto; margin: 0 auto .4rem; }
        .sound { display: flex; align-items: center; gap: 1rem; margin: .4rem 0; }
        .sound span { width: 12rem; }
        summary { cursor: pointer; margin: .4rem 0; }
        pre { background: #f5f5f5; padding: .8rem; white-space: pre-wrap; font-size: .85rem; }
        """;

    private const string Policy = "default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'";

    private int _figures;

    public void Write(Page page)
    {
        html.WriteLine(
            $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="{Policy}">
            <link rel="icon" href="data:,">
            <title>{Text(page.Title)}</title>
            <style>
            {Style}
            </style>
            </head>
            <body>
            <h1>{Text(page.Title)}</h1>
            <p class="subtitle">{Text(page.Subtitle)}</p>
            """
        );
        foreach (Block block in page.Blocks)
        {
            html.WriteLine(Markup(block));
        }

        html.WriteLine("</body>\n</html>");
    }

    private static string Text(string text) => WebUtility.HtmlEncode(SafeText.OneLine(text));

    private static string Folded(string? label, string markup) =>
        label is null ? markup : $"<details><summary>{Text(label)}</summary>{markup}</details>";

    private static string Markup(Table table)
    {
        string Cell(string tag, string text, int column) =>
            $"<{tag}{(column >= table.TextColumns ? " class=\"number\"" : "")}>{Text(text)}</{tag}>";
        string Row(string tag, IReadOnlyList<string> cells) =>
            $"<tr>{string.Concat(cells.Select((cell, column) => Cell(tag, cell, column)))}</tr>\n";
        string rows = Row("th", table.Header) + string.Concat(table.Rows.Select(row => Row("td", row)));
        return Folded(table.Fold, $"<div class=\"wide\"><table>\n{rows}</table></div>");
    }

    private string Markup(Block block) =>
        block switch
        {
            Heading heading => $"<h2>{Text(heading.Text)}</h2>",
            Paragraph paragraph => $"<p>{Text(paragraph.Text)}</p>",
            Notice notice => $"<p class=\"notice\">{Text(notice.Text)}</p>",
            Table table => Markup(table),
            Audio audio => $"<p class=\"sound\"><span>{Text(audio.Label)}</span>"
                + $"<audio controls src=\"data:audio/wav;base64,{Convert.ToBase64String(audio.Wav)}\"></audio></p>",
            Listing listing => Folded(
                listing.Label,
                $"<pre>{string.Join('\n', listing.Text.Split('\n').Select(Text))}</pre>"
            ),
            Picture { Figure: var figure } => $"<figure id=\"{Text(figure.Name)}\">"
                + $"<img alt=\"{Text(figure.Caption)}\" "
                + $"src=\"data:image/svg+xml;base64,{Convert.ToBase64String(svgs[figure.Name])}\">"
                + $"<figcaption><b>Figure {++_figures}.</b> {Text(figure.Caption)}</figcaption></figure>",
            _ => throw new ArgumentOutOfRangeException(nameof(block)),
        };
}
