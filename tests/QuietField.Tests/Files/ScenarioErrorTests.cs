using QuietField.IO;

namespace QuietField.Tests.Files;

public sealed class ScenarioErrorTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData(
        "iterations = 2000",
        "iteratoins = 2000",
        "unknown key \"iteratoins\" in [narrowband]. Did you mean \"iterations\"?"
    )]
    [InlineData("[sensors]", "[sensor]", "Did you mean \"sensors\"?")]
    [InlineData("iterations = 2000", "iterations = 0", "iterations must be at least 1; got 0")]
    [InlineData("iterations = 2000", "iterations = 2.5", "a whole number")]
    [InlineData("iterations = 2000", "iterations = \"many\"", "got the text \"many\"")]
    [InlineData("amplitude = 10.0", "amplitude = 10,5", "decimal point, not a comma")]
    [InlineData("amplitude = 10.0", "amplitude = nan", "a finite number")]
    [InlineData("frequencies = [500]", "frequencies = [-500]", "must be positive")]
    [InlineData("frequencies = [500]", "frequencies = { from = 1, to = 1e6, step = 1e-6 }", "the limit is 20000")]
    [InlineData("position = [3.0, 0.0]", "position = [3.0, 0.0, 1.0]", "has 3 coordinates, but positions on line")]
    [InlineData("position = [3.0, 0.0]", "position = [0.5, 0.5]", "source 2 stands on microphone 1, at (0.5, 0.5)")]
    [InlineData("method = \"nlms\"", "method = \"riemanian\"", "Did you mean \"riemannian\"?")]
    [InlineData("method = \"nlms\"", "method = nlms", "Text needs quotes")]
    [InlineData("amplitudes = [5.0, 10.0]", "amplitudes = [5.0]", "1 value, but the scenario has 2 sources")]
    [InlineData("radiation_ratio = 0.5", "radiation_ratio = -0.5", "must be positive")]
    [InlineData("title = \"The sources swap amplitudes\"", "format = 2", "reads up to format 1")]
    public void AWrongLineIsNamedWithItsCause(string good, string bad, string cause)
    {
        string[] lines = File.ReadAllLines(Quietfield.ExamplePath("paper-swap"));
        int line = Array.IndexOf(lines, good);
        lines[line] = bad;
        string path = _scratch.Write("bad.toml", string.Join('\n', lines));

        ToolRun run = Quietfield.Run("run", path, "--out", _scratch["out"]);
        Assert.Equal((2, ""), (run.Exit, run.Output));
        Assert.StartsWith($"error: {path}:{line + 1}: ", run.Error);
        Assert.Contains(cause, run.Error);
        Assert.False(Directory.Exists(_scratch["out"]));
    }

    [Theory]
    [InlineData("starter", "controllers.budget.c=1", "give radiation_ratio or c, not both")]
    [InlineData("starter", "controllers.budget.radiation_ratio=", "budget needs a limit")]
    [InlineData("starter", "controllers.1.radiation_ratio=0.5", "no effect on nlms")]
    [InlineData("starter", "controllers.2.name=NLMS", "share the name")]
    [InlineData("starter", "controllers.7.step_size=1", "has no item \"7\"")]
    [InlineData("starter", "controllers.1.step_size=2", "between 0 and 2")]
    [InlineData("starter", "controllers.1.target=region", "no [region]")]
    [InlineData("starter", "narrowband.iteration=5", "--set narrowband.iteration=5: unknown key")]
    [InlineData("starter", "iterations", "KEY=VALUE")]
    [InlineData("starter", "medium.ground=true", "needs three dimensions")]
    [InlineData("starter", "loudspeakers.positions=[[-0.5,0.5]]", "loudspeaker 13 stands on microphone 2")]
    [InlineData("starter", "loudspeakers.file=none.csv", "there is no file")]
    [InlineData(
        "starter",
        "region={center=[0,0],radius=1.1}",
        "loudspeaker 1 at (0.965926, 0.258819) stands in the region"
    )]
    [InlineData("starter", "region={center=[0,0],radius=0.1,shape='ball'}", "a ball needs three dimensions")]
    [InlineData("ground", "sources.1.position=[1,1,-0.1]", "source 1 at (1, 1, -0.1) is under the ground")]
    [InlineData("ground", "region={center=[0,0,0.1],radius=0.2}", "part of the region is under the ground")]
    [InlineData("room", "microphones.positions=[[7,1,1]]", "microphone 5 at (7, 1, 1) is outside the room")]
    [InlineData("room", "loudspeakers.positions=[[1,1,3]]", "loudspeaker 13 at (1, 1, 3) is outside the room")]
    [InlineData(
        "room",
        "room.reverberation_time=0.05",
        "the shortest possible, with walls that absorb everything, is 0.108 s"
    )]
    [InlineData("room", "room.reverberation_time=30", "absorb too little")]
    [InlineData("room", "room.max_order=200", "image sources, and the limit is 5000000")]
    [InlineData("directional", "loudspeakers.aim=[0,0]", "the aim of loudspeaker 1 has no direction")]
    [InlineData("directional", "loudspeakers.directivity=[0.5,1]", "2 entries for 12 loudspeakers")]
    [InlineData("robustness", "robustness.trials=1e9", "the limit is 100000")]
    [InlineData("starter", "loudspeakers.rings.1.count=1e9", "the limit is 1024")]
    [InlineData("starter", "report.map_points=1e9", "the limit is 1000000")]
    public void ImpossibleSettingsAreRefusedWithTheCause(string example, string setting, string cause) =>
        Assert.Contains(cause, Quietfield.Refusal(example, setting));

    [Fact]
    public void TheResolvedScenarioRunsAgainToTheSameResults()
    {
        _scratch.Write("in/mics.csv", "x,y\n0.1,0.2\n-0.3,0.1\n");
        string path = _scratch.Write("in/a.toml", File.ReadAllText(Quietfield.ExamplePath("starter")));
        ScenarioResults first = Scenario
            .Load(
                path,
                [
                    "microphones={file='mics.csv'}",
                    "narrowband.iterations=300",
                    "title=a \"b\" \\ é",
                    "sensors.seed=9007199254740993",
                ]
            )
            .Run();
        first.Save(_scratch["out"]);
        Scenario again = Scenario.Load(_scratch["out/scenario.resolved.toml"]);
        Assert.Equal("a \"b\" \\ é", again.Title);
        Assert.Equal(
            first.Results.Select(result => result.ResidualDb),
            again.Run().Results.Select(result => result.ResidualDb)
        );
    }
}
