using System.Text.Json;
using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.Cli.Reports;
using QuietField.IO;
using QuietField.Simulation;
using QuietField.Tests.Files;

namespace QuietField.Tests.Tool;

/// <summary>What the files, the terminal and the report say of virtual microphones and the further limits.</summary>
public sealed class PlaceReportTests : IDisposable
{
    private readonly RemoteBench _bench = new();

    private Scratch Scratch => _bench.Scratch;

    public void Dispose() => _bench.Dispose();

    [Theory]
    [InlineData("run")]
    [InlineData("design")]
    public void TheSummaryTheCsvAndTheTerminalAgree(string command)
    {
        ToolRun run = Quietfield.Run(
            command,
            _bench.Path,
            "--out",
            Scratch["out"],
            "--set",
            "controllers.1.ceiling_watts=0.5",
            "--set",
            "controllers.1.max_rise_db=3"
        );
        JsonElement result = JsonDocument
            .Parse(File.ReadAllText(Scratch["out/summary.json"]))
            .RootElement.GetProperty("results")[0];
        string[][] csv = [.. File.ReadAllLines(Scratch["out/results.csv"]).Select(line => line.Split(','))];
        Assert.All(["virtual_residual_db", "rebound_db", "peak_ceiling_ratio"], field =>
            Assert.Equal(result.GetProperty(field).GetRawText(), csv[1][Array.IndexOf(csv[0], field)])
        );
        Assert.Contains(Look.Db(result.GetProperty("virtual_residual_db").GetDouble()), run.Output);
        Assert.All(["Virtual", "Max rise", "Rebound", "ceiling"], header => Assert.Contains(header, run.Output));
        Assert.True(File.Exists(Scratch["out/figures/listeners.png"]));
        Assert.Equal(command == "design", File.Exists(Scratch["out/figures/rise-trade-off.png"]));
        Assert.Equal(command == "design", File.Exists(Scratch["out/rise-tradeoff.csv"]));
    }

    [Fact]
    public void ColumnsWithoutValuesAreLeftOut()
    {
        Outcome outcome = Quietfield.Example("starter").Design().Outcome;
        Assert.DoesNotContain(Tables.Results(outcome, outcome.Results).Header, header =>
            header is "Virtual (dB)" or "Max rise (dB)" or "Rebound (dB)" or "Peak / ceiling"
        );
    }

    [Fact]
    public void OfManyListenersTheWorstIsNamedAndAllAreDrawnWithTheLimit()
    {
        Outcome outcome = Quietfield.Example("protected", "listeners.lines.1.count=41").Design().Outcome;
        IReadOnlyList<double?> changes = outcome.Shown[0].ListenerChangeDb;
        Table table = ListenerSection.Overview(outcome);
        Assert.Equal(2, table.Rows.Count);
        Assert.Equal($"listener {changes.ToList().IndexOf(changes.Max()) + 1}", table.Rows[0][1]);

        Figure figure = ListenerSection.Changes(outcome);
        Assert.Equal(changes.Select(change => change!.Value), figure.Panels[0].Series[0].Y);
        Assert.All(figure.Panels, panel => Assert.Equal([1, 1], Named(panel, "limit on the rise").Y));
    }

    [Theory]
    [InlineData(3)]
    [InlineData(100)]
    public void TheChosenRiseIsMarkedOnItsCurve(int rise)
    {
        Outcome outcome = _bench
            .Load($"controllers.1.max_rise_db={rise}", "controllers.1.ceiling_watts=4")
            .Design()
            .Outcome;
        Panel panel = Assert.Single(TradeOffFigures.Rise(outcome).Panels);
        Series curve = Named(panel, "nlms");
        Series chosen = Named(panel, "its own limit");
        Assert.Equal("Noise at the virtual microphones", panel.Title);
        Assert.Equal(Math.Min(rise, curve.X[^1]), chosen.X[0]);
        Assert.Equal(curve.Y[Array.IndexOf(curve.X, chosen.X[0])], chosen.Y[0], 0.05);
    }

    [Fact]
    public void TheBandsShowTheCapAndTheOneThatRoseMost()
    {
        Outcome outcome = Quietfield.Example("rebound").Design().Outcome;
        Panel flat = SoundSection
            .Of(outcome)
            .OfType<Picture>()
            .Single(one => one.Figure.Name == "third-octaves")
            .Figure.Panels[0];
        double[] before = Named(flat, "no control").Y;
        Assert.All(before.Zip(Named(flat, "limit on a band").Y), band =>
            Assert.Equal(Math.Max(band.First, before.Max() - 40) + 1, band.Second, 1e-6)
        );
        Assert.Equal(
            outcome.Results.Select(result => result.ReboundHz!.Value),
            flat.Series.Where(one => one.Marker == Marker.Ring).Select(one => one.X[0])
        );
    }

    [Fact]
    public void OnlyAControllerWithTheLimitHasProtectedListenersOnItsMap()
    {
        Outcome outcome = Quietfield
            .Example("protected", "report.map_points=400", "virtual_microphones.positions=[[0,0]]")
            .Design()
            .Outcome;
        var panels = PlanFigures.Fields(outcome, FieldMaps.Of(outcome, new(1, default))).First().Panels;
        Assert.Equal(
            [false, false, true],
            panels.Select(panel => panel.Series.Any(one => one.Label == "protected listener"))
        );
        Assert.All(panels, panel => Assert.Equal([0], Named(panel, "virtual microphone").X));
    }

    [Fact]
    public void AMeasuredPlanShowsItsRegionAndNoListeners()
    {
        Scene scene = _bench.Load("region={center=[5,5,0],radius=0.5}", "microphones.positions=[[5.2,5,0]]").Scene;
        Panel plan = PlanFigures.Layout(scene).Panels[0];
        Assert.Equal(["error microphone", "region"], plan.Series.Select(one => one.Label));
        Assert.InRange(plan.X.Min!.Value, 4, 4.5);
    }

    [Fact]
    public void ACeilingIsDrawnUnlessItIsFarAboveTheCurves()
    {
        static Panel Radiation(params string[] settings) =>
            CurveFigures.Adaptation(Quietfield.Example("ceiling", settings).Run().Outcome, "").Panels[1];
        Assert.All(Named(Radiation(), "ceiling").Y, microwatts => Assert.Equal(200, microwatts, 1e-9));
        Assert.DoesNotContain(Radiation("controllers.2.ceiling_watts=1").Series, one => one.Label == "ceiling");
    }

    [Fact]
    public void ARunThatEndsInSilenceIsStillReported()
    {
        Scenario scenario = Quietfield.Example(
            "protected",
            "changes=[{at=50,amplitudes=0}]",
            "narrowband.iterations=500"
        );
        Outcome outcome = scenario.Run().Outcome;
        Assert.Equal(["budget", "-", "-", "-", "-"], ListenerSection.Overview(outcome).Rows[0]);
        Assert.NotEmpty(FigureRenderer.Render(ListenerSection.Changes(outcome)).Png);
    }

    private static Series Named(Panel panel, string label) => panel.Series.Single(one => one.Label == label);
}
