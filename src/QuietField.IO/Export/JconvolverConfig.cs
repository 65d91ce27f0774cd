using QuietField.Signals;
using static System.FormattableString;

namespace QuietField.IO.Export;

/// <summary>Writes the configuration with which jconvolver and fconvolver play a filter.</summary>
internal static class JconvolverConfig
{
    /// <summary>Their limits: of inputs and of outputs, and of libsndfile's channels in one file.</summary>
    private const int MostPorts = 64;
    private const int MostChannels = 1024;

    /// <summary>Their smallest partition. jconvolver raises it to JACK's period, at which it adds no delay.</summary>
    private const int Partition = 64;

    public static bool CanPlay(Responses taps) =>
        Math.Max(taps.Inputs, taps.Outputs) <= MostPorts && taps.Count <= MostChannels;

    public static void Write(TextWriter writer, Responses taps, int rate, string wav)
    {
        writer.WriteLine($"# A control filter from QuietField {Scenario.Version}, for {rate} Hz only.");
        writer.WriteLine("# The inputs are the references, and the outputs are the loudspeakers.");
        writer.WriteLine("# Nothing here limits the drives or watches the result.");
        writer.WriteLine(Invariant($"/convolver/new {taps.Inputs} {taps.Outputs} {Partition} {taps.Taps} 1.0"));
        for (int reference = 1; reference <= taps.Inputs; reference++)
        {
            writer.WriteLine($"/input/name {reference} reference_{reference}");
        }

        for (int loudspeaker = 1; loudspeaker <= taps.Outputs; loudspeaker++)
        {
            writer.WriteLine($"/output/name {loudspeaker} loudspeaker_{loudspeaker}");
        }

        writer.WriteLine("# input, output, gain, delay, offset, length, channel, file");
        for (int entry = 0; entry < taps.Count; entry++)
        {
            var (output, input) = Math.DivRem(entry, taps.Inputs);
            writer.WriteLine($"/impulse/read {input + 1} {output + 1} 1 0 0 0 {entry + 1} {wav}");
        }
    }
}
