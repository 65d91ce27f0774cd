using ScottPlot;
using SkiaSharp;

namespace QuietField.Cli.Figures;

/// <summary>
/// A series' line. It cuts its own dashes, since Skia writes a dashed line to SVG as filled outlines, or not at all.
/// </summary>
internal sealed class StrokedLine(Series series, Coordinates[] points) : IPlottable
{
    public bool IsVisible { get; set; } = series.Stroke != Stroke.None;

    public IAxes Axes { get; set; } = new Axes();

    public IEnumerable<LegendItem> LegendItems => [];

    public static void Draw(SKCanvas canvas, Series series, IEnumerable<SKPoint> points)
    {
        var (on, off) = series.Stroke switch
        {
            Stroke.Dashed => (7, 5),
            Stroke.Dotted => (2, 3),
            _ => (float.MaxValue, 0),
        };
        using var path = new SKPath();
        SKPoint? last = null;
        float left = on;
        bool drawing = true;
        foreach (SKPoint next in series.Stroke == Stroke.None ? [] : points)
        {
            bool real = float.IsFinite(next.X + next.Y);
            if (real && last is { } from)
            {
                for (float length = SKPoint.Distance(from, next); length > left; length = SKPoint.Distance(from, next))
                {
                    from += new SKPoint((next.X - from.X) * left / length, (next.Y - from.Y) * left / length);
                    Extend(path, from, drawing);
                    drawing = !drawing;
                    left = drawing ? on : off;
                }

                left -= SKPoint.Distance(from, next);
            }

            if (real)
            {
                Extend(path, next, drawing && last is not null);
            }

            last = real ? next : null;
        }

        using var paint = new SKPaint
        {
            Color = new SKColor(series.Color).WithAlpha(255),
            IsAntialias = true,
            IsStroke = true,
            StrokeJoin = SKStrokeJoin.Bevel,
            StrokeWidth = series switch
            {
                { BarWidth: not null } => 10,
                { Stroke: Stroke.Dotted } => 1.3f,
                _ => 1.8f,
            },
        };
        canvas.DrawPath(path, paint);
    }

    public AxisLimits GetAxisLimits() => AxisLimits.NoLimits;

    public void Render(RenderPack rp) =>
        Draw(rp.Canvas, series, points.Select(point => Axes.GetPixel(point).ToSKPoint()));

    private static void Extend(SKPath path, SKPoint point, bool drawing)
    {
        if (drawing)
        {
            path.LineTo(point);
        }
        else
        {
            path.MoveTo(point);
        }
    }
}
