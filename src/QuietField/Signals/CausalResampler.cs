using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Signals;

/// <summary>
/// Brings a control filter to another sample rate with no added delay.
/// <para>
/// Band-limited interpolation H rings before time 0, where a control filter has its largest taps: cutting that off
/// loses up to half of the first tap. The causal filter nearest to H under a weight |V(f)|² is Wiener's
/// (1/V)·[V·H]₊, where V is the weight's minimum-phase factor and [·]₊ keeps the times from 0 on. The weight is small
/// above the band, so the error goes there.
/// </para>
/// </summary>
internal static class CausalResampler
{
    /// <summary>The response is kept up to this share of the lower rate, where interpolation is still flat.</summary>
    public const double BandEdge = 0.45;

    /// <summary>The weight has fallen to its floor at this share of the lower rate.</summary>
    private const double StopEdge = 0.5;

    /// <summary>The floor is about the error in the band. A lower one takes more gain outside the band.</summary>
    private const double FloorDb = -50;

    /// <summary>1/V has rung out after this many reaches of the interpolation.</summary>
    private const int TailReaches = 4;

    /// <summary>The transform is this many times the filter's length, so that nothing wraps round.</summary>
    private const int Padding = 4;

    /// <summary>The filter at a ratio of new rate to old.</summary>
    public static Responses Convert(Responses filter, double ratio)
    {
        if (ratio == 1)
        {
            return filter;
        }

        double stretch = Math.Max(1, ratio);
        int lead = (int)Math.Ceiling(Resampler.Reach * stretch);
        Responses late = Resampler.Paths(filter, ratio, lead);
        var causal = new Responses(filter.Outputs, filter.Inputs, late.Taps + ((TailReaches - 1) * lead));
        var fft = new OrderedFft(Padding * (double)causal.Taps);
        Complex[] weight = MinimumPhase(fft, frequency => WeightDb(frequency * stretch));
        for (int entry = 0; entry < filter.Count; entry++)
        {
            double[] weighted = fft.Inverse([.. fft.Forward(late[entry]).Zip(weight, Complex.Multiply)]);
            Array.Clear(weighted, 0, lead);
            double[] taps = fft.Inverse([.. fft.Forward(weighted).Zip(weight, Complex.Divide)]);
            taps.AsSpan(lead, causal.Taps).CopyTo(causal[entry]);
        }

        return causal;
    }

    /// <summary>A raised cosine in decibels, over cycles per sample of the lower rate.</summary>
    private static double WeightDb(double frequency)
    {
        double share = Math.Clamp((frequency - BandEdge) / (StopEdge - BandEdge), 0, 1);
        return FloorDb * (1 - double.CosPi(share)) / 2;
    }

    /// <summary>The minimum-phase spectrum with some gain in decibels, by folding its cepstrum.</summary>
    private static Complex[] MinimumPhase(OrderedFft fft, Func<double, double> gainDb)
    {
        Complex LogGain(int bin) => Math.Log(Decibels.ToAmplitude(gainDb(fft.Frequency(bin))));
        double[] cepstrum = fft.Inverse([.. Enumerable.Range(0, fft.Bins).Select(LogGain)]);
        double[] folded = [.. cepstrum.Take(fft.Bins).Select((value, n) => n == 0 ? value : 2 * value)];
        return Array.ConvertAll(fft.Forward(folded), Complex.Exp);
    }
}
