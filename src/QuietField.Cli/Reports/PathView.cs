using System.Numerics;
using System.Numerics.Tensors;
using QuietField.IO.Text;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>One path's ends, from 0, and its delay and level. A silent path has neither.</summary>
internal sealed record PathFacts(int Output, int Input, double? DelayMs, double? LevelDb);

/// <summary>
/// The figures and curves of one set of measured paths, whether it has taps or only frequency responses.
/// </summary>
internal sealed class PathView(string name, MeasuredSet set)
{
    /// <summary>A point for about every second pixel of a panel.</summary>
    private const int CurvePoints = 200;

    /// <summary>
    /// The direct sound is shown from this many taps before the first arrival to as many after the last.
    /// </summary>
    private const int DirectTaps = 48;

    /// <summary>Up to this many frequencies of a response are looked at, so that its phase can be followed.</summary>
    private const int MostFrequencies = 2048;

    /// <summary>The magnitude is drawn from here, in hertz, since a logarithmic axis has no 0.</summary>
    private const double LowestHertz = 10;

    public string Name => name;

    public MeasuredSet Set => set;

    public string[] Files => set.Origin!.Files;

    /// <summary>What the paths come from.</summary>
    public string Input =>
        name.EndsWith("primary", StringComparison.Ordinal) || name.EndsWith("reference", StringComparison.Ordinal)
            ? "source"
            : "loudspeaker";

    public string Rate => set.IsSampled ? Look.Hertz(set.SampleRate) : "-";

    public string Length
    {
        get
        {
            string taps = $"{Words.Count(set.Paths.Taps, "tap")} ({Words.Number(Milliseconds(set.Paths.Taps), 4)} ms)";
            if (set.Origin!.Frequencies is not { } measured)
            {
                return taps;
            }

            string points =
                $"{Words.Count(measured.Length, "point")} "
                + $"from {Look.Hertz(measured[0])} to {Look.Hertz(measured[^1])} Hz";
            return set.IsSampled ? $"{points}, as {taps}" : points;
        }
    }

    public PathFacts[] Paths =>
        field ??= [
            .. Enumerable
                .Range(0, set.Paths.Count)
                .Select(entry => Facts(entry / set.Paths.Inputs, entry % set.Paths.Inputs)),
        ];

    /// <summary>Frequency responses at their measured frequencies, or at even steps through very many.</summary>
    private (double Hertz, Complex[,] Values)[] Spectrum =>
        field ??= [
            .. set.Origin!.Frequencies!.Chunk(1 + (set.Origin.Frequencies!.Length / MostFrequencies))
                .Select(chunk => (chunk[0], set.At(chunk[0]))),
        ];

    /// <summary>The taps around the arrivals of the direct sound.</summary>
    public (int First, int Count) Direct
    {
        get
        {
            double?[] arrivals = [.. Paths.Select(path => (path.DelayMs * set.SampleRate / 1000) - set.Delay)];
            int first = Math.Max(0, (int)(arrivals.Min() ?? 0) - DirectTaps);
            return (first, Math.Min(set.Paths.Taps, (int)(arrivals.Max() ?? 0) + DirectTaps) - first);
        }
    }

    /// <summary>
    /// Some taps against milliseconds. Of very many, each stretch's extremes are kept, so that no peak is lost.
    /// </summary>
    public (double[] X, double[] Y) Impulse(PathFacts path, int first, int count)
    {
        double[] taps = set.Paths[path.Output, path.Input].ToArray();
        int[] kept =
        [
            .. Enumerable
                .Range(first, count)
                .Chunk(1 + (count / CurvePoints))
                .SelectMany(stretch =>
                    new[] { stretch.MinBy(tap => taps[tap]), stretch.MaxBy(tap => taps[tap]) }.Distinct().Order()
                ),
        ];
        return ([.. kept.Select(tap => Milliseconds(tap + set.Delay))], [.. kept.Select(tap => taps[tap])]);
    }

    /// <summary>In decibels against hertz, averaged over even steps of a logarithmic axis.</summary>
    public (double[] X, double[] Y) Magnitude(PathFacts path)
    {
        (double Hertz, double Power)[] points = [.. Powers(path).Where(point => point.Hertz > 0)];
        double top = points.Select(point => point.Hertz).DefaultIfEmpty().Max();
        double lowest = top > LowestHertz ? LowestHertz : double.Epsilon;
        var steps = points
            .Where(point => point.Hertz >= lowest)
            .GroupBy(point => (int)(CurvePoints * Math.Log(point.Hertz / lowest) / Math.Log(top / lowest)))
            .ToArray();
        return (
            [.. steps.Select(step => step.Average(point => point.Hertz))],
            [.. steps.Select(step => 10 * Math.Log10(step.Average(point => point.Power)))]
        );
    }

    /// <summary>In degrees against hertz, unwrapped.</summary>
    public (double[] X, double[] Y) Phase(PathFacts path)
    {
        double[] degrees =
        [
            .. Spectrum.Select(point => double.RadiansToDegrees(point.Values[path.Output, path.Input].Phase)),
        ];
        for (int i = 1; i < degrees.Length; i++)
        {
            degrees[i] = degrees[i - 1] + Math.IEEERemainder(degrees[i] - degrees[i - 1], 360);
        }

        return ([.. Spectrum.Select(point => point.Hertz)], degrees);
    }

    private double Milliseconds(double samples) => 1000 * samples / set.SampleRate;

    private IEnumerable<(double Hertz, double Power)> Powers(PathFacts path)
    {
        if (!set.IsSampled)
        {
            return Spectrum.Select(point => (point.Hertz, point.Values[path.Output, path.Input].Power()));
        }

        var fft = new OrderedFft(Math.Max(set.Paths.Taps, MostFrequencies));
        return fft.Forward(set.Paths[path.Output, path.Input])
            .Select((value, bin) => (fft.Frequency(bin) * set.SampleRate, value.Power()));
    }

    private PathFacts Facts(int output, int input)
    {
        static double? Level(double power) => power > 0 ? Decibels.Ratio(power, 1) : null;
        if (set.IsSampled)
        {
            double? delay = set.Paths.Arrival(output, input) is double tap ? Milliseconds(tap + set.Delay) : null;
            return new(output, input, delay, Level(TensorPrimitives.SumOfSquares<double>(set.Paths[output, input])));
        }

        // Without taps, the delay is the median slope of the phase, which echoes move little.
        double[] slopes =
        [
            .. Spectrum
                .Zip(Spectrum.Skip(1), (a, b) =>
                    (a.Values[output, input] * Complex.Conjugate(b.Values[output, input])).Phase
                    / (Math.Tau * (b.Hertz - a.Hertz))
                )
                .Order(),
        ];
        double? level = Level(Spectrum.Average(point => point.Values[output, input].Power()));
        return new(
            output,
            input,
            slopes.Length > 0 && level is not null ? 1000 * slopes[slopes.Length / 2] : null,
            level
        );
    }
}
