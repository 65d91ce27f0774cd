using System.Numerics;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>
/// Makes a scenario's paths from frequency responses, counted row by row. Narrowband control takes their values, and
/// broadband control needs impulse responses. Either way, a grid that is too coarse is reported or refused.
/// </summary>
internal sealed class SpectralSet(ReadContext context, Node blame, SpectralPath[] paths, int inputs)
{
    /// <summary>The part of itself by which a frequency that was printed with six digits may be off.</summary>
    public const double FrequencyRounding = 1e-5;

    /// <summary>Squared errors of interpolation. 1% still allows 40 dB of control, and 25% only 12 dB.</summary>
    private const double NotableDoubt = 0.01 * 0.01;
    private const double UselessDoubt = 0.25 * 0.25;

    /// <summary>Overhangs at which an exponential decay folds back by about 1% and 10% of its amplitude.</summary>
    private const double NotableOverhang = 1e-3;
    private const double UselessOverhang = 0.05;

    /// <summary>
    /// A measurement covers a controller's band if it starts by its first step or by this, in hertz, and reaches this
    /// share of its rate.
    /// </summary>
    private const double LowestHeard = 2;
    private const double HighestShare = 0.45;

    /// <summary>A direct sound this long before time 0, in seconds, is more than a timing reference's error.</summary>
    private const double TooEarly = 0.001;

    private const string Finer =
        "Measure or export it with finer, even steps and no smoothing, or give impulse responses.";

    private int Outputs => paths.Length / inputs;

    public MeasuredSet Read()
    {
        if (context.Frequencies is { } wanted)
        {
            Array.ForEach(paths, path => CheckRange(path, wanted));
            return wanted.All(IsMeasured) || Inverses() is not { } whole ? Interpolating(wanted) : Sampled(whole);
        }

        double rate = context.SampleRate ?? 2 * paths.Min(path => path.Response.Highest);
        Array.ForEach(paths, path => CheckBand(path, rate));
        MeasuredSet set = Sampled(Inverses() ?? Array.ConvertAll(paths, path => Synthesised(path, rate)));
        double arrival = (set.FirstArrival() + set.Delay) / set.SampleRate;
        if (arrival < -TooEarly)
        {
            context.Warn(
                $"{paths[0].File}: the sound arrives {Words.Number(-1000 * arrival, 3)} ms before time 0. "
                    + "A delay must lower the phase as frequency rises; if it raises it here, conjugate the response."
            );
        }

        return set;
    }

    private static string Hertz(double frequency) => $"{Words.Number(frequency, 6)} Hz";

    private static string Percent(double squaredError) =>
        $"{Words.Number(Math.Min(99, 100 * Math.Sqrt(squaredError)), 2)}%";

    private static string Range(FrequencyResponse response) =>
        response.Frequencies.Length == 1
            ? $"only at {Hertz(response.Lowest)}"
            : $"from {Hertz(response.Lowest)} to {Hertz(response.Highest)}";

    private static string Neighbours(FrequencyResponse response, double frequency)
    {
        int above = Math.Max(1, response.Above(frequency));
        return $"{Hertz(response.Frequencies[above - 1])} and {Hertz(response.Frequencies[above])}";
    }

    private bool IsMeasured(double frequency) =>
        paths.All(path =>
            path.Response.Frequencies[path.Response.Above(frequency * (1 - FrequencyRounding))]
            <= frequency * (1 + FrequencyRounding)
        );

    private void CheckRange(SpectralPath path, double[] wanted)
    {
        bool IsOutside(double frequency) =>
            frequency < path.Response.Lowest * (1 - FrequencyRounding)
            || frequency > path.Response.Highest * (1 + FrequencyRounding);
        if (Array.FindIndex(wanted, IsOutside) is >= 0 and var outside)
        {
            throw blame.Error(
                $"{path.File} was measured {Range(path.Response)}, but the scenario needs {Hertz(wanted[outside])}."
            );
        }
    }

    private void CheckBand(SpectralPath path, double rate)
    {
        FrequencyResponse response = path.Response;
        int points = response.Frequencies.Count(frequency => frequency <= ImpulseSynthesis.KeptShare * rate);
        if (points < ImpulseSynthesis.FewestPoints)
        {
            throw blame.Error(
                $"{path.File} was measured {Range(response)}, "
                    + $"with {Words.Count(points, "point")} in the controller's band. "
                    + $"That is too few to make an impulse response from, but will do for [narrowband]. {Finer}"
            );
        }

        bool startsLate =
            response.Lowest > Math.Max(LowestHeard, response.Frequencies[1] / 2 * (1 + FrequencyRounding));
        if (startsLate || response.Highest < HighestShare * rate)
        {
            context.Warn(
                $"{path.File}: it was measured {Range(response)}, "
                    + $"and the controller works from 0 to {Hertz(rate / 2)}. "
                    + "Outside the measured range the paths are made up, which a design may lean on. "
                    + "Export the whole range if you can."
            );
        }
    }

    /// <summary>The exact impulse responses, if every path is a whole DFT.</summary>
    private ImpulseSynthesis[]? Inverses()
    {
        ImpulseSynthesis[] whole =
        [
            .. paths
                .Select(path => ImpulseSynthesis.Inverse(path.Response, path.Rate))
                .TakeWhile(one => one is not null)
                .OfType<ImpulseSynthesis>(),
        ];
        return whole.Length == paths.Length ? whole : null;
    }

    private ImpulseSynthesis Synthesised(SpectralPath path, double rate)
    {
        var made = ImpulseSynthesis.Of(path.Response, rate);
        if (made.Doubt > UselessDoubt)
        {
            throw blame.Error($"{TooCoarse(path, made.Doubt)} {Finer}");
        }

        return made.Overhang > UselessOverhang ? throw blame.Error($"{Folded(path, made.Overhang)} {Finer}") : made;
    }

    private static string TooCoarse(SpectralPath path, double doubt) =>
        $"{path.File}: the response changes too much between its frequencies, "
        + $"so an impulse response made from it is about {Percent(doubt)} off.";

    private static string Folded(SpectralPath path, double overhang)
    {
        FrequencyResponse response = path.Response;
        double step = (response.Highest - response.Lowest) / (response.Frequencies.Length - 1);
        return $"{path.File}: steps of {Hertz(step)} hold an impulse response of {Words.Number(1000 / step, 3)} ms, "
            + "at whose end this one is "
            + $"only {Words.Number(Math.Max(0, Math.Round(-10 * Math.Log10(overhang))))} dB below its mean level. "
            + "It is noisy, or lasts longer and folds back.";
    }

    private MeasuredSet Sampled(ImpulseSynthesis[] made)
    {
        var (doubtful, doubt) = paths.Zip(made, (path, one) => (path, one.Doubt)).MaxBy(pair => pair.Doubt);
        var (longest, overhang) = paths.Zip(made, (path, one) => (path, one.Overhang)).MaxBy(pair => pair.Overhang);
        if (doubt > NotableDoubt)
        {
            context.Warn($"{TooCoarse(doubtful, doubt)} {Finer}");
        }
        else if (overhang > NotableOverhang)
        {
            context.Warn($"{Folded(longest, overhang)} {Finer}");
        }

        double rate = made[0].Rate;
        if (Array.FindIndex(made, one => Math.Abs((one.Rate / rate) - 1) > FrequencyRounding) is >= 0 and var other)
        {
            throw blame.Error(
                $"{paths[other].File} has other frequencies than {paths[0].File}. Export all with the same."
            );
        }

        var taps = Responses.Of(Outputs, inputs, (output, input) => made[(output * inputs) + input].Taps);

        // The delay that all share is added last, so that rounding cannot put their starts a fraction apart.
        MeasuredSet set = MeasuredSet.OfDelayed(
            taps,
            rate,
            [.. made.Zip(paths, (one, path) => one.Start + ((path.Delay - paths[0].Delay) * rate))]
        );
        return paths[0].Delay == 0 ? set : new(set.Paths, rate, set.Delay + (paths[0].Delay * rate));
    }

    private MeasuredSet Interpolating(double[] wanted)
    {
        var (frequency, doubt) = wanted.Select(one => (one, Doubt: DoubtAt(one))).MaxBy(pair => pair.Doubt);
        if (doubt > NotableDoubt)
        {
            SpectralPath worst = paths.MaxBy(path => path.Response.At(frequency).Doubt)!;
            string remark =
                $"{worst.File}: the response changes so much between "
                + $"{Neighbours(worst.Response, frequency)} that its value at "
                + $"{Hertz(frequency)} may be {Percent(doubt)} off. Choose measured frequencies, "
                + "or measure with finer steps.";
            context.Warn(doubt <= UselessDoubt ? remark : throw blame.Error(remark));
        }

        static Complex At(SpectralPath path, double frequency) =>
            path.Response.At(frequency).Value * Phase.OfDelay(frequency * path.Delay);
        return MeasuredSet.OfSpectrum(Outputs, inputs, one =>
            Dense.Of(Outputs, inputs, (output, input) => At(paths[(output * inputs) + input], one)).ToArray()
        );
    }

    private double DoubtAt(double frequency)
    {
        Interpolated[] points = Array.ConvertAll(paths, path => path.Response.At(frequency));
        double level = points.Sum(point => point.Level);
        return level > 0 && !IsMeasured(frequency) ? points.Sum(point => point.Doubt) / level : 0;
    }
}
