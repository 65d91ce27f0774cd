using QuietField.IO;
using QuietField.Numerics;

namespace QuietField.Tests.Files;

/// <summary>
/// A measured rig of one loudspeaker, one source and four channels: an error microphone, a virtual one and two
/// listeners. Every path is a gain and a delay, and the gain tells the channel.
/// </summary>
internal sealed class RemoteBench : IDisposable
{
    public const int Rate = 1000;

    /// <summary>Settings that put a recording of the same noise in place of the source and its paths.</summary>
    public static readonly string[] Recorded =
    [
        "sources=",
        "paths.primary=",
        "paths.virtual.primary=",
        "paths.listeners.primary=",
        "recording.listeners={file='d.wav',channels=[3,4]}",
        "recording.virtual_microphones={file='d.wav',channels=2}",
        "recording.microphones={file='d.wav',channels=1}",
        "recording.references=x.wav",
    ];

    private const int Taps = 32;
    private const int NoiseDelay = 12;
    private static readonly double[] NoiseGains = [1, 0.8, -0.6, 0.4];

    public RemoteBench()
    {
        static double[] Pulse(double gain, int delay) =>
            [.. Enumerable.Range(0, Taps).Select(n => n == delay ? gain : 0)];
        Scratch.Wav("g.wav", Rate, Pulse(0.5, 3), Pulse(0.25, 3), Pulse(0.3, 3), Pulse(0.1, 3));
        Scratch.Wav("p.wav", Rate, [.. NoiseGains.Select(gain => Pulse(gain, NoiseDelay))]);
        Scratch.Wav("slow.wav", Rate / 2, Pulse(1, 2));
        var random = new GaussianStream(1);
        double[] noise = [.. Enumerable.Range(0, 8 * Rate).Select(_ => 0.1 * random.Next())];
        Scratch.Wav("x.wav", Rate, noise[NoiseDelay..]);
        Scratch.Wav(
            "d.wav",
            Rate,
            [.. NoiseGains.Select(gain => Array.ConvertAll(noise[..^NoiseDelay], x => gain * x))]
        );
        Path = Scratch.Write(
            "rig.toml",
            """
            sources = [{}]
            controllers = [{ method = "nlms", target = "virtual" }]
            broadband = { sample_rate = 1000, taps = 16, duration = 6 }

            [paths]
            secondary = { file = "g.wav", microphones = 1, axes = ["tap", "microphone"] }
            primary = { file = "p.wav", microphones = 1 }
            virtual.secondary = { file = "g.wav", microphones = 2 }
            virtual.primary = { file = "p.wav", microphones = 2 }
            listeners.secondary = { file = "g.wav", microphones = [3, 4] }
            listeners.primary = { file = "p.wav", microphones = [3, 4] }
            """
        );
    }

    public Scratch Scratch { get; } = new();

    public string Path { get; }

    public Scenario Load(params string[] settings) => Scenario.Load(Path, settings);

    public void Dispose() => Scratch.Dispose();
}
