using System.Globalization;
using System.Text.Json;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using QuietField.Acoustics;
using QuietField.Broadband;
using QuietField.Cli;
using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.Cli.Reports;
using QuietField.IO;
using QuietField.Simulation;

namespace QuietField.Tests.Tool;

/// <summary>Results and messages say what is so.</summary>
public sealed class TrueResultTests : IDisposable
{
    private const string Small = """
        loudspeakers.positions = [[1, 0, 0]]
        microphones.positions = [[2, 0, 0]]
        sources = [{ position = [-2, 0, 0] }]
        broadband = { sample_rate = 1000, taps = 8, duration = 1 }
        controllers = [{ method = "nlms" }]
        """;

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [SkippableFact]
    public void HeadersOfAnyNamesCompileTogetherAndTwoOfOneNameDoNot()
    {
        string compiler = Programs.Find("gcc");
        string[] names = ["a-b", "a_b", "a.b", "前", "后"];
        IEnumerable<string> controllers = names.Select(
            (name, i) => $"{{name='{name}',method='nlms',regularization={1 + i}}}"
        );
        Scenario
            .Parse(Small, "a.toml", [$"controllers=[{string.Join(',', controllers)}]"])
            .Design()
            .Save(_scratch["one"]);
        Scenario.Parse(Small, "a.toml", ["controllers.1.name='a_b'"]).Design().Save(_scratch["other"]);
        string includes = string.Concat(names.Concat(names).Select(name => $"#include \"one/filters/{name}.h\"\n"));
        _scratch.Write(
            "all.c",
            includes
                + "const void *all[] = {quietfield_a_b_2_filter, quietfield_a_b_filter, quietfield_a_b_3_filter, "
                + "quietfield_u524d_filter, quietfield_u540e_filter};\n"
        );
        Programs.Run(compiler, _scratch.Root, "-Wall", "-Werror", "-fsyntax-only", "all.c");
        Assert.Contains("quietfield_a_b_filter", File.ReadAllText(_scratch["one/filters/a_b.h"]));

        _scratch.Write("clash.c", includes + "#include \"other/filters/a_b.h\"\n");
        Assert.Contains(
            "quietfield_a_b_filter",
            Programs.Run(Programs.Find("sh"), _scratch.Root, "-c", $"! {compiler} -fsyntax-only clash.c 2>&1")
        );
    }

    [Fact]
    public void TextThatTheFontLacksIsInTheSvg()
    {
        Series Line(string label) => new(label, [0, 1], [0, 1], 0);
        var x = new Axis("x") { Categories = ["厨房", "卧室"] };
        var figure = new Figure("a", "", [new("标题 <&>", x, new("y"), [Line("前面"), Line("后面"), Line("plain")])]);
        var svg = XDocument.Load(new MemoryStream(FigureRenderer.Render(figure).Svg));
        HashSet<string> texts =
        [
            .. svg.Descendants().Where(one => one.Name.LocalName == "text").Select(one => one.Value.Trim()),
        ];
        Assert.Superset(new HashSet<string> { "厨房", "卧室", "标题 <&>", "前面", "后面", "plain" }, texts);
    }

    /// <summary>A tone of unit RMS that comes from 4 m has the pressure 1/(16π).</summary>
    [Theory]
    [InlineData(20)]
    [InlineData(25)]
    [InlineData(31.5)]
    public void TheLowestThirdOctavesHaveTheirLevels(double hertz)
    {
        Scenario
            .Parse(
                Small,
                "a.toml",
                ["broadband.duration=10", $"sources=[{{position=[-2,0,0],signal='tone',frequency={hertz}}}]"]
            )
            .Design()
            .Save(_scratch.Root);
        double[][] rows =
        [
            .. File.ReadLines(_scratch["third-octaves.csv"])
                .Skip(1)
                .Select(line => line.Split(',').Skip(1).Select(double.Parse).ToArray()),
        ];
        Assert.Equal(Enumerable.Range(13, 14), rows.Select(row => (int)Math.Round(10 * Math.Log10(row[0]))));
        double[] loudest = rows.MaxBy(row => row[1])!;
        Assert.Equal(hertz, loudest[0], 0.2);
        Assert.Equal(20 * Math.Log10(1 / (16 * Math.PI) / 20e-6), loudest[1], 0.02);
    }

    [Fact]
    public void TheReportShowsEachMeasuredPathAsItWasRead()
    {
        _scratch.Write("g.csv", "# fs = 8000\na,b\n0,0\n0,0\n0.1,0\n0,-10\n");
        _scratch.Write(
            "p.csv",
            "Hz,a (dB),a (deg),b (dB),b (deg)\n100,-6,-36,0,-72\n200,-6,-72,0,-144\n300,-6,-108,0,144\n"
        );
        const string Text = """
            paths.secondary = { file = "g.csv", delay_samples = 6 }
            paths.primary.file = "p.csv"
            sources = [{}]
            narrowband.frequencies = 200
            controllers = [{ method = "nlms" }]
            """;
        Block[] blocks = [.. MeasuredSection.Of(Scenario.Parse(Text, _scratch["a.toml"]).Scene)];
        Table[] tables = [.. blocks.OfType<Table>()];
        Assert.Equal(
            [
                "secondary",
                "g.csv",
                "1 loudspeaker to 2 microphones",
                "8000",
                "4 taps (0.5 ms)",
                "1.00 to 1.13",
                "-20.0 to 20.0",
            ],
            tables[0].Rows[0]
        );
        Assert.Equal(
            [
                "primary",
                "p.csv",
                "1 source to 2 microphones",
                "-",
                "3 points from 100 to 300 Hz",
                "1.00 to 2.00",
                "-6.0 to 0.0",
            ],
            tables[0].Rows[1]
        );
        Assert.Equal(4, tables[1].Rows.Count);
        Panel[] panels = [.. blocks.OfType<Picture>().SelectMany(picture => picture.Figure.Panels)];
        Assert.Equal([0.75, 0.875, 1, 1.125], panels[1].Series[1].X);
        Assert.Equal([0, 0, 0, -10], panels[1].Series[1].Y);
        Assert.All(panels[0].Series[1].Y, level => Assert.Equal(20, level, 1e-9));
        Assert.Equal([-72, -144, -216], panels[3].Series[1].Y, (a, b) => Math.Abs(a - b) < 1e-9);
    }

    /// <summary>The time is measured again here, from the two ends of the decay.</summary>
    [Fact]
    public void ARoomThatRingsLongerThanAskedSaysHowLong()
    {
        string[] settings =
        [
            "room={size=[12,3,2.5],corner=[-3,-1.1,-1.3],reverberation_time=0.6}",
            "broadband=",
            "narrowband.frequencies=100",
        ];
        Scenario scenario = Scenario.Parse(Small, "a.toml", settings);
        Rig rig = scenario.Scene.Rig;
        string note = Assert.Single(scenario.Design().Outcome.Notes, text =>
            text.Contains("T30", StringComparison.Ordinal)
        );
        Match times = Regex.Match(note, @"is 0.6 s, but its paths ring for (\S+) to (\S+) s");
        double[] taps = ImpulseResponse.Of(
            rig.Space,
            rig.Loudspeakers[0],
            rig.Microphones[0],
            2000,
            0,
            highPass: false
        );
        double Reaches(double share)
        {
            double left = share * taps.Sum(tap => tap * tap);
            return Array.FindLastIndex(taps, tap => (left -= tap * tap) < 0) / 2000.0;
        }

        double time = 2 * (Reaches(Math.Pow(10, -3.5)) - Reaches(Math.Pow(10, -0.5)));
        Assert.InRange(time, 1.5, 2.4);
        Assert.InRange(time, 0.95 * Number(times, 1), 1.05 * Number(times, 2));
    }

    [Theory]
    [InlineData(0.05)]
    [InlineData(0.3)]
    public void RingingThatIsCutIsNamedAndCanBeKept(double distance)
    {
        var rig = new Rig(Space.FreeField3D(), [new(new(0, 0, 0))], [new(distance, 0, 0)], []);
        double Percent(Signals.Responses path, int delay)
        {
            double Error(double hertz) =>
                (
                    (4 * Math.PI * distance * path.At(hertz / 2000)[0, 0])
                    - Files.PathBench.Delay(hertz, (distance / 343) + (delay / 2000.0))
                ).Magnitude;
            return 100 * Math.Sqrt(Enumerable.Range(0, 800).Average(hertz => Math.Pow(Error(hertz), 2)));
        }

        var (cut, warning) = SimulatedPaths.Of(rig, 2000, 0);
        Match said = Regex.Match(warning!, @"is (\S+)% off up to 800 Hz.*delay_samples = (\d+)");
        Assert.Equal(Percent(cut, 0), Number(said, 1), 0.2);
        int advised = (int)Number(said, 2);
        var (whole, none) = SimulatedPaths.Of(rig, 2000, advised);
        Assert.Null(none);
        Assert.InRange(Percent(whole, advised), 0, 0.05);
    }

    [SkippableFact]
    public void ALimitOnFileSizeAndAFullOutputAreNamed()
    {
        string shell = Programs.Find("sh");
        _scratch.Write("a.toml", Small);

        // The runtime maps its code through a file, which the limit would refuse too.
        string tool = $"DOTNET_EnableWriteXorExecute=0 {Programs.Find("dotnet")} {typeof(App).Assembly.Location}";
        string Error(string command) => Programs.Run(shell, _scratch.Root, "-c", $"({command}) 2>&1; test $? = 1");
        Assert.Matches(
            "x.wav cannot be written: it would pass the limit on a file's size",
            Error($"ulimit -f 1; {tool} identify sweep --loudspeakers 1 --sample-rate 1000 --out x.wav")
        );
        Assert.Equal([_scratch["a.toml"]], Directory.GetFileSystemEntries(_scratch.Root));
        Assert.Contains(
            "standard output cannot be written: no space left on device",
            Error($"{tool} --version >/dev/full")
        );
        Assert.Empty(Error($"{tool} --version >/dev/full 2>&1"));
    }

    [Fact]
    public void AStateIsSavedThroughALink()
    {
        using var controller = new BroadbandController(
            new(
                1000,
                new double[,,]
                {
                    {
                        { 0, 1 },
                    },
                },
                1
            ),
            new(Method.Nlms, 4)
        );
        _scratch.Write("store/state", "old");
        File.CreateSymbolicLink(_scratch["link"], "store/state");
        StateFile.Save(controller, _scratch["link"]);
        Assert.Equal("store/state", new FileInfo(_scratch["link"]).LinkTarget);
        StateFile.Restore(controller, _scratch["store/state"]);
        Assert.Equal(
            $"{_scratch["none/state"]} cannot be written: a folder on its path is missing, or is a file. "
                + "Anything there before is kept.",
            Assert.ThrowsAny<IOException>(() => StateFile.Save(controller, _scratch["none/state"])).Message
        );
    }

    [Fact]
    public void TheToolRollsForwardToANewerRuntime()
    {
        string config = File.ReadAllText(Path.ChangeExtension(typeof(App).Assembly.Location, "runtimeconfig.json"));
        Assert.Equal(
            "Major",
            JsonDocument.Parse(config).RootElement.GetProperty("runtimeOptions").GetProperty("rollForward").GetString()
        );
    }

    [Theory]
    [InlineData("a = 1\na = 2", "a.toml:2: this is not valid TOML: \"a\" is given twice.")]
    [InlineData("a = \"x\nb = 1", "a.toml:1: this is not valid TOML: a quotation mark is never closed.")]
    [InlineData("a = 1 2", "a.toml:1: this is not valid TOML: \"2\" cannot stand at column 7.")]
    public void BadTomlIsRefusedInOurOwnWords(string text, string message) =>
        Assert.Equal(message, Assert.Throws<InputException>(() => Scenario.Parse(text, "a.toml")).Message);

    [Fact]
    public void AnOptionOfTheWrongKindIsRefusedInOurOwnWords() =>
        Assert.Contains(
            "--taps must be a whole number; got \"x\".",
            Quietfield.Run("identify", "paths", "a.wav", "b.wav", "--taps", "x").Error
        );

    private static double Number(Match match, int group) =>
        double.Parse(match.Groups[group].Value, CultureInfo.InvariantCulture);
}
