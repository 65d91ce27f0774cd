using QuietField.IO.Results;
using ScottPlot;
using ScottPlot.TickGenerators;

namespace QuietField.Cli.Figures;

/// <summary>An axis's range and ticks. ScottPlot has no logarithmic axes, so one is drawn from the values' logarithms.</summary>
internal sealed class Scale
{
    private readonly Axis _axis;

    public Scale(Axis axis, IEnumerable<double> values, double margin)
    {
        _axis = axis;
        double[] places = [.. values.Select(Place).Where(double.IsFinite).DefaultIfEmpty(0)];
        double low = axis.Min is double min ? Place(min) : places.Min(),
            high = axis.Max is double max ? Place(max) : places.Max();
        double room =
            high - low > 1e-6 * Math.Abs(high) ? margin * (high - low)
            : high == 0 || axis.Log ? 1
            : 0.1 * Math.Abs(high);
        Low = axis.Min is null ? low - room : low;
        High = axis.Max is null || high <= Low ? Math.Max(high, Low) + room : high;
    }

    public double Low { get; }

    public double High { get; }

    /// <summary>A value's coordinate in the plot; NaN where it has none.</summary>
    public double Place(double value) =>
        !double.IsFinite(value) ? double.NaN
        : !_axis.Log ? value
        : value > 0 ? Math.Log10(value)
        : double.NaN;

    /// <summary>Round ticks, about <paramref name="wanted"/> of them.</summary>
    public NumericManual Ticks(double wanted)
    {
        if (_axis.Categories is { } names)
        {
            int every = (int)Math.Ceiling(names.Count / (1.5 * wanted));
            int letters = (int)Math.Max(4, 11 * wanted * every / names.Count);
            return new([
                .. names
                    .Index()
                    .Where(name => name.Index % every == 0)
                    .Select(name => Tick.Major(name.Index, Lettering.Fit(SafeText.OneLine(name.Item), letters))),
            ]);
        }

        if (_axis.Log && High - Low > 0.7)
        {
            int stride = (int)Math.Ceiling((High - Low) / (1.2 * wanted));
            return new([
                .. from decade in Enumerable.Range((int)Math.Floor(Low), (int)(High - Low) + 2)
                from digit in Enumerable.Range(1, stride > 1 ? 1 : 9)
                let place = decade + Math.Log10(digit)
                where place >= Low - 1e-9 && place <= High + 1e-9
                select (digit == 1 && decade % stride == 0) || (digit is 2 or 5 && High - Low < 2.3)
                    ? Tick.Major(place, Lettering.Number(digit * Math.Pow(10, decade)))
                    : Tick.Minor(place),
            ]);
        }

        double low = _axis.Log ? Math.Pow(10, Low) : Low,
            high = _axis.Log ? Math.Pow(10, High) : High;
        double rough = (high - low) / wanted,
            unit = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        double step =
            unit
            * (rough / unit) switch
            {
                < 1.4 => 1,
                < 3.2 => 2,
                < 7 => 5,
                _ => 10,
            };
        double first = Math.Ceiling((low / step) - 1e-9);
        return new([
            .. Enumerable
                .Range(0, (int)((high / step) - first + 1e-9) + 1)
                .Select(i => (first + i) * step)
                .Select(value => Tick.Major(Place(value), Lettering.Number(value))),
        ]);
    }
}
