using System.Text.Json;
using QuietField.IO;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Files;

/// <summary><c>[recording]</c>, in place of sources and a primary path.</summary>
public sealed class RecordingTests : IDisposable
{
    private const string Both = "recording={references='x.wav',microphones='d.wav'}";
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    /// <summary>The recording is at three times the controller's rate, and starts in the middle of the noise.</summary>
    [SkippableFact]
    public void ARecordingOfTheOfficeGivesTheDesignOfItsPaths()
    {
        string[] common = ["sources=[{band=[80,900]}]", "sensors.snr_db="];
        Scene fast = Quietfield.Shared("broadband-office", [.. common, "broadband.sample_rate=12000"]).Scene;
        var at = new BroadbandCase(fast);
        var x = new SampleBlock(1, 21 * 12_000);
        var d = new SampleBlock(4, x.Count);
        at.Signals()[0].Next(x[0], 1);
        new Convolver(at.Rig.Initial.Primary).Process(x, d);
        string references = _scratch.Wav(
            "x.wav",
            12_000,
            x[0][(12_000 - at.Rig.BulkDelay)..^at.Rig.BulkDelay].ToArray()
        );
        string microphones = _scratch.Wav(
            "d.wav",
            12_000,
            [.. Enumerable.Range(0, 4).Select(m => d[m][12_000..].ToArray())]
        );

        var expected = Quietfield.Shared("broadband-office", common).Design().Results;
        var recorded = Quietfield
            .Shared(
                "broadband-office",
                "sources=",
                "paths.primary=",
                "sensors.snr_db=",
                $"recording={{references='{references}',microphones='{microphones}'}}"
            )
            .Design()
            .Results;

        Assert.All(expected.Zip(recorded), pair =>
            Assert.Equal(pair.First.ResidualDb!.Value, pair.Second.ResidualDb!.Value, 0.3)
        );
    }

    /// <summary>A tenth of the microphones' power is other sound, and the rest can be cancelled wholly.</summary>
    [Theory]
    [InlineData("run")]
    [InlineData("design")]
    public void TheCoherenceBoundsWhatControlReaches(string command)
    {
        string[] args =
        [
            command,
            Rig(),
            "--json",
            "--out",
            _scratch["out"],
            "--set",
            "recording={references={file='all.wav',channels=[3,1]},microphones=[{file='all.wav',channels=2}]}",
        ];
        JsonElement summary = Quietfield.Run(args).Summary;
        double limit = summary.GetProperty("coherence_limit_db").GetDouble();
        Assert.InRange(limit, -10.6, -9.9);
        Assert.InRange(summary.GetProperty("results")[0].GetProperty("residual_db").GetDouble(), limit, -9.6);
        Assert.True(File.Exists(_scratch["out/figures/coherence.png"]));
        Assert.Equal(
            0,
            Quietfield
                .Run(command, _scratch["out/scenario.resolved.toml"], "--no-report", "--out", _scratch["again"])
                .Exit
        );
    }

    [Theory]
    [InlineData("sources=[{}]", "takes their place")]
    [InlineData("paths.primary={file='g.npy'}", "takes its place")]
    [InlineData("recording.references=all.wav", "recording.microphones=all.wav", "both a reference and a microphone")]
    [InlineData("recording.microphones={file='all.wav',channels=4}", "from 1 to 3")]
    [InlineData("recording.microphones=all.wav", "microphone")]
    [InlineData("recording.references=dead.wav", "Channel 2 of")]
    [InlineData("changes=[{at=1,amplitudes=1}]", "cannot change what [recording] has recorded")]
    public void WhatDoesNotFitIsRefused(params string[] settingsAndCause)
    {
        string path = Rig();
        _scratch.Wav("dead.wav", 1000, [.. Enumerable.Repeat(1.0, 20_000)], new double[20_000]);
        Assert.Contains(
            settingsAndCause[^1],
            Assert.Throws<InputException>(() => Scenario.Load(path, [Both, .. settingsAndCause[..^1]])).Message
        );
    }

    [Fact]
    public void FilesOfDifferentLengthsAreCutToTheShorterWithAWarning()
    {
        string path = Rig();
        _scratch.Wav("short.wav", 1000, [.. Enumerable.Range(0, 5000).Select(n => Math.Sin((double)n * n))]);
        Scenario scenario = Scenario.Load(path, [Both, "recording.microphones=short.wav"]);
        Assert.Equal(5, scenario.Scene.Length);
        Assert.Contains(scenario.Design().Warnings, warning =>
            warning.Contains("started together", StringComparison.Ordinal)
        );
    }

    private string Rig()
    {
        var random = new GaussianStream(1);
        double[] Noise() => [.. Enumerable.Range(0, 20_010).Select(_ => random.Next())];
        double[] first = Noise();
        double[] second = Noise();
        double[] heard =
        [
            .. Noise()[10..].Select((other, n) => (2 * first[n]) + (Math.Sqrt(5) * second[n + 3]) + other),
        ];
        _scratch.Wav("all.wav", 1000, first[10..], heard, second[10..]);
        _scratch.Wav("x.wav", 1000, first[10..], second[10..]);
        _scratch.Wav("d.wav", 1000, heard);
        _scratch.Npy("g.npy", [3], [0, 0, 1]);
        return _scratch.Write(
            "rig.toml",
            """
            controllers = [{ method = "nlms" }]
            broadband = { sample_rate = 1000, taps = 16 }
            paths.secondary = { file = "g.npy", sample_rate = 1000 }
            """
        );
    }
}
