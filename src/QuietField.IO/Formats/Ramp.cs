namespace QuietField.IO.Formats;

/// <summary>Values that rise evenly, as times and indices do, though perhaps rounded when they were written.</summary>
/// <param name="First">The first value.</param>
/// <param name="Step">The mean step.</param>
/// <param name="Count">How many there are.</param>
/// <param name="Doubt">The part of itself by which the rounding may have put the step off.</param>
internal sealed record Ramp(double First, double Step, int Count, double Doubt)
{
    /// <summary>With fewer values than this, a signal might rise evenly by chance.</summary>
    public const int Convincing = 8;

    /// <summary>
    /// How far a value may lie off the line, in steps. One missing row puts some value half a step off.
    /// </summary>
    private const double LargestRounding = 0.4;

    /// <summary>Arithmetic in double precision, summed over the longest table.</summary>
    private const double LeastDoubt = 1e-9;

    /// <summary>The rates that rounding to few digits would hide, as it turns 44100 into 44000.</summary>
    private static readonly double[] AudioRates = [11025, 22050, 44100, 88200, 176400, 48000, 96000, 192000];

    /// <summary>Whether the values count in ones from 0 or 1.</summary>
    public bool IsIndex => Step == 1 && First is 0 or 1;

    /// <summary>The first value in steps: a whole number, where rounding explains the difference.</summary>
    public double Start
    {
        get
        {
            double start = First / Step;
            double rounding = Math.Min(LargestRounding, Doubt * (Math.Abs(start) + Count));
            return Math.Abs(start - Math.Round(start)) <= rounding ? Math.Round(start) + 0.0 : start;
        }
    }

    /// <summary>The ramp that some values lie on; null if they do not rise evenly.</summary>
    public static Ramp? Of(ReadOnlySpan<double> values)
    {
        double step = values.Length < 2 ? 0 : (values[^1] - values[0]) / (values.Length - 1);
        if (!(step > 0 && double.IsFinite(step)))
        {
            return null;
        }

        double worst = 0;
        for (int i = 0; i < values.Length; i++)
        {
            worst = Math.Max(worst, Math.Abs(((values[i] - values[0]) / step) - i));
        }

        // Either end may be as far off as the worst value between them.
        double doubt = Math.Max(LeastDoubt, 2 * worst / (values.Length - 1));
        return worst < LargestRounding ? new(values[0], step, values.Length, doubt) : null;
    }

    /// <summary>Whether each value is larger than the one before.</summary>
    public static bool Rises(double[] values) => values.Zip(values.Skip(1)).All(pair => pair.Second > pair.First);

    /// <summary>
    /// The roundest sample rate that the values allow, if they are times in a unit of so many seconds.
    /// </summary>
    public double Rate(double unit = 1)
    {
        double rate = 1 / (Step * unit);
        IEnumerable<double> rounded = Enumerable
            .Range(1, 9)
            .Select(digits => Text.Words.ToNumber(Text.Words.Number(rate, digits)) ?? rate);
        return AudioRates.Concat(rounded).FirstOrDefault(round => Math.Abs((round / rate) - 1) <= Doubt, rate);
    }
}
