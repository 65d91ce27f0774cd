using QuietField.Acoustics;
using QuietField.IO;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Files;

public sealed class MeasuredPathTests : IDisposable
{
    private readonly Scratch _scratch = new();
    private readonly Responses _truth = Responses.Of(2, 3, (m, l) =>
        [.. Enumerable.Range(0, 20).Select(tap => ((100.0 * m) + (10 * l) + ((tap * tap) % 7)) / 256)]
    );
    private readonly string _scenario;

    public MeasuredPathTests()
    {
        _scenario = _scratch.MeasuredScenario(_truth, new Random(1).Reverberant(2, 1, 20, 5), 4000, 16);
        _scratch.Npy("taps-first.npy", [20, 3, 2], IO.Formats.NumericArray.Transpose(_truth.Values, [2, 3, 20]));
        _scratch.Npy("square.npy", [2, 2, 30], _truth.Values);
        _scratch.Npy("nan.npy", [2, 3, 20], [.. _truth.Values[1..], double.NaN]);
        for (int l = 0; l < 3; l++)
        {
            _scratch.Wav($"é dir/ls {l + 1}.wav", 4000, _truth[0, l].ToArray(), _truth[1, l].ToArray());
            _scratch.Write(
                $"ls{l + 1}.csv",
                "Sweep 3\nTime (ms);Left;Right\n"
                    + string.Concat(
                        Enumerable
                            .Range(0, 20)
                            .Select(tap =>
                                FormattableString
                                    .Invariant($"{tap / 4.0};{_truth[0, l][tap]};{_truth[1, l][tap]}\r\n")
                                    .Replace('.', ',')
                            )
                    )
            );
            _scratch.Npy($"from0/0-0{l + 1}.npy", [20], _truth[0, l].ToArray());
            _scratch.Npy($"from0/1-0{l + 1}.npy", [20], _truth[1, l].ToArray());
            _scratch.Npy($"m1l{l + 1}.npy", [20], _truth[0, l].ToArray());
            _scratch.Npy($"m2l{l + 1}.npy", [1, 20, 1], _truth[1, l].ToArray());
        }
    }

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("{file='g.npy',sample_rate=4000}")]
    [InlineData("{file='taps-first.npy',sample_rate=4000}")]
    [InlineData("{file='taps-first.npy',sample_rate=4000,axes=['tap','loudspeaker','microphone']}")]
    [InlineData("{file='é dir/ls {loudspeaker}.wav'}")]
    [InlineData("{file='é dir\\ls {loudspeaker}.wav'}")]
    [InlineData("{file=\".\\taps-first.npy\",sample_rate=4000}")]
    [InlineData("{file='ls{loudspeaker}.csv'}")]
    [InlineData("{file='m{microphone}l{loudspeaker}.npy',sample_rate=4000}")]
    [InlineData("{file='m{microphone}l{loudspeaker}.npy',sample_rate=4000,axes=['tap']}")]
    [InlineData("{file='from0/{microphone}-{loudspeaker}.npy',sample_rate=4000}")]
    public void EveryLayoutGivesTheSamePaths(string table)
    {
        MeasuredSet set = Scenario.Load(_scenario, [$"paths.secondary={table}"]).Scene.Rig.Measured!.Secondary;
        Assert.Equal((2, 3, 4000), (set.Paths.Outputs, set.Paths.Inputs, set.SampleRate));
        Assert.Equal(_truth.Values, set.Paths.Values);
    }

    [Theory]
    [InlineData(
        "paths.secondary={file='square.npy',sample_rate=4000}",
        "more than one order of its axes fits. Give axes"
    )]
    [InlineData(
        "microphones.positions=[[0,0,0],[1,0,0],[2,0,0]]",
        "holds (2 × 1 × 20), which does not fit: expected 3 microphones and 1 source"
    )]
    [InlineData(
        "loudspeakers.positions=[[0,0,0]]",
        "holds (2 × 3 × 20), which does not fit: expected 2 microphones and 1 loudspeaker"
    )]
    [InlineData("paths.secondary.sample_rate=", "does not give a usable sample rate")]
    [InlineData("paths.secondary={file='é dir/ls {loudspeaker}.wav',sample_rate=8000}", "sample_rate is 8000, but")]
    [InlineData("paths.secondary.variable=h", "has no variable \"h\". It holds (2 × 3 × 20)")]
    [InlineData("paths.secondary.file=nan.npy", "holds NaN as its value number 120")]
    [InlineData("paths.secondary.axes=['tap','microphone']", "axes has 2 names, but")]
    [InlineData("paths.secondary.loudspeakers=[4]", "from 1 to 3")]
    [InlineData("paths.secondary.file=x{loudspeaker}.wav", "there is no file")]
    [InlineData("paths.primary=", "[paths] needs primary")]
    [InlineData("sources.1.file=é dir/ls 1.wav", "Choose one with channel, from 1 to 2")]
    [InlineData("sources.1.band=[100,2000]", "below half the sample rate, 2000 Hz")]
    [InlineData("region={center=[0,0,0],radius=1}", "needs the positions of [microphones]")]
    public void WhatDoesNotFitIsRefusedWithWhatTheFileHolds(string setting, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Scenario.Load(_scenario, [setting])).Message);

    [Fact]
    public void FilesBeyondAGapAndARampAmongThePathsAreNamed()
    {
        _scratch.Wav("é dir/ls 5.wav", 4000, [1], [1]);
        _scratch.Npy("ramp.npy", [2, 20], [.. _truth[0, 0], .. Enumerable.Range(0, 20).Select(n => n / 4000.0)]);
        IReadOnlyList<string> Warnings(string table) =>
            Scenario.Load(_scenario, [$"paths.secondary={table}", "broadband.duration=0.2"]).Design().Warnings;
        Assert.Contains(Warnings("{file='é dir/ls {loudspeaker}.wav'}"), warning =>
            warning.Contains("ls 5.wav was left out, because", StringComparison.Ordinal)
        );
        Assert.Contains(Warnings("{file='ramp.npy',sample_rate=4000}"), warning =>
            warning.Contains("it may be a time", StringComparison.Ordinal)
        );
    }

    [Fact]
    public void WithoutPositionsTheOutputsSayThatTheLimitIsOnDrivePower()
    {
        ToolRun run = Quietfield.Run(
            "design",
            _scenario,
            "--json",
            "--set",
            "broadband.duration=1",
            "--out",
            _scratch["out"]
        );
        Assert.All([run.Output, run.Error, File.ReadAllText(_scratch["out/report.html"])], text =>
        {
            Assert.Contains("is on drive power", text);
            Assert.Contains("unknown gain", text);
        });
    }

    /// <summary>
    /// A rig is "measured" in a simulated free field, with 200 microphones on a sphere around it for A.
    /// </summary>
    [Fact]
    public void MeasuredPathsGiveWhatTheGeometryGives()
    {
        Scenario simulated = Quietfield.Example("ground", "medium.ground=false", "narrowband.frequencies=[150,300]");
        Rig rig = simulated.Scene.Rig;
        Point[] sphere =
        [
            .. Enumerable
                .Range(0, 200)
                .Select(i => (Z: ((2 * i) + 1) / 200.0 - 1, Turn: i * (3 - Math.Sqrt(5))))
                .Select(at =>
                    new Point(
                        Math.Sqrt(1 - (at.Z * at.Z)) * double.CosPi(at.Turn),
                        Math.Sqrt(1 - (at.Z * at.Z)) * double.SinPi(at.Turn),
                        at.Z
                    )
                        .Times(15)
                        .Plus(new(0, 0, 1.2))
                ),
        ];
        string path = _scratch.MeasuredScenario(
            PathSet.Of(rig.Space, rig.Loudspeakers, rig.Microphones, 2000).Render(30),
            PathSet.Of(rig.Space, rig.Sources, rig.Microphones, 2000).Render(30),
            2000,
            64,
            "band = [100, 400]"
        );
        _scratch.Npy("surface.npy", PathSet.Of(rig.Space, rig.Loudspeakers, sphere, 2000).Render(0));
        const string Surface =
            "paths.surface={file='surface.npy',sample_rate=2000,area=2827.43,axes=['microphone','loudspeaker','tap']}";

        var narrowband = Scenario
            .Load(path, [Surface, "broadband=", "sources=[{}]", "narrowband.frequencies=[150,300]"])
            .Design()
            .Results;
        var broadband = Scenario.Load(path, [Surface, "broadband.duration=8", "sensors.snr_db=40"]).Run().Results;
        var expected = Quietfield
            .Example(
                "ground",
                "medium.ground=false",
                "narrowband=",
                "sources.1.band=[100,400]",
                "broadband={sample_rate=2000,taps=64,duration=8}"
            )
            .Run()
            .Results[1];
        foreach (
            var (geometric, measured) in simulated
                .Design()
                .Outcome.Of(1)
                .Zip(narrowband)
                .Append((expected, broadband[0]))
        )
        {
            Near(geometric.RadiationW, measured.RadiationW, 0.02);
            Assert.Equal(geometric.ResidualDb!.Value, measured.ResidualDb!.Value, 0.1);
        }
    }

    [Fact]
    public void PathsAndNoiseAtOtherRatesAreResampled()
    {
        // The source is a 310 Hz tone and the primary path is half the secondary one, 1 ms later:
        // the best drive is half the source.
        _scratch.Wav(
            "noise.wav",
            44100,
            [.. Enumerable.Range(0, 44100).Select(n => 0.1 * double.SinPi(2 * 310.0 * n / 44100))]
        );
        _scratch.Wav("g.wav", 48000, [0, 0.8]);
        _scratch.Wav("p.wav", 48000, [0, 0.4]);
        var outcome = Scenario
            .Load(
                _scenario,
                [
                    "paths={secondary={file='g.wav'},primary={file='p.wav',delay_samples=48}}",
                    "sources=[{file='noise.wav',amplitude=3}]",
                    "controllers=[{method='nlms'}]",
                ]
            )
            .Design()
            .Outcome;
        Near(2 * 1.5 * 1.5, outcome.Results[0].RadiationW, 0.005);
        Near(1.2 * 1.2, outcome.Results[0].Sound!.Before.Power(290, 330, weighted: false), 0.005);
    }
}
