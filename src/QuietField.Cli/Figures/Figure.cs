namespace QuietField.Cli.Figures;

/// <summary>What a figure shows, apart from how it is drawn. Its panels fill a grid, row by row.</summary>
/// <param name="Name">The file name, without extension.</param>
/// <param name="Caption">Shown under the figure in the report, not drawn into it.</param>
/// <param name="Panels">The panels. They share one legend, with one entry for each distinct label.</param>
/// <param name="Columns">Panels in a row.</param>
internal sealed record Figure(string Name, string Caption, IReadOnlyList<Panel> Panels, int Columns = 2);

/// <summary>One pair of axes.</summary>
internal sealed record Panel(string Title, Axis X, Axis Y, IReadOnlyList<Series> Series)
{
    /// <summary>Whether a unit is as long on both axes, as on a plan.</summary>
    public bool EqualScale { get; init; }

    /// <summary>A coloured field under the series, filling the axes' stated range.</summary>
    public Heatmap? Map { get; init; }

    /// <summary>The names of some points.</summary>
    public IReadOnlyList<PointName> Names { get; init; } = [];

    /// <summary>Positions on the x axis that get a thin vertical line.</summary>
    public IReadOnlyList<double> Events { get; init; } = [];
}

/// <summary>A name that is written above a point, or else to its right.</summary>
internal sealed record PointName(double X, double Y, string Text, bool IsBeside = false);

/// <summary>An axis. An end of the range that is not given follows the data.</summary>
internal sealed record Axis(string Label, bool Log = false, double? Min = null, double? Max = null)
{
    /// <summary>Names that replace the numbers 0, 1, 2, and so on.</summary>
    public IReadOnlyList<string>? Categories { get; init; }
}

/// <summary>
/// A line, markers or bars. A point that is not finite (or not positive, on a log axis) leaves a gap.
/// </summary>
/// <param name="Label">The legend's text; null for no entry.</param>
/// <param name="X">The abscissae.</param>
/// <param name="Y">The ordinates.</param>
/// <param name="Color">0xRRGGBB.</param>
internal sealed record Series(string? Label, double[] X, double[] Y, uint Color)
{
    public Stroke Stroke { get; init; } = Stroke.Solid;

    public Marker Marker { get; init; } = Marker.None;

    /// <summary>Whether the markers are drawn small, as there are many close together.</summary>
    public bool IsCrowded { get; init; }

    /// <summary>A pale band behind the line.</summary>
    public (double[] Low, double[] High)? Band { get; init; }

    /// <summary>Draws bars from zero, this wide in units of x, in place of a line.</summary>
    public double? BarWidth { get; init; }
}

internal enum Stroke
{
    None,
    Solid,
    Dashed,
    Dotted,
}

internal enum Marker
{
    None,
    Circle,
    Square,
    Diamond,
    Triangle,
    OpenTriangle,
    Ring,
    Cross,
    Star,
}

/// <summary>
/// Values on a grid, as [row, column] with row 0 at the lowest y. Values outside the scale take its end colours.
/// </summary>
/// <param name="Values">The grid; NaN is left blank.</param>
/// <param name="Label">The colour bar's text, with its unit.</param>
/// <param name="Min">The scale's low end.</param>
/// <param name="Max">The scale's high end.</param>
/// <param name="Diverging">Blue through white to red, for a change; otherwise a sequential scale.</param>
internal sealed record Heatmap(double[,] Values, string Label, double Min, double Max, bool Diverging);
