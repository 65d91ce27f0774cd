using QuietField.Broadband;
using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Broadband.Supervision;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Tests.Broadband;

/// <summary>The estimator's parts against closed forms, and what each switch takes away.</summary>
public sealed class EstimatorTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    /// <summary>With e = gain·x + other sound and unit x, the coherent level is gain², however loud the rest.</summary>
    [Theory]
    [InlineData(0.5, 0, 0.01)]
    [InlineData(0.5, 1, 0.02)]
    [InlineData(0, 1, 0.02)]
    public void TheCoherentLevelLeavesOtherSoundOut(double gain, double other, double tolerance)
    {
        var streams = new Streams(1, 1, 1, 512);
        var level = new CoherentLevel(streams, 512);
        var noise = new GaussianStream(1);
        List<double> levels = [];
        for (int hop = 1; hop <= 400; hop++)
        {
            double[] x = [.. Enumerable.Range(0, 256).Select(_ => noise.Next())];
            streams.References.Append(x);
            streams.Errors.Append([.. x.Select(sample => (gain * sample) + (other * noise.Next()))]);
            level.Observe(256 * hop, 1);
            levels.Add(level.Bound(0));
        }

        Assert.Equal(gain * gain, levels.Skip(20).Average(), tolerance);
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(0.1, 3)]
    [InlineData(1, 0.2)]
    [InlineData(-100, 0.2)]
    public void AnOffsetIsTakenOffAndAnInputWithoutOneIsUntouched(double offset, double seconds)
    {
        var day = new Day("desk", seconds: 12);
        double[] clean = day.Band(40, 1000);
        double[] signal = [.. clean.Select((sample, n) => sample + (n < 8000 ? 0 : offset))];
        var block = SampleBlock.Over(signal, 1);
        new OffsetRemover(1, Day.Rate, 32).Process(block, block);
        int from = offset == 0 ? 0 : 8000 + (int)(seconds * Day.Rate);
        Assert.InRange(signal.Zip(clean, (a, b) => Math.Abs(a - b)).Skip(from).Max(), 0, offset == 0 ? 0 : 0.02);
    }

    /// <summary>A faint hump over a long response is a peak at 0 Hz, 35 dB above the rest.</summary>
    [Fact]
    public void GainFarFromTheNoiseCostsNothing()
    {
        double Design(double hump)
        {
            double[] path =
            [
                .. Enumerable
                    .Range(0, 2000)
                    .Select(n => (n == 5 ? 1 : 0) + (hump * Math.Pow(double.SinPi(n / 2000.0), 2))),
            ];
            Responses primary = Responses.Of(1, 1, (_, _) => [.. new double[20], 1]);
            string file = _scratch.MeasuredScenario(
                Responses.Of(1, 1, (_, _) => path),
                primary,
                4000,
                128,
                "band = [200, 1000]"
            );
            return IO
                .Scenario.Load(file, ["controllers=[{method='nlms'}]", "sensors.snr_db=40"])
                .Design()
                .Results[0]
                .ResidualDb!.Value;
        }

        Assert.Equal(Design(0), Design(0.06), 0.5);
    }

    [SkippableFact]
    public void AMeasurementsOffsetLeavesWhatItsEndAllows() =>
        Assert.InRange(
            Quietfield.Shared("../cases/path-dc-offset/saved").Design().Results[0].ResidualDb!.Value,
            -99,
            -27.7
        );

    /// <summary>Each case is one on which that mechanism is worth some decibels.</summary>
    [Theory]
    [InlineData(Mechanisms.OffsetRemoval, 10)]
    [InlineData(Mechanisms.PauseDetection, 10)]
    [InlineData(Mechanisms.ChangeDetection, 6)]
    [InlineData(Mechanisms.FaultDetection, 10)]
    [InlineData(Mechanisms.SecondaryLearning, 10)]
    [InlineData(Mechanisms.ShadowFilter, 6)]
    [InlineData(Mechanisms.Supervision, 3)]
    public void ASwitchTakesItsMechanismAway(Mechanisms mechanism, double decibels)
    {
        var day = new Day("desk", seconds: mechanism == Mechanisms.PauseDetection ? 66.3 : 11);
        var other = new Day("desk", seed: 2, seconds: 1);
        double from = 3;
        switch (mechanism)
        {
            case Mechanisms.OffsetRemoval:
                day.Offset = 3;
                break;
            case Mechanisms.PauseDetection:
                day.Sources =
                [
                    [.. day.Sources[0].Select((sample, n) => n / Day.Rate is >= 6 and < 66 ? 0 : sample)],
                ];
                from = 60;
                break;
            case Mechanisms.ChangeDetection:
                day.Later = (null, other.Primary);
                break;
            case Mechanisms.SecondaryLearning:
                day.Later = (other.Secondary, null);
                break;
            case Mechanisms.ShadowFilter:
                day.Sources = [day.Orders(time => 100 + (10 * time), 3)];
                break;
            default:
                (day.Gain, from) = ((_, _) => -1, 1.5);
                break;
        }

        double Residual(Mechanisms without) =>
            day.Play(day.Controller(Method.Nlms, settings => settings with { Without = without }), controller =>
                    controller.Frozen = mechanism == Mechanisms.Supervision
                )
                .Db(from);
        Assert.InRange(Residual(mechanism) - Residual(Mechanisms.None), decibels, 300);
    }
}
