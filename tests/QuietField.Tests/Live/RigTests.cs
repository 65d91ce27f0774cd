using System.Numerics.Tensors;
using System.Text.Json;
using QuietField.IO;
using QuietField.Live;
using QuietField.Simulation;

namespace QuietField.Tests.Live;

/// <summary><c>quietfield rig</c>.</summary>
public sealed class RigTests : IDisposable
{
    private const int FrameRate = 48_000;

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    /// <summary>
    /// The noise takes 3 m to the microphone, and the loudspeaker's sound 1 m. So a cable from the reference to the
    /// loudspeaker, with the right gain and the delay of 2 m, cancels it, unless the rig's own filters have made it
    /// late.
    /// </summary>
    [Fact]
    public void TheNoiseKeepsItsLeadAndTheResidualIsTheTrueOne()
    {
        const int Lead = 2 * FrameRate / 320;
        BroadbandCase at = Case(
            """
            medium.sound_speed = 320
            loudspeakers.positions = [[-1, 0, 0]]
            microphones.positions = [[0, 0, 0]]
            sources = [{ position = [-3, 0, 0], band = [40, 200] }]
            broadband.sample_rate = 4000
            """
        );
        var levels = RigLevels.Of(at);
        double gain = -1 / (3 * levels.References * levels.Loudspeakers);
        (int Delay, double ResidualDb, double Heard) Cabled(int delay)
        {
            var rig = new RigLoop(at, FrameRate);
            var ports = PortBuffers.Allocate(1, 2, delay);
            double heard = 0;
            while (rig.Seconds.Count < 2)
            {
                rig.Process(ports, default);
                TensorPrimitives.Multiply(ports.Output(0), (float)gain, ports.Input(0));
                heard += rig.Seconds.Count * TensorPrimitives.SumOfSquares(ports.Output(1));
            }

            return (delay, rig.Seconds.Last().ResidualDb!.Value, heard / FrameRate);
        }

        var best = Enumerable.Range(-3, 9).Select(step => Cabled(Lead + (4 * step))).MinBy(run => run.ResidualDb);
        Assert.InRange(best.Delay, Lead, Lead + 12);
        Assert.InRange(best.ResidualDb, -99, -25);
        Assert.Equal(best.ResidualDb, 10 * Math.Log10(best.Heard / (RigLevels.NoiseLevel * RigLevels.NoiseLevel)), 1.5);
    }

    [Theory]
    [InlineData(1e-3)]
    [InlineData(1e3)]
    public void AnyNoiseComesOutAtOneLevel(double amplitude)
    {
        var rig = new RigLoop(Case(LinkRig.Scenario, $"sources.1.amplitude={amplitude}"), FrameRate);
        var ports = PortBuffers.Allocate(2, 2, 2 * FrameRate);
        rig.Process(ports, default);
        for (int port = 0; port < 2; port++)
        {
            Assert.Equal(RigLevels.NoiseLevel, Math.Sqrt(ports.Output(port).ToArray().Average(x => x * x)), 0.003);
        }
    }

    [SkippableFact]
    public void ItServesPortsLogsEachSecondAndFollowsChangesBeyondTheDuration()
    {
        using var server = new JackServer(frames: 1024);
        string file = _scratch.Write("rig.toml", LinkRig.Scenario + "\nchanges = [{ at = 40, amplitudes = [0] }]");
        Running rig = server.StartRig(file, "--duration", "45", "--name", "room");
        string[] ports = ["loudspeaker_1", "loudspeaker_2", "reference_1", "microphone_1"];
        Assert.Equal(ports.Select(port => $"room:{port}"), server.Run("jack_lsp", "room:").Split('\n'));
        Assert.Contains("buffer of 1024 frames takes 21.33 ms", rig.Error);
        ToolRun second = server.Start("rig", file, "--name", "room").Wait();
        Assert.Equal(2, second.Exit);
        Assert.Contains("named 'room'", Assert.Single(second.Error.Split('\n')));

        server.Freewheel();
        Assert.Equal(0, rig.Wait().Exit);
        JsonElement[] lines = [.. rig.Lines.Select(line => JsonDocument.Parse(line).RootElement)];
        Assert.Equal(Enumerable.Range(1, 45), lines.Select(line => line.GetProperty("time").GetInt32()));
        Assert.Equal(0, lines[38].GetProperty("residual_db").GetDouble());
        Assert.Equal(JsonValueKind.Null, lines[44].GetProperty("residual_db").ValueKind);

        Running plain = server.Start("rig", file);
        plain.WaitUntil(() => plain.Lines.Length > 0);
        plain.Signal("TERM");
        Assert.Equal((0, "    1 s  residual   0.0 dB  nothing is connected"), (plain.Wait().Exit, plain.Lines[0]));
    }

    [Theory]
    [InlineData("starter", "--name", "rig", "needs a [broadband] scenario")]
    [InlineData("broadband", "--name", "a:b", "no colon")]
    [InlineData("broadband", "--duration", "0", "above 0")]
    [InlineData("broadband", "--duration", "1 min", "a number of seconds")]
    public void BadInputIsRefused(string example, string option, string value, string message)
    {
        ToolRun run = Quietfield.Run("rig", Quietfield.ExamplePath(example), option, value);
        Assert.Equal(2, run.Exit);
        Assert.Contains(message, run.Error);
    }

    private static BroadbandCase Case(string text, params string[] settings) =>
        new(Scenario.Parse(text, "rig", ["controllers=[{method='nlms'}]", .. settings]).Scene);
}
