using System.Globalization;
using System.Text.Json;
using QuietField.IO;
using QuietField.IO.Studies;

namespace QuietField.Tests.Tool;

public sealed class StudyTests : IDisposable
{
    private const string Ratio = "controllers.budget.radiation_ratio";
    private const string Text = """
        loudspeakers = { file = "loudspeakers.csv" }
        microphones = { positions = [[0.1, 0], [-0.1, 0.1]] }
        sources = [{ position = [-3, 0.5] }]
        sensors = { snr_db = 20, seed = 5 }
        narrowband = { frequencies = 300, iterations = 200 }
        controllers = [{ method = "budget", radiation_ratio = 0.5 }]
        """;

    private readonly Scratch _scratch = new();
    private readonly string _scenario;

    public StudyTests()
    {
        _scenario = _scratch.Write("site.toml", Text);
        _scratch.Write("loudspeakers.csv", "1,0\n0,1\n-1,0\n");
    }

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void EachRowIsItsRunAndAFailedOneIsRecorded()
    {
        ToolRun study = Run("--vary", $"{Ratio}=0.2,-1,0.7", "--seeds", "2", "--no-report");
        string[][] rows = Table();

        Assert.Equal(0, study.Exit);
        Assert.Contains("2 runs failed, from run 3", study.Error, StringComparison.Ordinal);
        Assert.Equal([Ratio, "seed", "controller"], rows[0][..3]);
        Assert.Equal(
            ["0.2 5", "0.2 6", "-1 5", "-1 6", "0.7 5", "0.7 6"],
            rows[1..].Select(row => $"{row[0]} {row[1]}")
        );
        Assert.Contains("radiation_ratio must be", string.Join(',', rows[3]), StringComparison.Ordinal);
        foreach (string[] row in rows[1..].Where(row => row[0] != "-1"))
        {
            var alone = Scenario.Load(_scenario, [$"{Ratio}={row[0]}", $"sensors.seed={row[1]}"]).Run().Results[0];
            Assert.Equal(alone.ResidualDb, Cell(rows, row, "residual_db"));
        }
    }

    [Fact]
    public void AStoppedStudyRepeatsNoFinishedRunAndGivesTheSameTable()
    {
        string[] args = ["--vary", $"{Ratio}=0.2,0.7", "--seeds", "3", "--no-report", "--json"];
        Run(args);
        string whole = File.ReadAllText(_scratch["study/study.csv"]);
        Directory.Delete(_scratch["study"], recursive: true);
        using var stop = new CancellationTokenSource();
        var plan = new StudyPlan(settings => Scenario.Load(_scenario, settings), [Variation.Parse(args[1])], 3);
        using (var half = new Study(plan, _scratch["study"], new(1)))
        {
            Assert.Throws<OperationCanceledException>(() => half.Execute(new(1, stop.Token), ended =>
                {
                    if (ended == 4)
                    {
                        stop.Cancel();
                    }
                }));
        }

        string[] finished = Directory.GetFiles(_scratch["study/runs"], "*.json", SearchOption.AllDirectories);
        Array.ForEach(finished, file => File.SetLastWriteTimeUtc(file, DateTime.UnixEpoch));
        File.WriteAllText(finished[0], "{ \"cut short");

        Assert.Equal(3, Run(args).Summary.GetProperty("resumed").GetInt32());
        Assert.All(finished[1..], file => Assert.Equal(DateTime.UnixEpoch, File.GetLastWriteTimeUtc(file)));
        Assert.Equal(whole, File.ReadAllText(_scratch["study/study.csv"]));
    }

    [Fact]
    public void AStudyKeepsItsRunsAsItGrowsButNotWhenItsInputChanges()
    {
        int Resumed(params string[] args) =>
            Run([.. args, "--no-report", "--json"]).Summary.GetProperty("resumed").GetInt32();

        Assert.Equal(0, Resumed("--vary", $"{Ratio}=0.2", "--seeds", "2"));
        Assert.Equal(2, Resumed("--vary", $"{Ratio}=0.1,0.2", "--seeds", "3"));
        Assert.Equal(0, Resumed("--vary", $"{Ratio}=0.2", "--design"));
        Assert.Equal(0, Resumed("--vary", $"{Ratio}=0.2", "--set", "sensors.snr_db=30"));
        _scratch.Write("loudspeakers.csv", "1,0\n0,1\n-1,0.5\n");
        Assert.Equal(0, Resumed("--vary", $"{Ratio}=0.2"));
    }

    [Fact]
    public void AnyRunCanBeWrittenOutAfterwards()
    {
        Run("--vary", "narrowband.frequencies=[200, 300],[400]", "--seeds", "2");
        string[][] rows = Table();
        File.Delete(_scenario);
        JsonElement summary = Support
            .Quietfield.Run("study", _scratch["study"], "--report", "4", "--no-report", "--json")
            .Summary;

        Assert.Equal(1 + (2 * 2) + 2, rows.Length);
        Assert.Equal(
            Cell(rows, rows[^1], "residual_db"),
            summary.GetProperty("results")[0].GetProperty("residual_db").GetDouble()
        );
        Assert.True(File.Exists(_scratch["study/run-4/curves.csv"]));
        Assert.True(File.Exists(_scratch["study/figures/study-1.png"]));
        Assert.Contains(
            "from 1 to 4",
            Support.Quietfield.Run("study", _scratch["study"], "--report", "5").Error,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void TheMeansAreOverTheSeedsAndAListenerHearsAllFrequenciesTogether()
    {
        string[] settings = ["narrowband.frequencies=[100, 400]", "listeners.positions=[[4, 1], [0, -5]]"];
        ToolRun study = Run("--set", settings[0], "--set", settings[1], "--seeds", "2", "--no-report");
        double WorstChange(int seed)
        {
            var tones = Scenario.Load(_scenario, [.. settings, $"sensors.seed={seed}"]).Run().Results;
            static double Sum(IEnumerable<double?> levels) =>
                10 * Math.Log10(levels.Sum(db => Math.Pow(10, db!.Value / 10)));
            return Enumerable
                .Range(0, 2)
                .Select(listener => tones.Select(tone => tone.Listeners[listener]).ToArray())
                .Max(heard => Sum(heard.Select(level => level.AfterDba)) - Sum(heard.Select(level => level.BeforeDba)));
        }

        var (first, second) = (WorstChange(5), WorstChange(6));
        Assert.Contains(
            FormattableString.Invariant(
                $"{(first + second) / 2:0.00} ± {Math.Abs(first - second) / Math.Sqrt(2):0.00}"
            ),
            study.Output,
            StringComparison.Ordinal
        );
    }

    [Theory]
    [InlineData("has the form KEY=A,B", "--vary", "sensors.snr_db")]
    [InlineData("given twice", "--vary", "sensors.snr_db=10,10")]
    [InlineData("varied twice", "--vary", "sensors.snr_db=10", "--vary", "Sensors.snr_db=20")]
    [InlineData("snr_db", "--vary", "sensors.snr=10,20")]
    [InlineData("at least 1 seed", "--seeds", "0")]
    public void AStudyThatCannotRunIsRefused(string words, params string[] args)
    {
        ToolRun study = Run(args);

        Assert.Equal(2, study.Exit);
        Assert.Contains(words, study.Error, StringComparison.Ordinal);
        Assert.False(Directory.Exists(_scratch["study"]));
    }

    private static double Cell(string[][] rows, string[] row, string column) =>
        double.Parse(row[Array.IndexOf(rows[0], column)], CultureInfo.InvariantCulture);

    private ToolRun Run(params string[] args) =>
        Support.Quietfield.Run(["study", _scenario, "--out", _scratch["study"], .. args]);

    private string[][] Table() => [.. File.ReadLines(_scratch["study/study.csv"]).Select(line => line.Split(','))];
}
