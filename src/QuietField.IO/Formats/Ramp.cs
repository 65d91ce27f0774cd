using System.Globalization;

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

    /// <summary>How far a stated rate may be from a file's, which may come from rounded times.</summary>
    public const double SameRate = 1e-3;

    /// <summary>
    /// How far a value may lie off the line, in steps. One missing row puts some value half a step off.
    /// </summary>
    private const double LargestRounding = 0.4;

    /// <summary>Arithmetic in double precision, summed over the longest table.</summary>
    private const double LeastDoubt = 1e-9;

    /// <summary>The rounding of a number of six digits.</summary>
    private const double PrintedDoubt = 5e-6;

    /// <summary>
    /// A fitted line is itself a little off, so a value may lie this many times its rounding from it.
    /// </summary>
    private const double FitMargin = 1.5;

    /// <summary>Times that leave their step more doubtful than this do not tell the usual rates apart.</summary>
    private const double LargestDoubt = 0.02;

    /// <summary>The rates that rounding to few digits would hide, as it turns 44100 into 44000.</summary>
    private static readonly double[] AudioRates = [11025, 22050, 44100, 88200, 176400, 48000, 96000, 192000];

    /// <summary>Whether the values count in ones from 0 or 1.</summary>
    public bool IsIndex => Step == 1 && First is 0 or 1;

    /// <summary>The first value in steps, at the roundest rate that the values allow.</summary>
    public double Start => Whole(First * Rate());

    /// <summary>The roundest sample rate of a step in seconds that was printed with six digits or fewer.</summary>
    public static double RateOfStep(double step) => new Ramp(0, step, 0, PrintedDoubt).Rate();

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

    /// <summary>
    /// The same for values that are known to be times, which may have been printed with too few digits to tell one from
    /// the next. A missing or repeated row breaks the rhythm of the steps once, and rounding does so throughout.
    /// </summary>
    public static Ramp? OfTimes(double[] values)
    {
        if (Of(values) is var plain && (plain is not null || values.Length < Convincing))
        {
            return plain;
        }

        double[] slack = Roundings(values);
        double[] counts = [.. Enumerable.Range(0, values.Length).Select(i => (double)i)];
        var (first, step) = MathNet.Numerics.Fit.Line(counts, values);
        bool isOnLine = values
            .Select((value, i) => Math.Abs(value - first - (i * step)) <= FitMargin * slack[i])
            .All(near => near);
        int uneven = values
            .Zip(values.Skip(1))
            .Count(pair => Math.Abs(pair.Second - pair.First - step) > LargestRounding * step);
        double doubt = 2 * slack.Max() / (step * (values.Length - 1));
        return step > 0 && isOnLine && uneven >= Convincing && doubt < LargestDoubt
            ? new(slack[0] < LargestRounding * step ? values[0] : first, step, values.Length, doubt)
            : null;
    }

    /// <summary>
    /// The first value in samples of some rate; null if the step is not one such sample in any usual unit.
    /// </summary>
    public double? StartAt(double rate)
    {
        double[] samplesPerUnit = [rate, rate * 1e-3, rate * 1e-6, rate * 1e-9, 1];
        return samplesPerUnit
            .Where(samples => Math.Abs((Step * samples) - 1) <= Math.Max(Doubt, SameRate))
            .Select(samples => (double?)Whole(First * samples))
            .FirstOrDefault();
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

    /// <summary>Half of each value's last digit, were all printed to as many decimals, or as many digits.</summary>
    private static double[] Roundings(double[] values)
    {
        static (int Highest, int Lowest) Places(double value)
        {
            string[] parts = Math.Abs(value).ToString("0.##############e0", CultureInfo.InvariantCulture).Split('e');
            int exponent = int.Parse(parts[1], CultureInfo.InvariantCulture);
            return (exponent, exponent - parts[0].Count(char.IsAsciiDigit) + 1);
        }

        var places = values.Where(value => value != 0).Select(Places).DefaultIfEmpty().ToArray();
        int lowest = places.Min(one => one.Lowest);
        int span = places.Max(one => one.Highest - one.Lowest);
        return Array.ConvertAll(values, value =>
            Math.Pow(10, value == 0 ? lowest : Math.Max(lowest, Places(value).Highest - span)) / 2
        );
    }

    /// <summary>A start in samples as a whole number, where rounding explains the difference.</summary>
    private double Whole(double start)
    {
        double rounding = Math.Min(LargestRounding, Doubt * (Math.Abs(start) + Count));
        return Math.Abs(start - Math.Round(start)) <= rounding ? Math.Round(start) + 0.0 : start;
    }
}
