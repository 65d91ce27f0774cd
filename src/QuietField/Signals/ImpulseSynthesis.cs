using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.IntegralTransforms;
using QuietField.Numerics;

namespace QuietField.Signals;

/// <summary>An impulse response that was made from a frequency response, and how far it can be trusted.</summary>
/// <param name="Taps">The response.</param>
/// <param name="Rate">Its sample rate, in hertz.</param>
/// <param name="Start">The time of its first tap, in samples.</param>
/// <param name="Overhang">
/// Its power where it is weakest, over its mean power. A grid of Δf holds only 1/Δf seconds, and what lasts longer
/// folds back onto the start.
/// </param>
/// <param name="Doubt">The estimated squared error of the interpolation between the points, relative to them.</param>
internal sealed record ImpulseSynthesis(double[] Taps, double Rate, double Start, double Overhang, double Doubt)
{
    /// <summary>With fewer points than this, nothing shows whether a response dies away.</summary>
    public const int FewestPoints = 9;

    /// <summary>
    /// The part of the wanted rate that is kept as measured: just past where the resampler's stop band starts.
    /// </summary>
    public const double KeptShare = 0.6;

    /// <summary>
    /// The response fades out up to this multiple of its kept band, which then lies where resampling is flat.
    /// </summary>
    private const double FadeEnd = 1.25;

    /// <summary>
    /// An uneven grid is filled no finer than this, in hertz, which holds 4 s: longer than a room rings.
    /// </summary>
    private const double FinestStep = 0.25;

    /// <summary>How far a point of an even grid may be off, in steps, from printing it with few digits.</summary>
    private const double GridRounding = 0.02;

    /// <summary>The imaginary part, relative to the mean level, that printing may leave in a real value.</summary>
    private const double RealRounding = 1e-4;

    /// <summary>A period's end is looked at in windows of this part of it, and of at least so many taps.</summary>
    private const int Windows = 16;
    private const int ShortestWindow = 4;

    /// <summary>
    /// A period's end is ringing before time 0 if it has this many times the power of the lull before it.
    /// </summary>
    private const double RisesAgain = 20;

    /// <summary>The share of the energy that is the arithmetic's own noise.</summary>
    private const double RoundingShare = 1e-24;

    /// <summary>
    /// The share of the energy that is cut off the end of an inexact response: 0.01% of its amplitude.
    /// </summary>
    private const double NegligibleShare = 1e-8;

    /// <summary>
    /// The inverse of a whole DFT, from 0 Hz to half its sample rate; null if the response is not one. The last value
    /// of an even length is real, and an odd length needs the rate to show it.
    /// </summary>
    public static ImpulseSynthesis? Inverse(FrequencyResponse response, double? rate)
    {
        int points = response.Frequencies.Length;
        if (
            points is < FewestPoints or > Limits.PathTaps / 2
            || response.Lowest != 0
            || EvenStep(response) is not double step
        )
        {
            return null;
        }

        Complex[] values = response.Values.ToArray();
        bool isOdd = rate is double known && Math.Abs((known / step) - ((2 * points) - 1)) < GridRounding;
        double level = Math.Sqrt(values.Average(value => value.Power()));
        if (!isOdd && Math.Abs(values[^1].Imaginary) > RealRounding * level)
        {
            return null;
        }

        return Unwrap(Period(values, isOdd), isOdd ? rate!.Value : 2 * response.Highest, 0, RoundingShare);
    }

    /// <summary>
    /// An impulse response that has the measured response wherever a controller of some rate can hear it. Beyond the
    /// measured range the response is carried on from its ends, and above it fades out.
    /// </summary>
    public static ImpulseSynthesis Of(FrequencyResponse response, double wantedRate)
    {
        double kept = Math.Min(response.Highest, KeptShare * wantedRate);
        double top = FadeEnd * kept;
        double[] grid = response.Frequencies;
        double step = EvenStep(response) ?? Math.Max(FinestStep, grid.Zip(grid.Skip(1), (a, b) => b - a).Min());
        step = Math.Max(step, 4 * top / Limits.PathTaps);
        var values = new Complex[(int)Math.Ceiling((top / step) - GridRounding) + 1];
        double doubt = 0;
        double level = 0;
        for (int bin = 0; bin < values.Length; bin++)
        {
            double frequency = bin * step;
            Interpolated point = response.At(frequency);
            double fade = double.CosPi(Math.Clamp((frequency - kept) / (top - kept), 0, 1) / 2);
            values[bin] = fade * fade * CarriedOn(response, frequency, point.Value);
            if (frequency >= response.Lowest && frequency <= Math.Min(kept, wantedRate / 2))
            {
                doubt += point.Doubt;
                level += point.Level;
            }
        }

        doubt = level > 0 ? doubt / level : 0;
        double[] period = Period(values, isOdd: false);

        // A tail far below the interpolation's own error is made of that error.
        return Unwrap(period, period.Length * step, doubt, Math.Max(NegligibleShare, doubt / 100));
    }

    /// <summary>
    /// The value at the nearer end of the range, with its delay. Towards 0 Hz it turns real, as it must.
    /// </summary>
    private static Complex CarriedOn(FrequencyResponse response, double frequency, Complex nearest)
    {
        double delay = response.DelayAt(frequency);
        if (frequency >= response.Lowest)
        {
            return nearest * Phase.OfDelay(Math.Max(0, frequency - response.Highest) * delay);
        }

        Complex gain = nearest * Phase.OfDelay(-response.Lowest * delay);
        return new Complex(gain.Real, gain.Imaginary * frequency / response.Lowest) * Phase.OfDelay(frequency * delay);
    }

    private static double? EvenStep(FrequencyResponse response)
    {
        double[] grid = response.Frequencies;
        double step = (response.Highest - response.Lowest) / (grid.Length - 1);
        return grid.Index().All(point => Math.Abs(((point.Item - grid[0]) / step) - point.Index) < GridRounding)
            ? step
            : null;
    }

    /// <summary>One period of the real signal whose spectrum starts with these values.</summary>
    private static double[] Period(Complex[] values, bool isOdd)
    {
        var spectrum = new Complex[(2 * values.Length) - (isOdd ? 1 : 2)];
        for (int bin = 0; bin < spectrum.Length; bin++)
        {
            spectrum[bin] = bin < values.Length ? values[bin] : Complex.Conjugate(values[spectrum.Length - bin]);
        }

        Fourier.Inverse(spectrum, FourierOptions.Matlab);
        return Array.ConvertAll(spectrum, sample => sample.Real);
    }

    /// <summary>Cuts a period at the lull near its end, since what follows that is ringing before time 0.</summary>
    private static ImpulseSynthesis Unwrap(double[] period, double rate, double doubt, double cutShare)
    {
        int width = Math.Max(ShortestWindow, period.Length / Windows);
        double Power(int back) =>
            TensorPrimitives.SumOfSquares<double>(period.AsSpan(period.Length - (back * width), width)) / width;
        int windows = Math.Max(1, (int)(FrequencyResponse.EarlyShare * period.Length / width));
        int lull = Enumerable.Range(1, windows).MinBy(Power);
        double mean = TensorPrimitives.SumOfSquares<double>(period) / period.Length;
        double loudest = Enumerable.Range(1, lull).Max(Power);
        bool ringsEarly = loudest > RisesAgain * Power(lull) && loudest > RoundingShare * mean;
        int lead = ringsEarly ? (lull * width) - (width / 2) : 0;
        double[] taps = Tail.Trimmed([.. period[^lead..], .. period[..^lead]], cutShare);
        return new(taps, rate, -lead, mean > 0 ? Power(lull) / mean : 0, doubt);
    }
}
