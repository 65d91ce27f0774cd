using System.Text;
using QuietField.IO.Results;
using SkiaSharp;

namespace QuietField.Cli.Figures;

/// <summary>Lays out a figure's panels and legend, and encodes it as SVG and PNG.</summary>
internal static class FigureRenderer
{
    private const float PngScale = 2;
    private const float LegendRow = 22;
    private const float Swatch = 30;

    // In points: from a swatch to its label, from there to the next swatch, and from a row's middle to its baseline.
    private const float LabelGap = 6;
    private const float EntryGap = 20;
    private const float Baseline = 4.5f;

    /// <summary>The letters that fit across the narrowest figure.</summary>
    private const int LongestLabel = 60;

    public static (byte[] Svg, byte[] Png) Render(Figure figure)
    {
        // Drawn once and played back twice, as laying a plot out costs more than painting it.
        using SKPicture picture = Draw(figure, out SKRect bounds);
        byte[] png = Png(picture, bounds);
        var foreign = new ForeignText();
        Figure legible = foreign.WithStandIns(figure);
        using SKPicture? second = foreign.IsUsed ? Draw(legible, out bounds) : null;
        return (Encoding.UTF8.GetBytes(foreign.Restore(Svg(second ?? picture, bounds))), png);
    }

    private static SKPicture Draw(Figure figure, out SKRect bounds)
    {
        int columns = Math.Min(figure.Columns, figure.Panels.Count);
        int rows = (figure.Panels.Count + columns - 1) / columns;
        SKSize cell = PanelPlot.SizeOf(figure.Panels[0], columns);
        var legend = LayOutLegend(figure, cell.Width * columns);
        bounds = SKRect.Create(
            MathF.Ceiling(cell.Width * columns),
            MathF.Ceiling((cell.Height * rows) + (legend.Count * LegendRow) + 4)
        );

        using var recorder = new SKPictureRecorder();
        SKCanvas canvas = recorder.BeginRecording(bounds);
        canvas.Clear(SKColors.White);
        foreach (var (index, panel) in figure.Panels.Index())
        {
            canvas.Save();
            canvas.Translate(index % columns * cell.Width, index / columns * cell.Height);
            PanelPlot.Draw(panel, canvas, cell);
            canvas.Restore();
        }

        DrawLegend(canvas, legend, cell.Height * rows);
        return recorder.EndRecording();
    }

    private static string Svg(SKPicture picture, SKRect bounds)
    {
        using var stream = new MemoryStream();
        using (SKCanvas canvas = SKSvgCanvas.Create(bounds, stream))
        {
            canvas.DrawPicture(picture);
        }

        // Arial and Helvetica have the same widths as our font, so the text stays in place for a reader who lacks it.
        // Skia ends its lists of glyph positions with a comma, which browsers report as an error.
        return Encoding
            .UTF8.GetString(stream.ToArray())
            .Replace(", \"", "\"", StringComparison.Ordinal)
            .Replace(
                $"font-family=\"{Lettering.Family}\"",
                $"font-family=\"{Lettering.Family}, Arial, Helvetica, sans-serif\"",
                StringComparison.Ordinal
            )
            .Replace(
                "<svg ",
                FormattableString.Invariant($"<svg viewBox=\"0 0 {bounds.Width} {bounds.Height}\" "),
                StringComparison.Ordinal
            );
    }

    private static byte[] Png(SKPicture picture, SKRect bounds)
    {
        using var surface = SKSurface.Create(
            new SKImageInfo(
                (int)(bounds.Width * PngScale),
                (int)(bounds.Height * PngScale),
                SKColorType.Rgba8888,
                SKAlphaType.Opaque
            )
        );
        surface.Canvas.Scale(PngScale);
        surface.Canvas.DrawPicture(picture);
        using SKPixmap pixels = surface.PeekPixels();

        // Trying every filter on every row takes four times as long, for files a fifth smaller.
        using SKData data = pixels.Encode(new SKPngEncoderOptions(SKPngEncoderFilterFlags.Up, 2))!;
        return data.ToArray();
    }

    private static List<List<(Series Series, string Label, float Left)>> LayOutLegend(Figure figure, float width)
    {
        using SKFont font = Lettering.Font();
        List<List<(Series Series, string Label, float Left)>> rows = [];
        List<float> widths = [];
        foreach (
            Series series in figure
                .Panels.SelectMany(panel => panel.Series)
                .Where(series => series.Label is not null)
                .DistinctBy(series => series.Label)
        )
        {
            string label = Lettering.Fit(SafeText.OneLine(series.Label!), LongestLabel);
            float needed = Swatch + LabelGap + font.MeasureText(label) + EntryGap;
            if (rows.Count == 0 || widths[^1] + needed > width)
            {
                rows.Add([]);
                widths.Add(0);
            }

            rows[^1].Add((series, label, widths[^1]));
            widths[^1] += needed;
        }

        return
        [
            .. rows.Select(
                (row, i) =>
                    row.ConvertAll(entry => entry with { Left = entry.Left + ((width - widths[i] + EntryGap) / 2) })
            ),
        ];
    }

    private static void DrawLegend(
        SKCanvas canvas,
        List<List<(Series Series, string Label, float Left)>> rows,
        float top
    )
    {
        using SKFont font = Lettering.Font();
        using var ink = new SKPaint { IsAntialias = true };
        foreach (var (index, row) in rows.Index())
        {
            float middle = top + ((index + 0.5f) * LegendRow);
            foreach (var (series, label, left) in row)
            {
                PanelPlot.DrawSample(series, canvas, left, left + Swatch, middle);
                canvas.DrawText(label, left + Swatch + LabelGap, middle + Baseline, font, ink);
            }
        }
    }
}
