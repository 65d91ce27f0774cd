using System.Numerics;
using QuietField.Broadband;
using QuietField.IO;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;
using Tree = System.Collections.Generic.Dictionary<string, object?>;

namespace QuietField.Tests.Files;

/// <summary>Whole jobs from arrays, with no file in between.</summary>
public sealed class FromMemoryTests : IDisposable
{
    private const int Rate = 2000;
    private static readonly Responses Secondary = new Random(1).Reverberant(2, 2, 40, 3);
    private static readonly Responses Primary = new Random(2).Reverberant(2, 1, 40, 12);
    private static readonly int[] Band = [100, 600];
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void ArraysGiveWhatTheirFilesGiveAndTheSavedScenarioRunsAgain()
    {
        ControllerResult expected = Scenario
            .Load(
                _scratch.MeasuredScenario(Secondary, Primary, Rate, 32, "band = [100, 600]"),
                ["broadband.duration=4"]
            )
            .Run()
            .Results[0];
        ScenarioResults results = Scenario.From(Tables()).Run();
        results.Save(_scratch["out"]);
        Assert.Equal(expected.GetTaps(), results.Results[0].GetTaps());
        Assert.Equal(
            expected.GetTaps(),
            Scenario.Load(_scratch["out/scenario.resolved.toml"]).Run().Results[0].GetTaps()
        );
    }

    [Fact]
    public void PositionsRecordingsAndFrequencyResponsesMayBeArraysToo()
    {
        var (x, d) = Noise(Primary, 8 * Rate);
        Tree recorded = Tables();
        recorded["sources"] = null;
        ((Tree)recorded["paths"]!)["primary"] = null;
        recorded["recording"] = new Tree
        {
            ["references"] = x,
            ["microphones"] = new Tree { ["data"] = d },
            ["sample_rate"] = Rate,
        };
        recorded["loudspeakers"] = new Tree
        {
            ["positions"] = new double[,]
            {
                { 0, 0, 0 },
                { 0.4, 0, 0 },
            },
        };
        Assert.InRange(Scenario.From(recorded).Design().Results[0].ResidualDb!.Value, -99, -6);

        static Tree Response(Complex value) =>
            new()
            {
                ["data"] = new Complex[,,]
                {
                    {
                        { value, value },
                    },
                },
                ["frequencies"] = new List<int> { 100, 101 },
            };
        Tree narrow = Tables();
        narrow["broadband"] = null;
        narrow["narrowband"] = new Tree { ["frequencies"] = 100 };
        narrow["sources"] = new[] { new Tree() };
        narrow["paths"] = new Tree { ["secondary"] = Response(new(0, 2)), ["primary"] = Response(1) };

        // Half the free drive's power cancels √½ of the noise.
        Assert.Equal(
            20 * Math.Log10(1 - Math.Sqrt(0.5)),
            Scenario.From(narrow).Design().Results[0].ResidualDb!.Value,
            0.01
        );
    }

    [Fact]
    public void AWrongValueIsNamedByItsKeys()
    {
        static string Refusal(string key, object value)
        {
            Tree tables = Tables();
            tables[key] = value;
            return Assert.Throws<InputException>(() => Scenario.From(tables).Run()).Message;
        }

        Tree loop = [];
        loop["a"] = loop;
        double[,,] bad = Secondary.ToArray();
        bad[1, 0, 7] = double.NaN;
        static Tree Paths(object data, string? file = null) =>
            new()
            {
                ["secondary"] = new Tree
                {
                    ["data"] = data,
                    ["file"] = file,
                    ["sample_rate"] = Rate,
                },
                ["primary"] = Set(Primary),
            };
        Assert.StartsWith(
            "controllers.1.methd: unknown key",
            Refusal("controllers", new[] { new Tree { ["methd"] = "nlms" } })
        );
        Assert.StartsWith("medium.spede: unknown key", Refusal("Medium", new Tree { ["SPEDE"] = 1 }));
        Assert.Contains("paths is given twice", Refusal("PATHS", new Tree()));
        Assert.Contains("contains itself", Refusal("room", loop));
        Assert.Contains("Uri, which a scenario cannot hold", Refusal("title", new Uri("file:///a")));
        Assert.Contains("paths.secondary.data holds NaN", Refusal("paths", Paths(bad)));
        Assert.Contains("cannot be used with data", Refusal("paths", Paths(Secondary.ToArray(), "g.npy")));
        Assert.Contains("(3 × 2 × 40)", Refusal("paths", Paths(new Random(1).Reverberant(3, 2, 40, 3).ToArray())));
        Assert.Contains("must be an array of numbers", Refusal("paths", Paths("g")));
    }

    /// <summary>It plays a designed filter by plain convolution, so it must score what the design does.</summary>
    [Theory]
    [InlineData(1)]
    [InlineData(50)]
    public void AnOwnAlgorithmIsScoredLikeTheOthers(int block)
    {
        ControllerResult design = Scenario.From(Tables()).Design().Results[0];
        var own = new FixedFilter(design.GetTaps()!);
        Tree tables = Tables();
        tables["controllers"] = new object[]
        {
            new Tree
            {
                ["name"] = "mine",
                ["method"] = own,
                ["block_size"] = block,
                ["radiation_ratio"] = 0.5,
            },
            new FixedFilter(
                new double[,,]
                {
                    {
                        { double.NaN },
                    },
                    {
                        { 0 },
                    },
                }
            ),
            new Tree { ["method"] = "fxlms" },
        };
        ScenarioResults results = Scenario.From(tables, settings: ["broadband.duration=20"]).Run();
        ControllerResult result = results.Results[0];
        Assert.Equal(design.ResidualDb!.Value, result.ResidualDb!.Value, 0.3);
        Assert.Equal(design.ResidualDb.Value, result.OptimumResidualDb!.Value, 1e-6);
        Near(design.RadiationW, result.RadiationW, 0.05);
        Assert.Equal((block, design.Limit!.Value), (own.LongestBlock, own.Limit));
        Assert.Equal(own.Responded, own.Adapted);
        Assert.Equal((true, 0), (results.Results[1].Status.Diverged, results.Results[1].ResidualDb));
        Assert.Contains(results.Warnings, warning => warning.StartsWith("own gave a drive", StringComparison.Ordinal));

        using var folder = IO.Results.ResultFolder.Open(_scratch["report"]);
        Cli.Reports.ReportFiles.Write(folder, Cli.Reports.ScenarioReport.Of(results, Workers.Single), Workers.Single);
        results.Save(_scratch["out"]);
        Assert.Contains("\"method\": \"own\"", File.ReadAllText(_scratch["out/summary.json"]));
        Assert.Contains(
            "run but not designed",
            Assert.Throws<InputException>(() => Scenario.From(tables).Design()).Message
        );
    }

    [Fact]
    public void PathsLoadInOneCall()
    {
        for (int l = 0; l < 2; l++)
        {
            _scratch.Wav($"speaker_{l + 1}.wav", Rate, Secondary[0, l].ToArray(), Secondary[1, l].ToArray());
        }

        var own = PathData.Load(_scratch["speaker_{loudspeaker}.wav"]);
        Assert.Equal(Rate, own.SampleRate);
        Assert.All(own.Paths.Cast<double>().Zip(Secondary.Values), pair => Assert.Equal(pair.Second, pair.First, 1e-7));

        var faster = PathData.Load(
            _scratch["speaker_{source}.wav"],
            2 * Rate,
            new Tree { ["microphones"] = 2, ["delay_samples"] = 30 }
        );
        Complex expected = Secondary.At(0.1)[1, 0] * Complex.FromPolarCoordinates(1, -2 * Math.PI * 0.1 * 30);
        Assert.InRange((Responses.From(faster.Paths, "paths").At(0.05)[0, 0] - expected).Magnitude, 0, 1e-3);
        Assert.Contains(
            "there is no file",
            Assert.Throws<InputException>(() => PathData.Load(_scratch["none.wav"])).Message
        );
    }

    [Fact]
    public void PathsAreIdentifiedFromSignals()
    {
        var (x, d) = Noise(Primary, 8 * Rate);
        var found = PathEstimate.From(x, d, Rate, new() { Taps = 40, FromReferences = true });
        Assert.All(found.Paths.Cast<double>().Zip(Primary.Values), pair =>
            Assert.Equal(pair.Second, pair.First, 0.003)
        );
        Assert.All(found.ErrorDb.Cast<double>(), error => Assert.InRange(error, -200, -25));
        found.Save(_scratch["paths"]);
        Assert.Equal(found.Paths, IO.Formats.DataFile.Open(_scratch["paths/paths.npy"]).Read().To3D());
        Assert.Contains(
            "[sample, channel]",
            Assert.Throws<InputException>(() => PathEstimate.From(new double[2, 9000], d, Rate)).Message
        );
    }

    private static Tree Set(Responses paths) => new() { ["data"] = paths.ToArray(), ["sample_rate"] = Rate };

    private static Tree Tables() =>
        new()
        {
            ["paths"] = new Tree { ["secondary"] = Set(Secondary), ["primary"] = Set(Primary) },
            ["sources"] = new[] { new Tree { ["band"] = Band } },
            ["broadband"] = new Tree
            {
                ["sample_rate"] = Rate,
                ["taps"] = 32,
                ["duration"] = 4,
            },
            ["controllers"] = new[]
            {
                new Tree { ["method"] = Method.Budget, ["radiation_ratio"] = 0.5 },
            },
        };

    /// <summary>White noise and its sound, each as [sample, channel].</summary>
    private static (double[,] Source, double[,] Heard) Noise(Responses paths, int samples)
    {
        var source = new SampleBlock(1, samples);
        var heard = new SampleBlock(paths.Outputs, samples);
        new GaussianStream(1).AddTo(source[0], 0.1);
        new Convolver(paths).Process(source, heard);
        double[,] Interleaved(SampleBlock block)
        {
            double[,] values = new double[samples, block.Channels];
            for (int i = 0; i < values.Length; i++)
            {
                values[i / block.Channels, i % block.Channels] = block.At(i % block.Channels, i / block.Channels);
            }

            return values;
        }

        return (Interleaved(source), Interleaved(heard));
    }

    private sealed class FixedFilter(double[,,] filter) : IAlgorithm
    {
        private readonly List<double> _past = [];

        public int LongestBlock { get; private set; }

        public double Limit { get; private set; }

        public int Responded => _past.Count;

        public int Adapted { get; private set; }

        public void Start(StreamingRig rig, int taps, double limit)
        {
            Assert.Equal(32, taps);
            Assert.Equal(Secondary.ToArray(), rig.SecondaryPath);
            Limit = limit;
        }

        public void Respond(ReadOnlySpan<double> references, Span<double> drives)
        {
            LongestBlock = Math.Max(LongestBlock, references.Length);
            for (int n = 0; n < references.Length; n++)
            {
                _past.Add(references[n]);
                for (int i = 0; i < 2 * Math.Min(filter.GetLength(2), _past.Count); i++)
                {
                    drives[(2 * n) + (i % 2)] += filter[i % 2, 0, i / 2] * _past[^(1 + (i / 2))];
                }
            }
        }

        public void Adapt(ReadOnlySpan<double> errors) => Adapted += errors.Length / 2;
    }
}
