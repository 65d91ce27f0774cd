using System.Text.Json;
using QuietField.IO;
using QuietField.IO.Formats;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

/// <summary>The simulated plant's changes and run-ups, and what a run is compared with.</summary>
public sealed class ChangingWorldTests : IDisposable
{
    private const string Axes = "sample_rate=1000,axes=['microphone','loudspeaker','tap']";
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void ACrossFadeMixesBothPathsWholeRinging()
    {
        var random = new Random(1);
        Responses before = random.Reverberant(1, 1, 300, 3);
        Responses after = random.Reverberant(1, 1, 700, 5);
        string file = _scratch.Npy("after.npy", after);
        string path = _scratch.MeasuredScenario(before, before, 1000, 16);
        Scene scene = Scenario
            .Load(path, [$"changes=[{{at=1.003,over=0.25,paths.secondary={{file='{file}',{Axes}}}}}]"])
            .Scene;
        double[] drive = [.. Enumerable.Range(0, 1600).Select(_ => random.NextDouble() - 0.5)];

        double[] heard = Play(scene, drive).AntiNoise;

        double Through(Responses taps, int n) =>
            Enumerable.Range(0, Math.Min(taps.Taps, n + 1)).Sum(k => taps.Values[k] * drive[n - k]);
        Assert.All(heard, (sample, n) =>
            Assert.Equal(
                double.Lerp(Through(before, n), Through(after, n), Math.Clamp((n - 1002.5) / 250, 0, 1)),
                sample,
                1e-10
            )
        );
    }

    /// <summary>A 100 Hz tone from 4 m, and a loudspeaker at 1 m, against e^(−jkr)/(4πr).</summary>
    [Theory]
    [InlineData("positions=[[6,0,0]]", 6, 343, 0)]
    [InlineData("sound_speed=360", 4, 360, 0)]
    [InlineData("latency=0.0013", 4, 343, 0.0013)]
    public void SourcesMoveAndTheAirAndTheLatencyChange(string change, double distance, double speed, double latency)
    {
        Scene scene = Quietfield
            .Example(
                "tones",
                "loudspeakers={positions=[[1,0,0]]}",
                "microphones={positions=[[0,0,0]]}",
                "sources=[{position=[4,0,0],frequency=100}]",
                "broadband.latency=0",
                $"changes=[{{at=0.2,over=0.1,{change}}}]",
                "controllers=[{method='nlms'}]"
            )
            .Scene;
        double bulk = new BroadbandRig(scene).BulkDelay / 4000.0;
        double Tone(int n, double delay, double far) =>
            Math.Sqrt(2)
            * Math.Cos(2 * Math.PI * 100 * ((n / 4000.0) - bulk - delay - (far / speed)))
            / (4 * Math.PI * far);

        var (noise, antiNoise) = Play(
            scene,
            [.. Enumerable.Range(0, 2000).Select(n => Math.Sqrt(2) * double.CosPi(n / 20.0))]
        );

        Assert.All(Enumerable.Range(1200, 800), n =>
        {
            Assert.Equal(Tone(n, 0, distance), noise[n], 1e-4);
            Assert.Equal(Tone(n, latency, 1), antiNoise[n], 3e-4);
        });
    }

    [Fact]
    public void ARunUpSweepsItsOrdersAtUnitPower()
    {
        Scene scene = Quietfield
            .Example(
                "tones",
                "sources=[{position=[4,0,0],frequency={from=50,to=150},harmonics=[1,0,0.5]}]",
                "broadband.duration=10"
            )
            .Scene;
        double[] signal = new double[40_000];
        new SourceSignal(scene.Sources[0], scene.Broadband!, 1).Next(signal, 1);

        // Over the 0.2 s around 7 s, the fundamental passes 120 Hz.
        double Amplitude(double frequency) =>
            2 * (Responses.Of(1, 1, (_, _) => signal[27_800..28_200]).At(frequency / 4000)[0, 0] / 400).Magnitude;
        Near(1, signal.Average(value => value * value), 0.01);
        Near(Math.Sqrt(2 / 1.25), Amplitude(120), 0.02);
        Near(0.5 * Math.Sqrt(2 / 1.25), Amplitude(360), 0.03);
        Assert.InRange(Amplitude(240), 0, 0.01);
    }

    [Theory]
    [InlineData("broadband", "changes=[{at=1,over=2,latency=0},{at=2,latency=0.1}]", "before the one at 1 has ended")]
    [InlineData("broadband", "changes=[{at=1}]", "needs amplitudes, or one of")]
    [InlineData("broadband", "changes=[{at=1,positions=[[1,1,1]]}]", "1 point, but the scenario has 2 sources")]
    [InlineData("broadband", "changes=[{at=1,positions=[[9,9,1],[0.3,0,1.2]]}]", "source 2 stands on microphone 1")]
    [InlineData("broadband", "changes=[{at=1,positions=[[9,9,1],[9,0,-1]]}]", "source 2")]
    [InlineData("broadband", "changes=[{at=1,paths.primary.file='a'}]", "measured paths only")]
    [InlineData("starter", "changes=[{at=1,latency=0}]", "[broadband] scenarios only")]
    [InlineData(
        "tones",
        "sources=[{position=[4,0,0],frequency={from=50,to=900},harmonics=[1,1,1]}]",
        "order 3 reaches 2700 Hz"
    )]
    [InlineData("broadband", "controllers.1.without='shadow'", "shadow_filter")]
    [InlineData("broadband", "model.known=false", "needs track_paths = true")]
    public void WhatCannotHappenIsRefused(string example, string setting, string cause) =>
        Assert.Contains(cause, Quietfield.Refusal(example, setting));

    /// <summary>
    /// The recording is noise that can be cancelled deeply, and then, in the scored window, noise that cannot.
    /// </summary>
    [Fact]
    public void TheOptimumIsThatOfTheScoredWindow()
    {
        var random = new Random(2);
        double[] sound =
        [
            .. Enumerable
                .Range(0, 40_000)
                .Select(n => n < 20_000 ? 3 * double.SinPi(n / 7.0) : random.NextDouble() - 0.5),
        ];
        _scratch.Wav("sound.wav", 2000, sound);
        string path = _scratch.MeasuredScenario(
            random.Reverberant(2, 2, 100, 8),
            random.Reverberant(2, 1, 100, 12),
            2000,
            32,
            "file = 'sound.wav'"
        );
        Scenario scenario = Scenario.Load(
            path,
            ["broadband.duration=20", "sensors.snr_db=40", "controllers=[{method='nlms'}]"]
        );
        ControllerResult run = scenario.Run().Results[0];
        Assert.InRange(run.ExcessDb!.Value, -0.3, 0.5);
        Assert.InRange(scenario.Design().Results[0].ResidualDb!.Value, -99, run.OptimumResidualDb!.Value - 6);
    }

    [Theory]
    [InlineData("run")]
    [InlineData("design")]
    public void RobustnessTrialsGiveTheTrueRadiationOfFlawedLoudspeakers(string command)
    {
        string[] settings =
        [
            "loudspeakers={positions=[[-1,0,1.2]]}",
            "microphones={positions=[[0,0,1.2]]}",
            "references=",
            "broadband.duration=4",
            "broadband.latency=0",
            "robustness={trials=3,gain_db=2}",
            "controllers=[{method='budget',radiation_ratio=0.2}]",
        ];
        Scenario scenario = Quietfield.Example("feedback", settings);
        ControllerResult result = (command == "run" ? scenario.Run() : scenario.Design()).Results[0];
        Assert.All(result.Trials!, (trial, index) =>
        {
            // One loudspeaker at its limit radiates by its true gain, and leaves 1 − gain·√0.2 of the noise.
            double gain = scenario
                .Scene.Rig.Perturbed(scenario.Scene.Robustness!, NarrowbandSimulation.TrialSeed(scenario.Scene, index))
                .Errors[0]
                .Gain;
            Near(gain * gain * result.RadiationW, trial.RadiationW, 0.02);
            Assert.Equal(20 * Math.Log10(1 - (gain * Math.Sqrt(0.2))), trial.ResidualDb, 0.15);
        });
    }

    [Fact]
    public void TheResultsShowTheModelsErrorTheBackOffAndTheTrackedPath()
    {
        JsonElement results = Quietfield
            .Run(
                "run",
                Quietfield.ExamplePath("changing-room"),
                "--json",
                "--out",
                _scratch.Root,
                "--set",
                "robustness={trials=1}",
                "--set",
                "controllers=[{method='nlms'},{name='tracking',method='budget',radiation_ratio=0.5,track_paths=true}]",
                "--set",
                "controllers.1.trace=true",
                "--set",
                "controllers.1.without=['shadow_filter']",
                "--set",
                "broadband.duration=12"
            )
            .Summary.GetProperty("results");
        Assert.True(results[0].GetProperty("backed_off").GetBoolean());
        Assert.InRange(results[1].GetProperty("model_error_db").GetDouble(), -60, -6);
        Assert.Equal([2, 3], DataFile.Open(_scratch["paths/tracking.npy"]).Read().Shape.Take(2));
        Assert.All(
            [
                "figures/model-error.png",
                "figures/back-off.png",
                "figures/robustness.png",
                "model-error.csv",
                "back-off.csv",
                "figures/trace.png",
            ],
            name => Assert.True(File.Exists(_scratch[name]), name)
        );

        // The change of latency at 4 s is corrected once, within a second.
        string[][] trace = [.. File.ReadLines(_scratch["trace.csv"]).Skip(1).Select(line => line.Split(','))];
        string corrected = trace.First(row => row[^1] == "1")[1];
        Assert.InRange(double.Parse(corrected, System.Globalization.CultureInfo.InvariantCulture), 4, 5);
        Assert.Equal(("nlms", "1"), (trace[^1][0], trace[^1][^1]));
        Assert.All(trace, row => Assert.Equal("0", row[8]));
    }

    /// <summary>What the first microphone hears of the noise, and of one loudspeaker's drive.</summary>
    private static (double[] Noise, double[] AntiNoise) Play(Scene scene, double[] drive)
    {
        var at = new BroadbandCase(scene);
        var plant = new SimulatedPlant(at, at.Rig.Initial, scene.Changes);
        var noise = new SampleBlock(1, drive.Length);
        var antiNoise = new SampleBlock(1, drive.Length);
        for (int start = 0, count; start < drive.Length; start += count)
        {
            count = (int)Math.Min(Math.Min(37, plant.Clearance), drive.Length - start);
            plant.Sense(new(1, count), noise.Slice(start, count));
            plant.Play(SampleBlock.Over(drive, 1).Slice(start, count), antiNoise.Slice(start, count));
            plant.AddErrorNoise(new(1, count));
        }

        return (noise.ToArray(), antiNoise.ToArray());
    }
}
