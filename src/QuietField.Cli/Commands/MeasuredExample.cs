using QuietField.Acoustics;
using QuietField.IO.Formats;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Cli.Commands;

/// <summary>
/// The data of the <c>measured</c> example. It comes from a simulated room, in the files that a real measurement would
/// leave.
/// </summary>
internal static class MeasuredExample
{
    public const string Name = "measured";
    private const double SampleRate = 16_000;
    private const double ConverterDelay = 0.002;

    /// <summary>The files that go beside a scenario.</summary>
    public static IEnumerable<(string, Action<Stream>)> Files(string scenario)
    {
        string folder = Path.Combine(Path.GetDirectoryName(scenario) ?? "", "measured");
        var space = Space.Inside(new(new(6, 4, 2.6), [0.6]));
        Radiator[] loudspeakers =
        [
            .. Enumerable
                .Range(0, 6)
                .Select(i => new Radiator(new((34 + (3 * (i / 3))) / 10.0, (16 + (4 * (i % 3))) / 10.0, 1.3))),
        ];
        Point[] microphones = [new(4.4, 1.8, 1.2), new(4.4, 2.2, 1.2), new(4.6, 2.0, 1.4)];
        (string, Action<Stream>) Wav(string name, Radiator radiator) =>
            (Path.Combine(folder, name), stream =>
                WavWriter.Write(
                    stream,
                    SampleBlock.Over(
                        PathSet
                            .Of(space, [radiator], microphones, SampleRate)
                            .Render(ConverterDelay * SampleRate)
                            .Values,
                        microphones.Length
                    ),
                    SampleRate
                )
            );
        string table =
            "name,x,y,z\n"
            + string.Concat(
                loudspeakers.Select(
                    (one, i) =>
                        FormattableString.Invariant($"LS{i + 1},{one.Position.X},{one.Position.Y},{one.Position.Z}\n")
                )
            );
        return
        [
            .. loudspeakers.Select((loudspeaker, i) => Wav($"loudspeaker_{i + 1}.wav", loudspeaker)),
            Wav("source_1.wav", new(new(0.8, 1.4, 1.0))),
            (Path.Combine(folder, "loudspeakers.csv"), stream =>
                stream.Write(System.Text.Encoding.UTF8.GetBytes(table))
            ),
        ];
    }
}
