using QuietField.IO.Formats;
using QuietField.Signals;

namespace QuietField.Tests.Support;

/// <summary>Writes test data in the formats that scenarios read.</summary>
internal static class Arrays
{
    public static string Npy(this Scratch scratch, string name, int[] shape, double[] values) =>
        scratch.Save(name, stream => NpyWriter.Write(stream, new("", shape, values)));

    public static string Npy(this Scratch scratch, string name, Responses paths) =>
        scratch.Npy(name, [paths.Outputs, paths.Inputs, paths.Taps], paths.Values);

    public static string Wav(this Scratch scratch, string name, double rate, params double[][] channels) =>
        scratch.Save(name, stream =>
            WavWriter.Write(
                stream,
                SampleBlock.Over([.. channels.SelectMany(channel => channel)], channels.Length),
                rate
            )
        );

    public static string Save(this Scratch scratch, string name, Action<Stream> write)
    {
        using var stream = new MemoryStream();
        write(stream);
        return scratch.Write(name, stream.ToArray());
    }

    /// <summary>A scenario on measured paths, with budget at half the free radiation.</summary>
    public static string MeasuredScenario(
        this Scratch scratch,
        Responses secondary,
        Responses primary,
        int rate,
        int taps,
        string source = ""
    )
    {
        scratch.Npy("g.npy", secondary);
        scratch.Npy("p.npy", primary);
        return scratch.Write(
            "rig.toml",
            $$"""
            sources = [{{string.Join(", ", Enumerable.Repeat($"{{ {source} }}", primary.Inputs))}}]
            controllers = [{ method = "budget", radiation_ratio = 0.5 }]
            broadband = { sample_rate = {{rate}}, taps = {{taps}} }
            paths.secondary = { file = "g.npy", sample_rate = {{rate}}, axes = ["microphone", "loudspeaker", "tap"] }
            paths.primary = { file = "p.npy", sample_rate = {{rate}}, axes = ["microphone", "source", "tap"] }
            """
        );
    }
}
