using System.Numerics.Tensors;
using QuietField.Broadband;
using QuietField.Live;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Tests.Live;

/// <summary>A small rig for the audio side's tests, and a plain way to measure its paths.</summary>
internal static class LinkRig
{
    public const int Rate = 4000;
    public const int PathTaps = 80;

    /// <summary>The noise leads by 7 ms or more, and the reference microphone hears the loudspeakers.</summary>
    public const string Scenario = """
        loudspeakers.positions = [[0.5, 0.3, 0], [0.5, -0.3, 0]]
        microphones.positions = [[1.0, 0.2, 0]]
        references = { positions = [[-2.5, 0, 0]], neutralize = true }
        sources = [{ position = [-3.0, 0, 0], band = [100, 800] }]
        broadband = { sample_rate = 4000, taps = 64 }
        """;

    /// <summary>A feedback path is longer than a secondary one.</summary>
    private const int FeedbackTaps = 96;

    /// <summary>Long enough to measure a path to about 25 dB in the noise.</summary>
    public static SampleBlock Probe => Noise(19 * Rate, 0.2);

    public static LinkPlan Plan(double driveLimit = 0.5) =>
        new(
            ["rig:reference_1"],
            ["rig:microphone_1"],
            ["rig:loudspeaker_1", "rig:loudspeaker_2"],
            new(Rate, new double[1, 2, PathTaps], 1) { FeedbackPath = new double[1, 2, FeedbackTaps] },
            new BroadbandSettings(Method.Budget, 64) { Limit = 100, DriveLimit = driveLimit }
        );

    /// <summary>White noise of two values, which has the most power for its peak.</summary>
    public static SampleBlock Noise(int samples, double level)
    {
        var random = new GaussianStream(5);
        return SampleBlock.Over(
            [.. Enumerable.Range(0, 2 * samples).Select(_ => Math.CopySign(level, random.Next()))],
            2
        );
    }

    /// <summary>Reads some seconds of the stream.</summary>
    public static List<LinkBlock> Read(this IAudioLink link, double seconds)
    {
        List<LinkBlock> blocks = [link.Read(default)];
        while (blocks.Count * blocks[0].Drives.Count < seconds * Rate)
        {
            blocks.Add(link.Read(default));
        }

        return blocks;
    }

    /// <summary>Reads until something is so, which must be within a minute of the stream.</summary>
    public static LinkBlock ReadUntil(this IAudioLink link, Func<LinkBlock, bool> condition)
    {
        for (int samples = 0; samples < 60 * Rate; )
        {
            LinkBlock block = link.Read(default);
            if (condition(block))
            {
                return block;
            }

            samples += block.Drives.Count;
        }

        throw new Xunit.Sdk.XunitException("The stream never got there.");
    }

    /// <summary>Plays white noise, and takes the paths from its correlation with the inputs.</summary>
    public static (Responses Secondary, Responses Feedback) Measure(IAudioLink link)
    {
        link.Play(Probe);
        List<LinkBlock> blocks = [];
        link.ReadUntil(block =>
        {
            blocks.Add(block);
            return block.Status.Queued == 0;
        });
        double[] All(Func<LinkBlock, SampleBlock> part, int channel) =>
            [.. blocks.SelectMany(block => part(block)[channel].ToArray())];
        double[][] drives = [All(block => block.Drives, 0), All(block => block.Drives, 1)];
        return (
            Path(All(block => block.Microphones, 0), drives, PathTaps),
            Path(All(block => block.References, 0), drives, FeedbackTaps)
        );
    }

    /// <summary>From white drives to what was heard.</summary>
    public static Responses Path(double[] heard, double[][] drives, int taps)
    {
        double Dot(double[] late, double[] early, int lag) =>
            TensorPrimitives.Dot<double>(late.AsSpan(lag), early.AsSpan(..^lag));
        return Responses.Of(1, drives.Length, (_, l) =>
            [.. Enumerable.Range(0, taps).Select(lag => Dot(heard, drives[l], lag) / Dot(drives[l], drives[l], 0))]
        );
    }
}
