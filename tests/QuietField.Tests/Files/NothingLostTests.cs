using System.Text.Json;
using QuietField.IO;
using QuietField.IO.Results;

namespace QuietField.Tests.Files;

public sealed class NothingLostTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void ASecondRunKeepsTheFirstAndLeavesOtherFilesAlone()
    {
        Run("--set", "controllers.1.name=first");
        var first = Files(_scratch.Root);
        _scratch.Write("notes.txt", "mine");
        _scratch.Write("filters/mine.npy", "mine");
        Assert.Contains("earlier results are now in", Run().Error);
        Assert.Equal(first, Files(_scratch["earlier/1"]));
        Assert.Equal(
            ("mine", "mine"),
            (File.ReadAllText(_scratch["notes.txt"]), File.ReadAllText(_scratch["filters/mine.npy"]))
        );
        Assert.False(File.Exists(_scratch["filters/first.npy"]));
    }

    [Fact]
    public void ABadScenarioAFailedWriteOrASecondWriterChangesNothing()
    {
        Run();
        var before = Files(_scratch.Root);
        Assert.Equal(2, Run("--set", "narrowband.iterations=0").Exit);
        Assert.Equal(2, Run("--set", "loudspeakers={positions=[[1,0],[1,0]]}").Exit);
        using (var folder = ResultFolder.Open(_scratch.Root))
        {
            Assert.Contains("another run is writing", Run().Error);
            folder.WriteText("curves.csv", writer => writer.Write("new"));
            Assert.Throws<IOException>(() =>
                folder.Write("filters/nlms.npy", _ => throw new IOException("No space left on device"))
            );
        }

        Assert.Equal(before, Files(_scratch.Root));
    }

    [Fact]
    public void AFolderWithSomeoneElsesSummaryIsRefused()
    {
        _scratch.Write("summary.json", "mine");
        Assert.Equal(2, Run().Exit);
        Assert.Equal([("summary.json", Convert.ToBase64String("mine"u8))], Files(_scratch.Root));
    }

    /// <summary>Lays out what a kill leaves after each number of the renames that put results in place.</summary>
    [Fact]
    public void AKillAtAnyPointLosesNeitherTheOldResultsNorTheNew()
    {
        string[] names = ["a.csv", "filters/b.npy", "summary.json", ".quietfield-files"];
        for (int done = 0; done <= 8; done++)
        {
            using var scratch = new Scratch();
            string[] outgoing = [.. names[..3].Reverse(), names[3]];
            string Content(string name, string age) => name == names[3] ? string.Join('\n', names[..3]) : age;
            foreach (int i in Enumerable.Range(0, 4))
            {
                scratch.Write((i < done ? "earlier/1/" : "") + outgoing[i], Content(outgoing[i], "old"));
                scratch.Write((i + 4 < done ? "" : ".quietfield-ready/") + names[i], Content(names[i], "new"));
            }

            scratch.Write(".quietfield-ready/.archive", "1");
            scratch.Write(".quietfield-partial/c.csv", "half");
            ResultFolder.Open(scratch.Root).Dispose();
            Assert.All(names[..3], name =>
                Assert.Equal(
                    ("old", "new"),
                    (File.ReadAllText(scratch[$"earlier/1/{name}"]), File.ReadAllText(scratch[name]))
                )
            );
            Assert.Equal(8, Files(scratch.Root).Length);
        }
    }

    /// <summary>A file in the way stands for a scanner's hold, which only Windows has.</summary>
    [Theory]
    [InlineData(".quietfield-ready")]
    [InlineData("a.csv")]
    public async Task ARenameThatIsRefusedForAWhileIsRetried(string blocked)
    {
        using (var folder = ResultFolder.Open(_scratch.Root))
        {
            folder.WriteText("a.csv", writer => writer.Write("new"));
            string obstacle =
                blocked == "a.csv"
                    ? Directory.CreateDirectory(_scratch["a.csv"]).FullName
                    : _scratch.Write(blocked, "");
            Task commit = Task.Factory.StartNew(() => folder.Commit("{}"u8.ToArray()), TaskCreationOptions.LongRunning);
            Thread.Sleep(100);
            Assert.False(commit.IsCompleted);
            (Directory.Exists(obstacle) ? (Action<string>)Directory.Delete : File.Delete)(obstacle);
            await commit;
        }

        Assert.Equal("new", File.ReadAllText(_scratch["a.csv"]));
        Assert.Equal([".quietfield-files", "a.csv", "summary.json"], Files(_scratch.Root).Select(file => file.Name));
    }

    [Fact]
    public void ResultsWhoseRenameIsNeverAllowedAreKeptAndPutInPlaceByTheNextRun()
    {
        using (var folder = ResultFolder.Open(_scratch.Root))
        {
            folder.WriteText("a.csv", writer => writer.Write("finished"));
            _scratch.Write(".quietfield-ready", "");
            string message = Assert.ThrowsAny<IOException>(() => folder.Commit("{}"u8.ToArray())).Message;
            Assert.Contains($"kept in {_scratch[".quietfield-partial"]}", message);
        }

        Assert.Equal("finished", File.ReadAllText(_scratch[".quietfield-partial/a.csv"]));
        File.Delete(_scratch[".quietfield-ready"]);
        Assert.Equal(0, Run().Exit);
        Assert.Equal("finished", File.ReadAllText(_scratch["earlier/1/a.csv"]));
    }

    [Fact]
    public void TheCHeaderHoldsTheSameFloatsAsTheWavFile()
    {
        var taps = new Random(3).Reverberant(2, 1, 500, 4);
        using var header = new StringWriter();
        new IO.Formats.CHeaderWriter("w", taps, 4000).Write(header);
        IEnumerable<double> literals = System
            .Text.RegularExpressions.Regex.Matches(header.ToString(), @"(\S+)f,")
            .Select(match =>
                (double)float.Parse(match.Groups[1].Value, System.Globalization.CultureInfo.InvariantCulture)
            );
        var wav = IO.Formats.DataFile.Open(_scratch.Wav("w.wav", 4000, taps[0].ToArray(), taps[1].ToArray())).Read();
        Assert.Equal(IO.Formats.NumericArray.Transpose(wav.Values, wav.Axes), literals);
    }

    [Theory]
    [InlineData("paper-swap", "model.delay=0.001", "narrowband.iterations=3000")]
    [InlineData("broadband", "model.reversed=[1,2,3,4,5,6,7,8]", "broadband.duration=60")]
    public void AControllerThatBlowsUpDoesNotCostTheOthersResults(string example, string fault, string length)
    {
        JsonElement results = Quietfield
            .Run(
                "run",
                Quietfield.ExamplePath(example),
                "--json",
                "--out",
                _scratch.Root,
                "--set",
                fault,
                "--set",
                length,
                "--set",
                "controllers=[{method='nlms',watch=false},{method='budget',radiation_ratio=0.5}]"
            )
            .Summary.GetProperty("results");
        string loudest = example == "broadband" ? "loudest_second_db" : "residual_db";
        Assert.InRange(results[0].GetProperty(loudest).GetDouble(), 60, 3000);
        Assert.InRange(results[1].GetProperty("peak_limit_ratio").GetDouble(), 0.5, 1.12);
        Assert.True(File.Exists(_scratch["report.html"]));
    }

    [Theory]
    [InlineData("../../x", "_.__._x")]
    [InlineData("=cmd|' /C calc'!A0", "_cmd____C_calc__A0")]
    [InlineData("CON", "_CON")]
    [InlineData("[red]\\u001b[2J;@x", "_red___2J__x")]
    public void NamesStayText(string name, string file)
    {
        ToolRun run = Run("--set", $"controllers.1.name=\"{name}\"", "--set", $"title=\"{name}\"");
        Assert.Contains(name.Replace("\\u001b", " ", StringComparison.Ordinal), run.Output);
        Assert.DoesNotContain('\u001b', run.Output);
        Assert.True(
            File.Exists(_scratch[$"filters/{file}.npy"]),
            string.Join(' ', Directory.GetFiles(_scratch["filters"]))
        );
        Assert.All(File.ReadLines(_scratch["results.csv"]), line => Assert.DoesNotMatch("(^|;)\"?[=+@-]", line));
    }

    [Theory]
    [InlineData(
        "starter",
        "narrowband.frequencies={from=1,to=20000,step=1}",
        "robustness.trials=100000",
        "The results of so many frequencies, controllers and trials would take"
    )]
    [InlineData(
        "broadband",
        "broadband.taps=32768",
        "loudspeakers.rings.1.count=200",
        "These numbers of channels and taps would take"
    )]
    [InlineData("broadband", "broadband.taps=32769", "title=a", "the limit is 32768")]
    [InlineData(
        "broadband",
        "broadband.sample_rate=48000",
        "sources.1.position=[-9000,0,1]",
        "The number of taps in a path must be from 1 to 1048576"
    )]
    [InlineData("region", "narrowband.frequencies=1e6", "title=a", "and the limit is 2000000")]
    public void TooLargeAJobIsRefusedBeforeItsMemoryIsTaken(string example, string first, string second, string cause)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => Quietfield.Example(example, first, second).Run(threads: 1)).Message
        );
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 50 << 20);
    }

    private static (string Name, string Content)[] Files(string folder) =>
        [
            .. Directory
                .GetFiles(folder, "*", SearchOption.AllDirectories)
                .Order(StringComparer.Ordinal)
                .Select(path => (Path.GetRelativePath(folder, path), Convert.ToBase64String(File.ReadAllBytes(path)))),
        ];

    private ToolRun Run(params string[] options) =>
        Quietfield.Run([
            "run",
            Quietfield.ExamplePath("paper-swap"),
            "--no-report",
            "--out",
            _scratch.Root,
            .. options,
        ]);
}
