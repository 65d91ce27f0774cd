using QuietField.IO.Results;
using ScottPlot;
using ScottPlot.TickGenerators;

namespace QuietField.Cli.Figures;

/// <summary>
/// An axis's range and ticks. ScottPlot has no logarithmic axes, so one is drawn from the values' logarithms.
/// </summary>
internal sealed class Scale
{
    /// <summary>Values that differ by less than this share are drawn as one, with a tenth of it to each side.</summary>
    private const double FlatShare = 1e-6;
    private const double FlatRoom = 0.1;

    // A logarithmic axis has ticks by decade from the first span on, and labels 2 and 5 too up to the second.
    private const double FewestDecades = 0.7;
    private const double RoomyDecades = 2.3;

    // Names and decades may stand this much closer than other ticks, as they cannot be chosen freely.
    private const double NameCrowding = 1.5;
    private const double DecadeCrowding = 1.2;

    /// <summary>The letters that fit in the space of one tick.</summary>
    private const int LettersPerTick = 11;

    /// <summary>Keeps a tick on the very end of an axis from being lost to rounding.</summary>
    private const double Slack = 1e-9;

    private readonly Axis _axis;

    public Scale(Axis axis, IEnumerable<double> values, double margin)
    {
        _axis = axis;
        double[] places = [.. values.Select(Place).Where(double.IsFinite).DefaultIfEmpty(0)];
        double low = axis.Min is double min ? Place(min) : places.Min();
        double high = axis.Max is double max ? Place(max) : places.Max();
        double flatRoom = high == 0 || axis.Log ? 1 : FlatRoom * Math.Abs(high);
        double room = high - low > FlatShare * Math.Abs(high) ? margin * (high - low) : flatRoom;
        Low = axis.Min is null ? low - room : low;
        High = axis.Max is null || high <= Low ? Math.Max(high, Low) + room : high;
    }

    public double Low { get; }

    public double High { get; }

    /// <summary>A value's coordinate in the plot; NaN where it has none.</summary>
    public double Place(double value) =>
        value switch
        {
            _ when !double.IsFinite(value) => double.NaN,
            _ when !_axis.Log => value,
            > 0 => Math.Log10(value),
            _ => double.NaN,
        };

    /// <summary>Round ticks, about <paramref name="wanted"/> of them.</summary>
    public NumericManual Ticks(double wanted)
    {
        if (_axis.Categories is { } names)
        {
            int every = (int)Math.Ceiling(names.Count / (NameCrowding * wanted));
            int letters = (int)Math.Max(4, LettersPerTick * wanted * every / names.Count);
            return new([
                .. names
                    .Index()
                    .Where(name => name.Index % every == 0)
                    .Select(name => Tick.Major(name.Index, Lettering.Fit(SafeText.OneLine(name.Item), letters))),
            ]);
        }

        if (_axis.Log && High - Low > FewestDecades)
        {
            int stride = (int)Math.Ceiling((High - Low) / (DecadeCrowding * wanted));
            return new([
                .. from decade in Enumerable.Range((int)Math.Floor(Low), (int)(High - Low) + 2)
                from digit in Enumerable.Range(1, stride > 1 ? 1 : 9)
                let place = decade + Math.Log10(digit)
                where place >= Low - Slack && place <= High + Slack
                select (digit == 1 && decade % stride == 0) || (digit is 2 or 5 && High - Low < RoomyDecades)
                    ? Tick.Major(place, Lettering.Number(digit * Math.Pow(10, decade)))
                    : Tick.Minor(place),
            ]);
        }

        double low = _axis.Log ? Math.Pow(10, Low) : Low;
        double high = _axis.Log ? Math.Pow(10, High) : High;
        double rough = (high - low) / wanted;
        double unit = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        double step =
            unit
            * (rough / unit) switch
            {
                < 1.4 => 1,
                < 3.2 => 2,
                < 7 => 5,
                _ => 10,
            };
        double first = Math.Ceiling((low / step) - Slack);
        return new([
            .. Enumerable
                .Range(0, (int)((high / step) - first + Slack) + 1)
                .Select(i => (first + i) * step)
                .Select(value => Tick.Major(Place(value), Lettering.Number(value))),
        ]);
    }
}
