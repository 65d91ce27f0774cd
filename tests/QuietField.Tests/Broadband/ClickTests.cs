using System.Numerics;
using MathNet.Numerics.IntegralTransforms;
using QuietField.Broadband;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

/// <summary>Neither a new filter nor the limiter puts a step in the drives.</summary>
public class ClickTests
{
    private const int Rate = 16000;
    private const int Taps = 300;

    [SkippableFact]
    public void ASteadyRumbleInTheDuctDoesNotClickAndCostsLittle()
    {
        var results = Quietfield.Shared("duct-clicks").Run().Results;
        Assert.All(results, result => Assert.InRange(LoudestClickDb(result), -200, -90));
        Assert.InRange(results[1].ExcessDb!.Value, 0, 1);
    }

    /// <summary>Four loudspeakers 15 cm apart, whose best drives nearly cancel each other.</summary>
    [Fact]
    public void CloseLoudspeakersDoNotClickAndALongerWindowLetsThemCancelMore()
    {
        var results = Quietfield
            .Example(
                "broadband",
                "medium=",
                "changes=",
                "loudspeakers={positions=[[0,0,0],[0.15,0,0],[0,0.15,0],[0.15,0.15,0]]}",
                "microphones={positions=[[0.4,0,0],[0.4,0.3,0]]}",
                "sources=[{position=[-4,1,0],band=[50,200]}]",
                "sensors=",
                "broadband={sample_rate=8000,duration=12,taps=256}",
                "controllers=[{method='budget',radiation_ratio=0.3},"
                    + "{name='long',method='budget',radiation_ratio=0.3,limit_window=4}]"
            )
            .Run()
            .Results;
        Assert.All(results, result => Assert.InRange(LoudestClickDb(result), -200, -70));
        Assert.InRange(results[0].ResidualDb!.Value, -60, -33);
        Assert.InRange(results[1].ResidualDb!.Value, -60, -48);
    }

    /// <summary>Changes come at any sample, some of them before the last has faded in.</summary>
    [Theory]
    [InlineData(1001, 1500)]
    [InlineData(1024, 1041)]
    [InlineData(1100, 1100)]
    public void AGivenFilterPlaysFromTheFirstSampleAndLaterOnesFadeIn(int first, int second)
    {
        double[] tone = [.. Enumerable.Range(0, 2000).Select(n => Math.Cos(2 * Math.PI * 50 * n / Rate))];
        double[] drives = new double[tone.Length];
        BroadbandController controller = Player();
        foreach (var (gain, from, to) in new[] { (1.0, 0, first), (-1, first, second), (0.5, second, tone.Length) })
        {
            controller.SetFilter(Echo(gain));
            controller.Process(tone.AsSpan(from..to), new double[to - from], drives.AsSpan(from..to));
        }

        double Echoed(int n) => tone[n] + (n < Taps - 1 ? 0 : 0.5 * tone[n - Taps + 1]);
        Assert.All(Enumerable.Range(0, first), n => Assert.Equal(Echoed(n), drives[n], 1e-12));
        Assert.All(Enumerable.Range(1600, 400), n => Assert.Equal(0.5 * Echoed(n), drives[n], 1e-12));

        // The tone itself moves by up to 0.03 a sample, and a sudden reversal by up to 3.
        Assert.InRange(Enumerable.Range(Taps, 1600).Max(n => Math.Abs(drives[n + 1] - drives[n])), 0, 0.08);
    }

    [Fact]
    public void AStateThatIsSavedDuringAFadeGoesOnWithIt()
    {
        var random = new Random(1);
        double[] noise = [.. Enumerable.Range(0, 500).Select(_ => random.NextDouble())];
        double[] Play(BroadbandController controller, int count)
        {
            double[] drives = new double[count];
            controller.Process(noise.AsSpan(0, count), new double[count], drives);
            return drives;
        }

        BroadbandController saved = Player();
        BroadbandController restored = Player();
        saved.SetFilter(Echo(1));
        Play(saved, 500);
        saved.SetFilter(Echo(-1));
        Play(saved, 20);
        using var stream = new MemoryStream();
        saved.SaveState(stream);
        stream.Position = 0;
        restored.RestoreState(stream);
        Assert.Equal(Play(saved, 200), Play(restored, 200));
    }

    private static BroadbandController Player() =>
        new(new(Rate, Responses.Of(1, 1, (_, _) => [0, 1]).ToArray(), 1), new(Method.Nlms, Taps) { Watch = false })
        {
            Frozen = true,
        };

    /// <summary>A filter with a tap at each end, so that both halves of the convolver play.</summary>
    private static double[,,] Echo(double gain) =>
        Responses.Of(1, 1, (_, _) => [gain, .. new double[Taps - 2], 0.5 * gain]).ToArray();

    /// <summary>The loudest 8 ms above 3 kHz at the first microphone, over the noise's whole power.</summary>
    private static double LoudestClickDb(ControllerResult result)
    {
        double[] after = result.Sound!.After.Audio[0].ToArray();
        double rate = after.Length / 5.0;
        int size = (int)(0.016 * rate);
        double loudest = 0;
        for (int start = 0; start + size <= after.Length; start += size / 4)
        {
            // The fourth power of a sine leaks far less than this looks for, and has a mean square of 35/128.
            Complex[] frame =
            [
                .. Enumerable.Range(0, size).Select(n => after[start + n] * Math.Pow(double.SinPi(1.0 * n / size), 4)),
            ];
            Fourier.Forward(frame);
            double power = frame[(int)(3000 * size / rate)..(size / 2)].Sum(bin => Math.Pow(bin.Magnitude, 2));
            loudest = Math.Max(loudest, 2 * power / size * 128 / 35);
        }

        return 10 * Math.Log10(loudest / result.Sound.Before.Audio[0].ToArray().Average(x => x * x));
    }
}
