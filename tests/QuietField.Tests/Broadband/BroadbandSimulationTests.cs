using MathNet.Numerics.LinearAlgebra;
using QuietField.Acoustics;
using QuietField.IO;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

public sealed class BroadbandSimulationTests : IDisposable
{
    private const string OnlyBudget = "controllers=[{method='budget',radiation_ratio=0.5}]";
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [SkippableTheory]
    [InlineData("broadband-free-field", null, -13.8)]
    [InlineData("broadband-duct", -6.4, -6.3)]
    [InlineData("broadband-office", -12.1, -9.9)]
    public void TheSharedScenariosReachTheBestCausalFilter(string name, double? free, double limited)
    {
        Scenario scenario = Quietfield.Shared(name);
        var (designs, run) = (scenario.Design().Results, scenario.Run());
        Assert.Equal(free ?? designs[0].ResidualDb!.Value, designs[0].ResidualDb!.Value, 0.3);
        Assert.Equal(limited, designs[^1].ResidualDb!.Value, 0.3);
        Assert.InRange(run.Results[^1].ResidualDb!.Value, -99, Math.Min(limited, designs[^1].ResidualDb!.Value) + 1);
        Assert.InRange(run.Results[^1].PeakLimitRatio!.Value, 0.9, 1.12);
        Assert.All(run.Warnings, warning => Assert.Contains("made the third octave", warning));
    }

    [Theory]
    [InlineData(10, 10, 1, 16000, 2000, 512)]
    [InlineData(6, 3, 2, 8000, 700, 256)]
    [InlineData(2, 8, 3, 4000, 256, 128)]
    [InlineData(1, 1, 1, 16000, 256, 1024)]
    public void TheDefaultsHoldOnRandomRigs(int l, int m, int r, int rate, int pathTaps, int taps)
    {
        var random = new Random(l);
        string positions = string.Join(
            ',',
            Enumerable.Range(0, l).Select(_ => $"[{random.Next(100)}e-2,{random.Next(100)}e-2,{random.Next(100)}e-2]")
        );
        string path = _scratch.MeasuredScenario(
            random.Reverberant(m, l, pathTaps, 10),
            random.Reverberant(m, r, pathTaps, 90),
            rate,
            taps,
            "band = [80, 900]"
        );
        ControllerResult result = Scenario
            .Load(path, [$"loudspeakers.positions=[{positions}]", "sensors.snr_db=40"])
            .Run()
            .Results[0];
        Assert.InRange(result.ExcessDb!.Value, -0.5, 1);
        Assert.InRange(result.PeakLimitRatio!.Value, 0.9, 1.12);
    }

    /// <summary>
    /// With white noise the normal equations are small enough to write out: convolution matrices for G, and the kernel
    /// of A by quadrature.
    /// </summary>
    [Fact]
    public void TheDesignSolvesTheNormalEquations()
    {
        const int Taps = 14,
            Length = 24,
            Rate = 2000;
        var random = new Random(4);
        Responses g = random.Reverberant(2, 3, Length, 1),
            p = random.Reverberant(2, 1, Length, 5);
        Radiator[] speakers = [new(new(0, 0, 0)), new(new(0.1, 0, 0)), new(new(0, 0.3, 0))];
        ControllerResult result = Scenario
            .Load(
                _scratch.MeasuredScenario(g, p, Rate, Taps),
                ["loudspeakers.positions=[[0,0,0],[0.1,0,0],[0,0.3,0]]", "controllers.1.method=penalty"]
            )
            .Design()
            .Results[0];

        double[] grid = [.. Enumerable.Range(0, 500).Select(i => (i + 0.5) / 1000)];
        var radiation = Array.ConvertAll(grid, frequency => Space.FreeField3D().Radiation(speakers, frequency * Rate));
        var path = Matrix<double>.Build.Dense(2 * (Length + Taps), 3 * Taps, (row, column) =>
            (row % (Length + Taps)) - (column % Taps) is >= 0 and < Length and var tap
                ? g[row / (Length + Taps), column / Taps][tap]
                : 0
        );
        var noise = Vector<double>.Build.Dense(path.RowCount, row =>
            row % (Length + Taps) is < Length and var tap ? p[row / (Length + Taps), 0][tap] : 0
        );
        var form = Matrix<double>.Build.Dense(3 * Taps, 3 * Taps, (i, j) =>
            grid.Zip(radiation)
                .Average(at =>
                    at.Second[i / Taps, j / Taps].Real * double.CosPi(2 * at.First * ((i % Taps) - (j % Taps)))
                )
        );
        double gamma = 1e-4 * grid.Max(frequency => Math.Pow(M(g.At(frequency)).L2Norm(), 2));
        Vector<double> Solve(double weight) =>
            -(
                path.TransposeThisAndMultiply(path)
                + (gamma * Matrix<double>.Build.DenseIdentity(3 * Taps))
                + (weight * form)
            ).Solve(path.TransposeThisAndMultiply(noise));
        Vector<double> free = Solve(0),
            limited = Solve(result.PenaltyWeight!.Value);

        Near(free * form * free, result.RadiationW, 0.002);
        Near(2 * limited * form * limited, result.RadiationW, 0.002);
        Assert.Equal(
            20 * Math.Log10((noise + (path * limited)).L2Norm() / noise.L2Norm()),
            result.ResidualDb!.Value,
            0.01
        );
        Assert.InRange(
            (Vector<double>.Build.Dense(result.Taps!.Values) - limited).L2Norm(),
            0,
            0.002 * limited.L2Norm()
        );
    }

    [Theory]
    [InlineData("[20,10]")]
    [InlineData("[0.2,0.1]")]
    [InlineData("[1,2]")]
    [InlineData("[0.02,2.2]")]
    public void TheLimitHoldsThroughJumpsAndSwaps(string amplitudes) => Assert.All(new[] { "6", "6.45", "6.93" }, at =>
        {
            var run = Quietfield
                .Example(
                    "broadband",
                    "broadband.duration=16",
                    $"changes=[{{at={at},amplitudes={amplitudes}}}]",
                    "controllers=[{method='budget',radiation_ratio=0.5},{method='riemannian',radiation_ratio=0.5}]"
                )
                .Run();
            Assert.Empty(run.Warnings);
            Assert.All(run.Results, result =>
            {
                Assert.InRange(result.PeakLimitRatio!.Value, 0.9, 1.12);
                Assert.InRange(result.ExcessDb!.Value, -1, 1);
            });
        });

    /// <summary>A tone of RMS 2 has the peak amplitude 2√2.</summary>
    [Theory]
    [InlineData("")]
    [InlineData(",tones=[170]")]
    public void AToneRadiatesWhatTheNarrowbandFormulaGives(string tones)
    {
        string Limited(string method) => $"{{method='{method}',radiation_ratio=0.5{tones}}}";
        string controllers = $"controllers=[{Limited("budget")},{Limited("penalty")},{Limited("riemannian")}]";
        var broadband = Quietfield.Example("tones", "sources.1.frequencies=[170]", controllers).Run().Results;
        var narrowband = Quietfield
            .Example(
                "tones",
                "sources.1.frequencies=",
                "sources.1.amplitude=2.8284271247",
                "broadband=",
                "narrowband.frequencies=170",
                OnlyBudget
            )
            .Design()
            .Results[0];
        Assert.All(broadband, result =>
        {
            Near(narrowband.RadiationW, result.RadiationW, 0.02);
            Assert.Equal(narrowband.ResidualDb!.Value, result.ResidualDb!.Value, 0.3);
        });
    }

    [Fact]
    public void TheMeterReadsTheFormulaFromTheFilterAlone()
    {
        Scenario scenario = Quietfield.Example(
            "tones",
            "sources.1.frequencies=[170]",
            "sensors.snr_db=60",
            "loudspeakers.directivity=cardioid",
            "loudspeakers.aim=inward",
            "controllers=[{method='nlms'}]"
        );
        ControllerResult result = scenario.Run().Results[0];
        Near(
            Form(M(scenario.Scene.Rig.Radiation(170)), M(result.Taps!.At(170 / 4000.0)) * 2 * Math.Sqrt(2)),
            result.RadiationW,
            0.005
        );
    }

    [Theory]
    [InlineData(0.0)]
    [InlineData(0.3)]
    public void TheToneControllersAreStableWhateverTheDelay(double latency)
    {
        var run = Quietfield
            .Example(
                "tones",
                FormattableString.Invariant($"broadband.latency={latency}"),
                "model.gain_db=1",
                "model.delay=0.0001"
            )
            .Run();
        Assert.Empty(run.Warnings);
        Assert.InRange(run.Results[0].ResidualDb!.Value, -99, -40);
        Assert.All(run.Results.Skip(1), result =>
        {
            Near(run.Results[0].RadiationW / 2, result.RadiationW, 0.02);
            Assert.InRange(result.PeakLimitRatio!.Value, 0.99, 1.01);
        });
    }

    [Fact]
    public void NeutralisedFeedbackIsAsGoodAsNone()
    {
        double Residual(params string[] settings) =>
            Quietfield
                .Example(
                    "feedback",
                    [
                        "broadband.duration=6",
                        "references.positions=[[-1.7,0.3,1.2]]",
                        "broadband.latency=0",
                        "controllers=[{method='nlms'}]",
                        .. settings,
                    ]
                )
                .Run()
                .Results[0]
                .ResidualDb!.Value;
        double clean = Residual("references.feedback=false", "references.neutralize=");
        Assert.Equal(clean, Residual(), 0.01);
        Assert.InRange(Residual("references.neutralize=false"), clean + 3, 99);
    }

    [Fact]
    public void TheSpectraAndTheSoundAddUpToTheLevels()
    {
        var outcome = Quietfield
            .Example(
                "feedback",
                "listeners.positions=[[0.3,0,1.2],[0,0,60]]",
                "microphones={positions=[[0.3,0,1.2]]}",
                OnlyBudget
            )
            .Run()
            .Outcome;
        var (result, sound) = (outcome.Results[0], outcome.Results[0].Sound!);
        double expected = Math.Pow(2 / (4 * Math.PI * new Point(-4, 0.5, 1).DistanceTo(new(0.3, 0, 1.2))), 2);
        Near(
            expected,
            sound.Before.ThirdOctaves.Sum(band => sound.Before.ThirdOctavePower(band, weighted: false)),
            0.06
        );
        Near(expected, sound.Before.Audio.Energy() / sound.Before.Audio.Count, 0.06);
        Assert.Equal(
            result.ResidualDb!.Value,
            10 * Math.Log10(sound.After.Power(0, 2000, false) / sound.Before.Power(0, 2000, false)),
            0.2
        );
        Assert.Equal(result.ResidualDb.Value, result.ListenerChangeDb[0]!.Value, 1e-6);
        Assert.InRange(result.ListenerChangeDb[1]!.Value, -1, 1);
    }

    [Fact]
    public void ThreadsChangeNothing()
    {
        Scenario scenario = Quietfield.Example("broadband", "broadband.duration=2", "changes.1.at=1");
        Assert.Equal(
            scenario.Run(1).Results.SelectMany(result => result.Taps!.Values),
            scenario.Run(3).Results.SelectMany(result => result.Taps!.Values)
        );
    }

    [SkippableFact]
    public void ExportsOpenInSciPyAndOctaveAndTheHeaderCompiles()
    {
        var results = Quietfield.Example("broadband", "broadband.duration=2", "controllers.2.name=*/ 9 é\"").Run();
        results.Save(_scratch.Root);
        double tap = results.Results[1].GetTaps()![5, 1, 40];
        const string Name = "filters/___9_é_";
        _scratch.Write(
            "use.c",
            $$"""
            #include <stdio.h>
            #include "{{Name}}.h"
            #include "filters/nlms.h"
            int main(void) {
                double last = quietfield_nlms_filter[0][0][QUIETFIELD_NLMS_TAPS - 1];
                printf("%.9g", quietfield____9_u00e9__filter[5][1][40] + 0 * last);
                return 0;
            }

            """
        );
        Programs.Run(
            Programs.Find("gcc", "cc"),
            _scratch.Root,
            "-std=c99",
            "-Wall",
            "-Wextra",
            "-pedantic",
            "-Werror",
            "use.c",
            "-o",
            "use"
        );
        string printed = string.Join(
            ' ',
            Programs.Run(_scratch["use"], _scratch.Root),
            Programs.Python(
                _scratch.Root,
                $"""
                import numpy as n, scipy.io as s, scipy.io.wavfile as v, soundfile as f
                w = n.load('{Name}.npy')
                assert w.shape == (8, 2, 128) and w.dtype == 'float64'
                assert v.read('audio/before.wav')[1].shape == (8000, 3)
                assert f.info('audio/after-nlms.wav').samplerate == 4000
                print(w[5, 1, 40], s.loadmat('{Name}.mat')['w'][5, 1, 40], v.read('{Name}.wav')[1][40, 11])
                """
            ),
            Programs.Run(
                Programs.Find("octave-cli"),
                _scratch.Root,
                "--eval",
                $"load('{Name}.mat'); y = audioread('{Name}.wav'); printf('%.9g %.9g', w(6, 2, 41) * "
                    + "sample_rate / 4000, y(41, 12))"
            )
        );
        Assert.Equal(6, printed.Split(' ').Length);
        Assert.All(printed.Split(' '), word =>
            Near(tap, double.Parse(word, System.Globalization.CultureInfo.InvariantCulture), 1e-6)
        );
    }
}
