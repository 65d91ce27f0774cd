using System.Text.Json;
using QuietField.Cli.Commands;

namespace QuietField.Tests.Tool;

public sealed class CommandTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public static TheoryData<string> ExampleNames => [.. Examples.Names.Where(name => name != "live")];

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void PaperChecksEveryFindingAndWritesItsFiles()
    {
        ToolRun run = Quietfield.Run("paper", "--json", "--out", _scratch.Root);
        Assert.Equal(3 + (3 * 91) + 3, run.Summary.GetProperty("results").GetArrayLength());
        Assert.Equal(run.Output, File.ReadAllText(_scratch["summary.json"]));
        Assert.Equal("", run.Error);
        string report = File.ReadAllText(_scratch["report.html"]);
        Assert.Equal(9, report.Split("<td>yes</td>").Length - 1);
        Assert.Contains("from 15", report);
        Assert.All(["layout", "convergence", "sweep", "swap", "field", "field-change"], name =>
        {
            Assert.Equal("svg", System.Xml.Linq.XDocument.Load(_scratch[$"figures/{name}.svg"]).Root!.Name.LocalName);
            Assert.InRange(SkiaSharp.SKBitmap.DecodeBounds(_scratch[$"figures/{name}.png"]).Width, 900, 3000);
        });
    }

    [Theory]
    [MemberData(nameof(ExampleNames))]
    public void EveryExampleRunsAndDesigns(string name)
    {
        static string Target(JsonElement result) =>
            result.GetProperty("controller").ValueEquals("ears") ? "virtual_residual_db" : "residual_db";
        Assert.Equal(0, Quietfield.Run("init", name, "--out", _scratch["a.toml"]).Exit);
        foreach (string command in new[] { "run", "design" })
        {
            JsonElement summary = Quietfield
                .Run(
                    command,
                    _scratch["a.toml"],
                    "--json",
                    "--out",
                    _scratch[command],
                    "--set",
                    "report.map_points=400"
                )
                .Summary;
            // One example is there to show what late anti-noise does to a controller without a limit on rebound.
            string expected =
                name == "rebound"
                    ? "^(The noise of source 1 reaches|free made the third octave)"
                    : "^A design is for the true paths";
            Assert.All(summary.GetProperty("warnings").EnumerateArray(), warning =>
                Assert.Matches(expected, warning.GetString())
            );
            Assert.All(summary.GetProperty("results").EnumerateArray(), result =>
                Assert.InRange(result.GetProperty(Target(result)).GetDouble(), -400, -0.5)
            );
            Assert.True(File.Exists(_scratch[$"{command}/report.html"]));
        }
    }

    [Fact]
    public void TheSummaryHasTheFixedFields()
    {
        JsonElement summary = Quietfield
            .Run(
                "run",
                Quietfield.ExamplePath("paper-swap"),
                "--json",
                "--no-report",
                "--threads",
                "1",
                "--out",
                _scratch.Root
            )
            .Summary;
        Assert.Equal(1, summary.GetProperty("format").GetInt32());
        JsonElement free = summary.GetProperty("results")[0];
        JsonElement penalty = summary.GetProperty("results")[1];
        Assert.All(["limit_w", "peak_limit_ratio", "penalty_weight", "region_residual_db"], field =>
            Assert.Equal(JsonValueKind.Null, free.GetProperty(field).ValueKind)
        );
        Assert.Equal(
            ("penalty", "penalty", 500),
            (
                penalty.GetProperty("controller").GetString(),
                penalty.GetProperty("method").GetString(),
                penalty.GetProperty("frequency_hz").GetInt32()
            )
        );
        Near(9.434e-5, penalty.GetProperty("limit_w").GetDouble(), 1e-3);
        Assert.InRange(penalty.GetProperty("distance_from_optimum_db").GetDouble(), -0.1, 0.1);
        Assert.False(Path.Exists(_scratch["report.html"]) || Path.Exists(_scratch["figures"]));
    }

    [SkippableFact]
    public void FiltersOpenInSciPyAndOctaveWithTheirAxesInOrder()
    {
        var results = Quietfield.Example("starter").Run();
        results.Save(_scratch.Root);
        var expected = results.Outcome.Of(1)[3].Filter![7, 1];
        string[] printed =
        [
            Programs.Python(
                _scratch.Root,
                "import numpy as n, scipy.io as s; w = n.load('filters/budget.npy'); "
                    + "assert w.dtype == 'complex128' and (w == s.loadmat('filters/budget.mat')['W']).all(); "
                    + "print(*w.shape, w[3, 7, 1].real, w[3, 7, 1].imag)"
            ),
            Programs.Run(
                Programs.Find("octave-cli"),
                _scratch.Root,
                "--eval",
                "load filters/budget.mat; printf('%d %d %d %.17g %.17g', size(W), real(W(4, 8, 2)), imag(W(4, 8, 2)))"
            ),
        ];
        Assert.All(printed, line =>
            Assert.Equal(
                [13, 12, 2, expected.Real, expected.Imaginary],
                line.Split(' ').Select(word => double.Parse(word, System.Globalization.CultureInfo.InvariantCulture))
            )
        );
    }

    [Theory]
    [InlineData("run")]
    [InlineData("run none.toml")]
    [InlineData("paper --threads 0")]
    [InlineData("paper --threads many")]
    [InlineData("paper --nonsense")]
    [InlineData("init nothing")]
    [InlineData("fly")]
    public void BadArgumentsExitWithTwo(string line)
    {
        ToolRun run = Quietfield.Run(line.Split(' '));
        Assert.Equal((2, ""), (run.Exit, run.Output));
        Assert.StartsWith("error: ", run.Error);
    }

    [Theory]
    [InlineData("--help", "design")]
    [InlineData("run --help", "--set <KEY=VALUE>")]
    [InlineData("init --list", "robustness")]
    public void HelpIsThere(string line, string expected)
    {
        ToolRun run = Quietfield.Run(line.Split(' '));
        Assert.Equal(0, run.Exit);
        Assert.Contains(expected, run.Output);
    }

    [Fact]
    public void InitNeverReplacesAFile()
    {
        string path = _scratch.Write("mine.toml", "mine");
        Assert.Equal(2, Quietfield.Run("init", "--out", path).Exit);
        Assert.Equal("mine", File.ReadAllText(path));
    }

    [Fact]
    public void AnInterruptedRunStopsAndLeavesNothing()
    {
        using var stop = new CancellationTokenSource(200);
        ToolRun run = Quietfield.Run(
            ["paper", "--set", "narrowband.iterations=1e11", "--out", _scratch["out"]],
            stop.Token
        );
        Assert.Equal(1, run.Exit);
        Assert.StartsWith("stopped: ", run.Error);
        Assert.False(Path.Exists(_scratch["out"]));
    }
}
