using System.Collections.Concurrent;
using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.IO.Results;
using QuietField.Numerics;

namespace QuietField.Cli.Reports;

/// <summary>Draws a page's figures and writes them, and the page, into a result folder.</summary>
internal static class ReportFiles
{
    public const string Name = "report.html";

    /// <summary>More at once would take memory for their pixels without saving time that anyone notices.</summary>
    private const int MostAtOnce = 3;

    public static void Write(ResultFolder folder, Page page, Workers workers)
    {
        // The largest first, so that the threads finish together.
        Figure[] figures =
        [
            .. page
                .Blocks.OfType<Picture>()
                .Select(picture => picture.Figure)
                .OrderByDescending(figure => figure.Panels.Count),
        ];
        var svgs = new ConcurrentDictionary<string, byte[]>();
        (workers with { Threads = Math.Min(workers.Threads, MostAtOnce) }).For(figures.Length, index =>
        {
            var (svg, png) = FigureRenderer.Render(figures[index]);
            svgs[figures[index].Name] = svg;
            folder.Write($"figures/{figures[index].Name}.svg", stream => stream.Write(svg));
            folder.Write($"figures/{figures[index].Name}.png", stream => stream.Write(png));
        });
        folder.WriteText(Name, writer => new HtmlWriter(writer, svgs).Write(page));
    }
}
