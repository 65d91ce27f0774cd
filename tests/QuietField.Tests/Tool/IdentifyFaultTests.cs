using System.Text.Json;
using QuietField.Signals;

namespace QuietField.Tests.Tool;

/// <summary>Recordings as real interfaces make them.</summary>
public sealed class IdentifyFaultTests
{
    private const int Rate = 4000;

    [Theory]
    [InlineData("sweeps", 20)]
    [InlineData("sweeps", 100)]
    [InlineData("sweeps", -100)]
    [InlineData("narrow", 100)]
    [InlineData("noise", -100)]
    [InlineData("mls", 100)]
    public void DriftIsFoundAndCorrected(string kind, double ppm)
    {
        using Measurement rig = Playing(kind);
        rig.Drift(ppm);
        rig.AddNoise(40);
        Assert.Contains(ppm > 0 ? "ppm faster" : "ppm slower", rig.Identify().Error);
        Assert.Empty(rig.Warnings);
        Assert.Equal(ppm, rig.Number("drift_ppm"), 0.3);
        rig.AssertRight(-30);
    }

    [Theory]
    [InlineData("sweeps", -240, "started late")]
    [InlineData("sweeps", -48, "started late")]
    [InlineData("mls", -240, "started late")]
    [InlineData("sweeps", 13_000, "started early")]
    public void ARecorderThatStartsLateOrEarlyLosesOnlyTheLatency(string kind, int early, string cause)
    {
        using Measurement rig = Playing(kind);
        rig.Change(channel => new double[Math.Max(early, 0)].Concat(channel.Skip(-early)));
        rig.AddNoise(40);
        rig.Identify();
        Assert.Contains(cause, Assert.Single(rig.Warnings));
        Assert.Contains("latency of the rig is unknown", rig.Warnings[0]);
        rig.AssertRight(-35, delay: early - rig.Number("skipped_samples"));
    }

    [Theory]
    [InlineData("sweeps", 0.15, -16)]
    [InlineData("sweeps", 0.9, -64)]
    [InlineData("sweeps", 3.05, -64)]
    [InlineData("sweeps", 4.8, -1)]
    [InlineData("sweeps", 3.7, 128)]
    [InlineData("noise", 2.5, -64)]
    [InlineData("mls", 1.9, -64)]
    public void LostAndAddedSamplesArePlacedAndRepaired(string kind, double time, int samples)
    {
        using Measurement rig = Playing(kind);
        rig.Drift(30);
        Slip(rig, (int)(time * Rate), samples);
        rig.AddNoise(40);
        rig.Identify();
        Assert.Contains(samples < 0 ? $"{-samples} samples are missing" : "too many", Assert.Single(rig.Warnings));
        JsonElement slip = Assert.Single(rig.Summary.GetProperty("slips").EnumerateArray());
        Assert.InRange(slip.GetProperty("from_s").GetDouble(), time - 0.5, time + 0.02);
        Assert.InRange(slip.GetProperty("to_s").GetDouble(), time - 0.02, time + 0.5);
        rig.AssertRight(-30);
    }

    [Fact]
    public void BlankSamplesArePlacedAndLeftOut()
    {
        using Measurement rig = Playing("sweeps");
        rig.AddNoise(40);
        Array.ForEach(rig.Heard, channel => Array.Clear(channel, Rate, 256));
        rig.Identify();
        Assert.Contains("256 blank samples at 1.000 s", Assert.Single(rig.Warnings));
        rig.AssertRight(-40);
    }

    [Theory]
    [InlineData("sweeps")]
    [InlineData("noise")]
    public void ClippingIsFoundBelowFullScaleAndLeftOut(string kind)
    {
        using Measurement rig = Playing(kind);
        rig.AddNoise(40);
        double limit = 0.6 * rig.Heard[1].Max();
        rig.Heard[1] = [.. rig.Heard[1].Select(sample => Math.Clamp(sample, -limit, limit))];
        rig.Identify();
        Assert.Contains("clipped in channel 2", Assert.Single(rig.Warnings));
        rig.AssertRight(-35);
    }

    [Fact]
    public void AnOffsetHasNoEffect()
    {
        using Measurement rig = Playing("sweeps");
        rig.AddNoise(60);
        rig.Identify();
        double[] clean = rig.ErrorsDb();
        rig.Change(channel => channel.Select(sample => sample + 0.01));
        Assert.Contains("offset of up to 0.01", rig.Identify().Error);
        Assert.All(clean.Zip(rig.ErrorsDb()), pair => Assert.Equal(pair.First, pair.Second, 0.1));
    }

    [Fact]
    public void AKnockInAPauseIsNotTakenForBackground()
    {
        using Measurement rig = Playing("sweeps");
        rig.AddNoise(60);
        Array.ForEach(rig.Heard, channel => channel[(int)(1.42 * Rate)] += 0.5);
        rig.Identify();
        rig.AssertRight(-25);
    }

    [Fact]
    public void DistortionIsCountedAndSaid()
    {
        using Measurement rig = Playing("sweeps");
        rig.Play(rig.Played, sample => Math.Tanh(6 * sample) / 6);
        rig.AddNoise(40);
        rig.Identify();
        Assert.Contains(rig.Warnings, warning => warning.Contains("distortion", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(12, 50, "Use a quieter excitation")]
    [InlineData(0.01, 3, "longer or louder excitation")]
    public void ThePoorPathsAdviceFollowsItsCause(double overdrive, double snrDb, string advice)
    {
        using Measurement rig = Playing("sweeps");
        rig.Play(rig.Played, sample => Math.Tanh(overdrive * sample) / overdrive);
        rig.AddNoise(snrDb);
        rig.Identify();
        Assert.Contains(
            advice,
            Assert.Single(rig.Warnings, warning => warning.Contains("an error above", StringComparison.Ordinal))
        );
    }

    [Fact]
    public void ADeadLoudspeakerDoesNotMixUpTheOthers()
    {
        Responses truth = new Random(4).Reverberant(1, 3, 600, 40);
        truth[0, 0].Clear();
        using var rig = new Measurement(truth, Rate);
        rig.PlayInTurn(rig.PlainSweep(30, 1800, 1), Rate / 2);
        rig.Change(channel => channel.Concat(new double[2 * Rate]));
        rig.AddNoise(40);
        rig.Identify("--drift", "0");
        Assert.Contains(
            "1 of the paths have an error above -20 dB, the first from loudspeaker 1",
            Assert.Single(rig.Warnings)
        );
        Assert.All(rig.ErrorsDb()[1..], error => Assert.InRange(error, -99, -35));
    }

    [SkippableFact]
    public void MeasuredPathsSurviveDriftAndAnOffset()
    {
        Responses office = Quietfield.Shared("broadband-office").Scene.Rig.Measured!.Secondary.Paths;
        using var rig = new Measurement(Responses.Of(1, 1, (m, l) => office[m, l].ToArray()), 48000);
        rig.PlaySweeps("--seconds", "1", "--pause", "0.2");
        rig.Drift(100);
        rig.AddNoise(40);
        rig.Change(channel => channel.Select(sample => sample + 0.01));
        rig.Identify();
        Assert.Empty(rig.Warnings);
        rig.AssertRight(-30);
    }

    [Fact]
    public void NoEstimateIsMuchTooGoodWithoutAWarning()
    {
        string[] kinds = ["sweeps", "narrow", "noise", "mls"];
        const int Trials = 16;
        int unwarned = 0;
        for (int seed = 0; seed < Trials; seed++)
        {
            var random = new Random(seed);
            using Measurement rig = Playing(kinds[seed % kinds.Length], random);
            var (faults, early) = Spoil(rig, random);
            rig.Identify();
            double[] errors = rig.ErrorsDb(early - rig.Number("skipped_samples"));
            double gap = errors.Zip(rig.EstimatesDb, (error, estimate) => error - estimate).Max();
            Assert.True(gap <= 6 || rig.Warnings.Length > 0, $"Seed {seed} ({faults}) claims {gap:0.0} dB too much.");
            unwarned += rig.Warnings.Length == 0 ? 1 : 0;
        }

        // A warning on everything would pass too.
        Assert.InRange(unwarned, Trials / 4, Trials);
    }

    /// <summary>
    /// Gives a recording some faults by chance. Returns their names, and how early the recorder started.
    /// </summary>
    private static (string Faults, int Early) Spoil(Measurement rig, Random random)
    {
        List<string> faults = [];
        bool Has(string fault, double chance, double size)
        {
            bool has = random.NextDouble() < chance;
            faults.AddRange(has ? [$"{fault} {size:0.##}"] : []);
            return has;
        }

        int early = random.Next(2) == 0 ? random.Next(-400, 0) : random.Next(0, 9000);
        early = Has("early by", 0.3, early) ? early : 0;
        rig.Change(channel => new double[Math.Max(early, 0)].Concat(channel.Skip(-early)));
        double ppm = (200 * random.NextDouble()) - 100;
        if (Has("drift", 0.6, ppm))
        {
            rig.Drift(ppm);
        }

        int place = Math.Max(early, 0) + random.Next(Rate / 4, 4 * Rate);
        if (Has("slip at", 0.25, (double)place / Rate))
        {
            Slip(rig, place, -(1 << random.Next(9)));
        }

        double snrDb = 15 + (45 * random.NextDouble());
        Has("noise", 1, snrDb);
        rig.AddNoise(snrDb);
        if (Has("offset", 0.4, 0.01))
        {
            rig.Change(channel => channel.Select(sample => sample + 0.01));
        }

        place = random.Next(4 * Rate);
        if (Has("knock at", 0.2, (double)place / Rate))
        {
            Array.ForEach(rig.Heard, channel => channel[place] += 0.5);
        }

        double share = 0.5 + (0.5 * random.NextDouble());
        if (Has("clipped to", 0.2, share))
        {
            double limit = share * rig.Heard[0].Max();
            rig.Change(channel => channel.Select(sample => Math.Clamp(sample, -limit, limit)));
        }

        place = random.Next(4 * Rate);
        if (Has("blank at", 0.15, (double)place / Rate))
        {
            int length = 1 << random.Next(9);
            Array.ForEach(rig.Heard, channel => Array.Clear(channel, place, length));
        }

        return (string.Join(", ", faults), early);
    }

    private static void Slip(Measurement rig, int place, int samples) =>
        rig.Change(channel => channel.Take(place).Concat(channel.Skip(place - samples)));

    /// <summary>Two loudspeakers and two microphones, with an excitation of five or six seconds.</summary>
    private static Measurement Playing(string kind, Random? random = null)
    {
        var rig = new Measurement((random ?? new(2)).Reverberant(2, 2, 300, 40), Rate, random?.Next() ?? 5);
        switch (kind)
        {
            case "sweeps":
                rig.PlaySweeps("--seconds", "2", "--pause", "0.4");
                break;
            case "narrow":
                rig.PlaySweeps("--seconds", "2", "--pause", "0.4", "--from", "80", "--to", "700");
                break;
            case "noise":
                rig.PlayNoise(5);
                break;
            default:
                rig.PlayInTurn(Measurement.Mls(2), Rate / 4);
                rig.Play([.. rig.Played.Select(round => (double[])[.. round, .. round])]);
                break;
        }

        return rig;
    }
}
