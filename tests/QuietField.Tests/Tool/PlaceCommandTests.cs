using System.Text.Json;
using QuietField.IO;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Tool;

/// <summary>What <c>quietfield place</c> writes, and the scenarios that keep some of their channels.</summary>
public sealed class PlaceCommandTests : IDisposable
{
    private const int Rate = 2000;
    private const string Quick = "placement.effort=0.01";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void TheWrittenScenarioGivesTheSameDesignAtTheWattsOfAllCandidates()
    {
        string[] ratio = ["controllers.1.radiation_watts=", "controllers.1.radiation_ratio=0.5", Quick];
        JsonElement placed = Quietfield
            .Run([
                "place",
                Quietfield.ExamplePath("placement"),
                "--json",
                "--out",
                _scratch["out"],
                .. ratio.Append("report.map_points=100").Select(one => $"--set={one}"),
            ])
            .Summary;
        Assert.Equal("place", placed.GetProperty("command").GetString());
        Assert.Equal(6, placed.GetProperty("placement").GetProperty("loudspeakers").GetArrayLength());
        Assert.All(
            ["placement.csv", "placement-curve.csv", "figures/placement.png", "figures/placement-curve.svg"],
            name => Assert.True(File.Exists(_scratch[$"out/{name}"]), name)
        );
        var again = Scenario.Load(_scratch["out/scenario.resolved.toml"]).Design().Results;
        var all = Quietfield.Example("placement", ratio).Design().Results;
        foreach (var (index, entry) in placed.GetProperty("results").EnumerateArray().Index())
        {
            Assert.Equal(entry.GetProperty("residual_db").GetDouble(), again[index].ResidualDb);
            Near(all[index].LimitW!.Value, again[index].LimitW, 1e-9);
        }
    }

    [Fact]
    public void TheChoiceDoesNotDependOnTheThreadsAndProgressReachesItsEnd()
    {
        Scenario scenario = Quietfield.Example("placement", Quick);
        List<double> shares = [];
        Placement alone = scenario.Place(new Execution(new(1), shares.Add)).Placement!;
        Placement shared = scenario.Place(3).Placement!;
        Assert.Equal(alone.Loudspeakers, shared.Loudspeakers);
        Assert.Equal((alone.ScoreDb, alone.Tried), (shared.ScoreDb, shared.Tried));
        Assert.Equal(shares.Order(), shares);
        Assert.Equal(1, shares[^1], 1e-9);
        Assert.Equal([1, 2, 3, 4, 5, 6, 7, 8], alone.Curves.Single().Points.Select(point => point.Count));
    }

    [Fact]
    public void KeepingChannelsOfMeasuredPathsIsAsIfOnlyThoseWereGiven()
    {
        var random = new Random(1);
        Responses g = random.Reverberant(3, 4, 30, 2);
        Responses p = random.Reverberant(3, 2, 30, 9);
        Responses later = random.Reverberant(3, 4, 30, 2);
        ControllerResult Run(Responses secondary, Responses primary, Responses changed, params string[] settings) =>
            Scenario
                .Load(
                    _scratch.MeasuredScenario(secondary, primary, Rate, 16),
                    [
                        "broadband.duration=0.5",
                        $"changes=[{{at=0.3,paths.secondary={{file='{_scratch.Npy("later.npy", changed)}',"
                            + $"sample_rate={Rate},axes=['microphone','loudspeaker','tap']}}}}]",
                        .. settings,
                    ]
                )
                .Run()
                .Results[0];
        ControllerResult kept = Run(
            g,
            p,
            later,
            "keep={loudspeakers=[4,2],microphones=[1,3],references=2}",
            "model.reversed=[1,4]"
        );
        ControllerResult given = Run(
            g.Pick([0, 2], [1, 3]),
            p.Pick([0, 2], null),
            later.Pick([0, 2], [1, 3]),
            "sources.1.reference=false",
            "model.reversed=[2]"
        );
        Assert.Equal(given.GetTaps(), kept.GetTaps());
        Assert.Equal(given.ResidualDb, kept.ResidualDb);
    }

    [Fact]
    public void ARecordingsUsefulReferenceAndALiveLoudspeakerAreFound()
    {
        var random = new Random(2);
        double[] Noise() => [.. Enumerable.Range(0, Rate).Select(_ => random.NextDouble() - 0.5)];
        double[] source = Noise();
        _scratch.Wav("x.wav", Rate, Noise(), source, Noise());
        _scratch.Wav("d.wav", Rate, [.. new double[8], .. source[..^8]]);
        _scratch.Npy("g.npy", Responses.Of(1, 2, (_, l) => [0, 0, l]));
        string file = _scratch.Write(
            "rig.toml",
            $$"""
            recording = { references = "x.wav", microphones = "d.wav" }
            paths.secondary = { file = "g.npy", sample_rate = {{Rate}}, axes = ["microphone", "loudspeaker", "tap"] }
            broadband = { sample_rate = {{Rate}}, taps = 16 }
            controllers = [{ method = "nlms" }]
            placement = { references = 1, loudspeakers = 1 }
            """
        );
        ScenarioResults results = Scenario.Load(file).Place();
        Assert.Equal([2], results.Placement!.References);
        Assert.Equal([2], results.Placement.Loudspeakers);
        Assert.InRange(results.Results[0].ResidualDb!.Value, -100, -30);
        Assert.InRange(results.Outcome.Coherence!.LimitDb!.Value, -100, -15);
    }

    [Theory]
    [InlineData("placement=", "needs [placement]")]
    [InlineData("placement={}", "needs the number to keep")]
    [InlineData("placement.loudspeakers=49", "from 1 to 48")]
    [InlineData("placement.loudspeakers=0", "at least 1")]
    [InlineData("placement.fixed.loudspeakers=[1,2,3,4,5,6,7]", "7 loudspeakers are fixed, but only 6")]
    [InlineData("placement.fixed.loudspeakers=[2,2]", "has a number twice")]
    [InlineData("placement.fixed.microphones=[1]", "does not say how many microphones")]
    [InlineData("placement.controller=nlms", "The choices are budget")]
    [InlineData("keep.loudspeakers=[1]", "not both")]
    [InlineData("controllers.1.radiation_watts=[1,2]", "one for each frequency")]
    public void ABadRequestIsRefused(string setting, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => Quietfield.Example("placement", setting).Place()).Message,
            StringComparison.Ordinal
        );
}
