using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;
using static System.FormattableString;

namespace QuietField.Simulation;

/// <summary>
/// A rig's impulse responses from time 0, for use outside a scene, which would make room for their ringing.
/// </summary>
internal static class SimulatedPaths
{
    /// <summary>An error of 1% still allows 40 dB of control.</summary>
    private const double NotableError = 0.01;

    /// <summary>The error is judged where a pulse's spectrum is flat: up to this share of the sample rate.</summary>
    private const double FlatBand = 0.4;

    /// <summary>Enough frequencies in that band for their mean to be good to a few percent.</summary>
    private const int FewestBins = 200;

    /// <summary>
    /// The paths with some delay in samples, and a warning if a notable part of one comes before time 0.
    /// </summary>
    public static (Responses Paths, string? Warning) Of(Rig rig, double sampleRate, double delay)
    {
        var set = PathSet.Of(rig.Space, rig.Loudspeakers, rig.Microphones, sampleRate);
        int room = set.RoomNeeded(delay);
        Responses whole = set.Render(delay + room);
        double CutShare(int entry) =>
            TensorPrimitives.SumOfSquares<double>(whole[entry][..room])
            / Math.Max(double.Epsilon, TensorPrimitives.SumOfSquares<double>(whole[entry]));
        int worst = Enumerable.Range(0, whole.Count).MaxBy(CutShare);
        double error =
            room == 0 ? 0 : Math.Sqrt(InBand(whole[worst][..room].ToArray()) / InBand(whole[worst].ToArray()));
        string warning =
            $"The path from loudspeaker {(worst % whole.Inputs) + 1} to microphone {(worst / whole.Inputs) + 1} is "
            + Invariant($"{100 * error:0.#}% off up to {FlatBand * sampleRate:G4} Hz, ")
            + "as its band-limited pulse rings before time 0, and that is cut. "
            + Invariant($"delay_samples = {delay + room} keeps every path whole; give the noise's paths the same.");
        return (
            Responses.Of(whole.Outputs, whole.Inputs, (output, input) => whole[output, input][room..].ToArray()),
            error > NotableError ? warning : null
        );
    }

    /// <summary>The mean power gain of some taps, within the band.</summary>
    private static double InBand(double[] taps)
    {
        var fft = new OrderedFft(Math.Max(taps.Length, FewestBins / FlatBand));
        return fft.Forward(taps).Take((int)(FlatBand * fft.Size)).Average(value => value.Power());
    }
}
