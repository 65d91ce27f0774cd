using QuietField.IO.Results;
using ScottPlot;
using SkiaSharp;

namespace QuietField.Cli.Figures;

/// <summary>Draws one panel with ScottPlot.</summary>
internal static class PanelPlot
{
    // The room around the axes, in points, for the labels and the title.
    private const float Left = 66;
    private const float Bottom = 50;
    private const float Top = 32;

    // The shares of the data's range that are left free at each end of an axis.
    private const double MarginX = 0.02;
    private const double MarginY = 0.06;

    // The points from tick to tick that keep the labels apart.
    private const float TickSpacingX = 64;
    private const float TickSpacingY = 46;

    /// <summary>In points, from a marker's middle to its name.</summary>
    private const float NameGap = 7;

    /// <summary>The letters that fit above a panel.</summary>
    private const int LongestTitle = 56;

    /// <summary>The size of crowded markers, as a share of the usual: the least at which shapes can be told.</summary>
    private const float CrowdedShare = 0.55f;

    private static readonly ScottPlot.Colormaps.CustomInterpolated BlueToRed = new([
        .. new uint[] { 0x2166AC, 0x67A9CF, 0xD1E5F0, 0xFAFAFA, 0xFDDBC7, 0xEF8A62, 0xB2182B }.Select(ToColor),
    ]);

    public static SKSize SizeOf(Panel panel, int columns)
    {
        if (!panel.EqualScale)
        {
            return columns == 1 ? new(640, 380) : new(480, 340);
        }

        double aspect = (panel.Y.Max!.Value - panel.Y.Min!.Value) / (panel.X.Max!.Value - panel.X.Min!.Value);
        float side = columns switch
        {
            1 => 400,
            2 => 320,
            _ => 240,
        };
        float width = (float)(side / Math.Max(1, aspect));
        return new(MathF.Round(width + Left + Right(panel)), MathF.Round((float)(width * aspect) + Bottom + Top));
    }

    public static void Draw(Panel panel, SKCanvas canvas, SKSize size)
    {
        var x = new Scale(panel.X, panel.Series.SelectMany(series => series.X), MarginX);
        var y = new Scale(
            panel.Y,
            panel.Series.SelectMany(series =>
                series
                    .Y.Concat(series.Band?.Low ?? [])
                    .Concat(series.Band?.High ?? [])
                    .Concat(series.BarWidth is null ? [] : [0])
            ),
            MarginY
        );
        using var plot = new Plot();
        plot.FigureBackground.Color = Colors.Transparent;
        plot.RenderManager.ClearCanvasBeforeEachRender = false;
        plot.Layout.Fixed(new PixelPadding(Left, Right(panel), Bottom, Top));
        plot.Grid.MajorLineColor = ToColor(0xE6E6E6);
        plot.Grid.IsVisible = panel.Map is null;
        Label(plot.Axes.Title.Label, Lettering.Fit(panel.Title, LongestTitle), Lettering.Size + 1);
        plot.Axes.Title.IsVisible = true;
        SetUp(plot.Axes.Bottom, panel.X, x, (size.Width - Left - Right(panel)) / TickSpacingX);
        SetUp(plot.Axes.Left, panel.Y, y, (size.Height - Top - Bottom) / TickSpacingY);
        if (panel.Map is { } map)
        {
            AddMap(plot, map, new(x.Low, x.High, y.Low, y.High));
        }

        foreach (double at in panel.Events)
        {
            plot.Add.VerticalLine(x.Place(at), 1, ToColor(0x777777));
        }

        // Broken lines go on top, where they still show if curves coincide.
        foreach (
            Series series in panel.Series.OrderBy(series =>
                series.Stroke == Stroke.None ? int.MaxValue : (int)series.Stroke
            )
        )
        {
            Add(plot, series, x, y);
        }

        foreach (var (atX, atY, name, isBeside) in panel.Names)
        {
            LabelStyle style = plot.Add.Text("", x.Place(atX), y.Place(atY)).LabelStyle;
            Label(style, name, Lettering.Size - 2);
            style.ForeColor = Colors.Black;
            style.BackgroundColor = Colors.White.WithAlpha(0.6);
            style.Alignment = isBeside ? Alignment.MiddleLeft : Alignment.LowerCenter;
            style.OffsetX = isBeside ? NameGap : 0;
            style.OffsetY = isBeside ? 0 : -NameGap;
        }

        plot.Axes.SetLimits(x.Low, x.High, y.Low, y.High);
        plot.Render(canvas, new PixelRect(0, size.Width, size.Height, 0));
    }

    /// <summary>Draws a series' sample for the legend.</summary>
    public static void DrawSample(Series series, SKCanvas canvas, float left, float right, float middle)
    {
        using var paint = Paint.NewDisposablePaint();
        StrokedLine.Draw(canvas, series, [new(left, middle), new(right, middle)]);
        MarkerOf(series with { IsCrowded = false }).Render(canvas, new Pixel((left + right) / 2, middle), paint);
    }

    private static float Right(Panel panel) => panel.Map is null ? 22 : 84;

    private static Color ToColor(uint rgb) => new((byte)(rgb >> 16), (byte)(rgb >> 8), (byte)rgb);

    private static void Label(LabelStyle style, string text, float size)
    {
        style.Text = SafeText.OneLine(text);
        style.FontSize = size;
        style.Bold = false;
        style.FontName = Lettering.Family;
    }

    private static void SetUp(IAxis target, Axis axis, Scale scale, double ticks)
    {
        Label(target.Label, axis.Label, Lettering.Size);
        Label(target.TickLabelStyle, "", Lettering.Size - 1);
        target.TickGenerator = scale.Ticks(Math.Max(2, ticks));
    }

    private static MarkerStyle MarkerOf(Series series)
    {
        MarkerShape shape = series.Marker switch
        {
            Marker.Circle => MarkerShape.FilledCircle,
            Marker.Square => MarkerShape.FilledSquare,
            Marker.Diamond => MarkerShape.FilledDiamond,
            Marker.Triangle or Marker.OpenTriangle => MarkerShape.FilledTriangleUp,
            Marker.Ring => MarkerShape.OpenCircle,
            Marker.Cross => MarkerShape.Eks,
            Marker.Star => MarkerShape.Asterisk,
            _ => MarkerShape.None,
        };
        float size = series.Marker switch
        {
            Marker.Ring => 16,
            Marker.Star or Marker.Diamond or Marker.Triangle or Marker.OpenTriangle => 11,
            _ => 7.5f,
        };
        bool isOpen = series.Marker == Marker.OpenTriangle;
        Color color = ToColor(series.Color);
        return new(shape, series.IsCrowded ? CrowdedShare * size : size, isOpen ? Colors.White : color)
        {
            LineWidth = 1.7f,
            OutlineColor = isOpen ? color : Colors.White,
            OutlineWidth = series.Marker switch
            {
                Marker.Cross or Marker.Star or Marker.Ring => 0,
                _ when series.IsCrowded && !isOpen => 0,
                _ => 0.7f,
            },
        };
    }

    private static void Add(Plot plot, Series series, Scale x, Scale y)
    {
        double[] xs = Array.ConvertAll(series.X, x.Place);
        double[] ys = Array.ConvertAll(series.Y, y.Place);
        if (series.BarWidth is double width)
        {
            plot.Add.Bars(
                (Bar[])
                    [
                        .. xs.Zip(ys)
                            .Where(bar => double.IsFinite(bar.Second))
                            .Select(bar => new Bar
                            {
                                Position = bar.First,
                                Value = bar.Second,
                                Size = width,
                                FillColor = ToColor(series.Color),
                                LineWidth = 0,
                            }),
                    ]
            );
            return;
        }

        if (series.Band is var (low, high))
        {
            Coordinates[] outline =
            [
                .. xs.Zip(low)
                    .Concat(xs.Zip(high).Reverse())
                    .Select(point => new Coordinates(point.First, y.Place(point.Second)))
                    .Where(point => point.AreReal),
            ];
            if (outline.Length > 2)
            {
                var band = plot.Add.Polygon(outline);
                band.FillColor = ToColor(series.Color).WithAlpha(0.18);
                band.LineWidth = 0;
            }
        }

        // Far outside the axes a dashed line would be cut into countless dashes.
        double reach = y.High - y.Low;
        Coordinates[] points =
        [
            .. xs.Zip(ys, (first, second) => new Coordinates(first, Math.Clamp(second, y.Low - reach, y.High + reach))),
        ];
        plot.Add.Plottable(new StrokedLine(series, points));
        if (series.Marker != Marker.None)
        {
            plot.Add.Markers(Array.FindAll(points, point => point.AreReal)).MarkerStyle = MarkerOf(series);
        }
    }

    private static void AddMap(Plot plot, Heatmap map, CoordinateRect extent)
    {
        var field = plot.Add.Heatmap(map.Values);
        field.Colormap = map.Diverging ? BlueToRed : new ScottPlot.Colormaps.Viridis();
        field.FlipVertically = true;
        field.CellAlignment = Alignment.LowerLeft;
        field.Smooth = true;
        field.ManualRange = new(map.Min, map.Max);
        field.Rectangle = extent;
        var bar = plot.Add.ColorBar(field);
        bar.Width = 12;
        Label(bar.LabelStyle, map.Label, Lettering.Size);
        SetUp(bar.Axis, new(map.Label), new(new("", false, map.Min, map.Max), [], 0), 6);
    }
}
