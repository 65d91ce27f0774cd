using System.Text.Json;
using QuietField.Signals;

namespace QuietField.Tests.Tool;

/// <summary>Sound recordings of each kind of excitation, and what is refused.</summary>
public sealed class IdentifyTests
{
    private const int Rate = 8000;

    [SkippableFact]
    public void TheOfficePathsAreRecoveredAndBudgetStillReachesItsOptimum()
    {
        using var rig = new Measurement(
            Quietfield.Shared("broadband-office").Scene.Rig.Measured!.Secondary.Paths,
            48000
        );
        rig.PlaySweeps("--pause", "0.25");
        rig.AddNoise(30);
        rig.Identify();
        Assert.Empty(rig.Warnings);
        Assert.All(rig.ErrorsDb(0, 20, 23040), error => Assert.InRange(error, -99, -30));
        Assert.All(rig.ErrorsDb(0, 50, 2000), error => Assert.InRange(error, -99, -30));

        var result = Quietfield
            .Shared("broadband-office", $"paths.model.file={rig.Scratch["paths/loudspeaker_{loudspeaker}.wav"]}")
            .Run()
            .Results[1];
        Assert.InRange(result.ResidualDb!.Value, -99, -9.9 + 1);
        Assert.InRange(result.PeakLimitRatio!.Value, 0.9, 1.12);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void LatencyAndQualityAreReportedTruly(int loudspeakers)
    {
        Responses truth = new Random(1).Reverberant(2, loudspeakers, 900, 200);
        using var rig = new Measurement(truth, Rate);
        rig.PlaySweeps("--seconds", "2", "--pause", "0.5");
        rig.AddNoise(20);
        rig.Identify();
        Assert.Empty(rig.Warnings);
        Assert.Equal(0, rig.Number("drift_ppm"));
        foreach (var (path, error) in rig.Summary.GetProperty("paths").EnumerateArray().Zip(rig.ErrorsDb()))
        {
            int m = path.GetProperty("microphone").GetInt32() - 1;
            int l = path.GetProperty("loudspeaker").GetInt32() - 1;
            Assert.Equal(truth[m, l].IndexOf(1) / 8000.0, path.GetProperty("latency_s").GetDouble(), 1e-9);
            Assert.Equal(error, path.GetProperty("error_db").GetDouble(), 3.0);
        }
    }

    [Theory]
    [InlineData("noise")]
    [InlineData("bursts")]
    [InlineData("mls")]
    public void NoiseAndSequencesServeAsWell(string kind)
    {
        using Measurement rig = Small();
        if (kind == "noise")
        {
            rig.PlayNoise(6);
        }
        else
        {
            rig.PlayInTurn(kind == "mls" ? Measurement.Mls(5) : rig.Noise(2 * Rate, 0.1), Rate / 2);
        }

        rig.AddNoise(30);
        rig.Identify();
        Assert.Empty(rig.Warnings);
        rig.AssertRight(-35);
    }

    [Fact]
    public void AWooferHasNoSharpOnsetAndIsNotTakenForALateStart()
    {
        static double Tap(int n) => n < 0 ? 0 : 0.01 * Math.Exp(-n / 400.0) * double.SinPi(2 * 150.0 * n / 48000);
        using var rig = new Measurement(
            Responses.Of(1, 1, (_, _) => [.. Enumerable.Range(-1500, 6000).Select(Tap)]),
            48000
        );
        rig.PlaySweeps("--seconds", "1", "--pause", "0.2");
        rig.AddNoise(50);
        rig.Identify();
        Assert.Empty(rig.Warnings);
        rig.AssertRight(-30);
    }

    [Fact]
    public void ABriefNoiseGivesNoFalseDropout()
    {
        for (int seed = 0; seed < 6; seed++)
        {
            using var rig = new Measurement(Responses.Of(1, 1, (_, _) => [0.5]), Rate, seed);
            rig.PlayNoise(0.4);
            rig.Identify();
            Assert.Empty(rig.Summary.GetProperty("slips").EnumerateArray());
            rig.AssertRight(-40);
        }
    }

    [Fact]
    public void ASingleSweepServesButCannotShowDrift()
    {
        using Measurement rig = Small();
        rig.PlayInTurn(rig.PlainSweep(30, 3500, 1), Rate / 2);
        rig.AddNoise(30);
        rig.Identify();
        Assert.Contains("--drift 0", Assert.Single(rig.Warnings));
        Assert.Equal(JsonValueKind.Null, rig.Summary.GetProperty("drift_ppm").ValueKind);
        rig.AssertRight(-30);
        rig.Drift(-70);
        rig.Identify("--drift", "-70");
        Assert.Empty(rig.Warnings);
        rig.AssertRight(-30);
    }

    [Theory]
    [InlineData(8)]
    [InlineData(0)]
    public void ANarrowSweepIsRightInItsBandHoweverShortTheLatency(int latency)
    {
        using var rig = new Measurement(new Random(3).Reverberant(2, 2, 39, latency), Rate);
        rig.PlaySweeps("--from", "80", "--to", "700", "--seconds", "2", "--pause", "0.3");
        rig.AddNoise(60);
        rig.Identify();
        Assert.Empty(rig.Warnings);
        Assert.Equal(80, rig.Number("from_hz"), 8.0);
        Assert.Equal(700, rig.Number("to_hz"), 20.0);
        rig.AssertRight(-40);
    }

    [Theory]
    [InlineData(0, 777)]
    [InlineData(-100, -500)]
    public void ALoopbackGivesTheTimeAndTheDriftEvenOfASingleSweep(double ppm, int early)
    {
        using Measurement rig = Small();
        rig.PlayInTurn(rig.PlainSweep(30, 3500, 1), Rate / 2);
        rig.Heard = [rig.Heard[0], [.. rig.Played[0].Zip(rig.Played[1], (a, b) => -0.5 * (a + b))], rig.Heard[1]];
        rig.Change(channel => new double[Math.Max(early, 0)].Concat(channel.Skip(-early)));
        rig.Drift(ppm);
        rig.AddNoise(40);
        rig.Identify("--loopback", "2");
        Assert.Empty(rig.Warnings);
        Assert.Equal(ppm, rig.Number("drift_ppm"), 0.3);
        Assert.Equal(early, rig.Number("skipped_samples"));
        Assert.All(rig.ErrorsDb(0, 60, 3500), error => Assert.InRange(error, -99, -30));
    }

    [Theory]
    [InlineData(60, -35)]
    [InlineData(8, -12)]
    public void ReferenceMicrophonesGiveThePathsOfRunningNoise(double referenceSnrDb, double mostDb)
    {
        using Measurement rig = Small();
        double[][] sources = [rig.Noise(8 * Rate, 0.1), rig.Noise(8 * Rate, 0.1)];
        rig.Play([sources[0], [.. sources[0].Zip(sources[1], (a, b) => (0.5 * a) + b)]]);
        rig.AddNoise(30);
        double[][] microphones = rig.Heard;
        rig.Heard = rig.Played;
        rig.AddNoise(referenceSnrDb);
        rig.Heard = [microphones[0], rig.Heard[0], rig.Heard[1], microphones[1]];
        rig.Change(channel => channel.Skip(Rate).Select(sample => sample + 0.02));
        rig.Identify("--reference", "2", "--reference", "3");
        rig.AssertRight(mostDb);
    }

    [Fact]
    public void ARecordingAtAnotherRateIsRightAsFarAsItSays()
    {
        using Measurement rig = Small();
        rig.PlaySweeps("--seconds", "1", "--pause", "0.3");
        rig.Drift(250_000);
        rig.AddNoise(50);
        rig.IdentifyAt(10_000, "--no-report");
        Assert.Empty(rig.Warnings);
        rig.AssertRight(-40);
    }

    [Fact]
    public void TheReportDrawsEachLoudspeakerAndGivesTheWarnings()
    {
        using Measurement rig = Small();
        rig.PlaySweeps("--seconds", "1", "--pause", "0.3");
        rig.AddNoise(30);
        rig.Heard[1] = new double[rig.Heard[1].Length];
        rig.IdentifyAt(Rate, "--taps", "500");
        Assert.Equal(500, rig.Number("taps"));
        string page = File.ReadAllText(rig.Scratch["paths/report.html"]);
        Assert.Contains("the first from loudspeaker 1 to microphone 2", page);
        Assert.Equal(2, page.Split("<figure>").Length - 1);
        string figure = File.ReadAllText(rig.Scratch["paths/figures/loudspeaker-2.svg"]);
        Assert.All(["start of each response", "Spectrum", "Coherence"], title => Assert.Contains(title, figure));
    }

    [Fact]
    public void WhatDoesNotFitIsRefused()
    {
        using Measurement rig = Small();
        void Refused(string cause, params string[] options)
        {
            ToolRun run = rig.Identify(options);
            Assert.Equal(2, run.Exit);
            Assert.Contains(cause, run.Error);
            Assert.False(Directory.Exists(rig.Scratch["paths"]));
        }

        rig.PlaySweeps("--seconds", "1", "--pause", "0.3");
        Refused("--taps: must be from 1 to 14160", "--taps", "0");
        Refused("--loopback: must name channels", "--loopback", "3");
        Refused("Channel 1 is not a loopback", "--loopback", "1");
        Refused("--drift: must be from -2000 to 2000", "--drift", "NaN");
        Refused("leaves no channel", "--reference", "1", "--reference", "2");
        Refused("without --loopback", "--reference", "1", "--loopback", "2");
        rig.Heard = [rig.Noise(Rate, 0.1)];
        Refused("lasts 1.00 s, but the excitation sounds for 2.94 s");
        rig.Heard = [rig.Noise(4 * Rate, 0.1)];
        Refused("cannot be found in it");
        rig.Heard = [new double[4 * Rate]];
        Refused("cannot be found in it");
        rig.Heard = [rig.Noise(4 * Rate, 0.1), rig.Noise(4 * Rate, 0.1)];
        Refused("do not predict the other channels", "--reference", "1");
        rig.Played[1] = rig.Played[0];
        Refused("Channels 1 and 2 of the excitation are the same");
        rig.Played[1] = new double[rig.Played[0].Length];
        Refused("Channel 2 of the excitation is silent");
        Assert.Contains("needs a RECORDING", Quietfield.Run("identify", "paths", rig.Scratch["x.wav"]).Error);
        Assert.Contains(
            "--loudspeakers: must be from 1",
            Quietfield.Run("identify", "sweep", "--loudspeakers", "0").Error
        );
    }

    private static Measurement Small() => new(new Random(2).Reverberant(2, 2, 600, 40), Rate);
}
