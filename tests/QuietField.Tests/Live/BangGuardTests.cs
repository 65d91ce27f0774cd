using QuietField.Live;
using QuietField.Signals;

namespace QuietField.Tests.Live;

/// <summary>The guard alone. What it leaves of a bang, or takes of the noise, is counted in seconds of noise.</summary>
public sealed class BangGuardTests
{
    private const int Rate = 4000;
    private const int Block = 16;
    private const int Slam = 2 * Rate;
    private const int Samples = 3 * Rate;

    /// <summary>The bang starts at 25 times the noise's power, and has the energy of a second of it.</summary>
    private static double[] Bang(int seed) =>
        [.. Noise(seed).Select((sample, n) => n < Slam ? 0 : 5 * sample * Math.Exp((Slam - n) / (0.08 * Rate)))];

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void ADoorsDirectSoundIsCancelledBetweenSamplesAndBesideAnOffset(double offset)
    {
        double[] bang = Bang(2);
        double[] leak = Later(bang, 50).Zip(Later(bang, 51), (a, b) => (a + b) / 2).ToArray();
        Assert.InRange(Error(bang, leak, offset).OfNoise, 0, 0.06);
    }

    /// <summary>The Wiener gain, if it were known, would leave 0.04·ln(1 + 25) = 0.13 s.</summary>
    [Fact]
    public void EchoesThatNoMicrophoneForetellsAreTurnedDown() =>
        Assert.InRange(Error(Bang(2), Later(Bang(3), 50)).OfNoise, 0.1, 0.2);

    [Fact]
    public void ABangFromUpstreamIsLeftToTheFilter() => Assert.Equal(0, Error(Later(Bang(2), 50), Bang(2)).OfInput);

    [Fact]
    public void UntilItHasHeardTheNoiseWithoutControlNothingIsABang() =>
        Assert.Equal(0, Error(Noise(3), Bang(2), controlFrom: 0).OfInput);

    private static double[] Later(double[] sound, int samples) => [.. new double[samples], .. sound[..^samples]];

    /// <summary>A moving sum of four samples, which has unit power below about 500 Hz.</summary>
    private static double[] Noise(int seed)
    {
        var random = new Random(seed);
        double[] white = [.. Enumerable.Range(0, Samples + 4).Select(_ => Math.Sqrt(3) * (random.NextDouble() - 0.5))];
        return [.. Enumerable.Range(0, Samples).Select(n => white[n..(n + 4)].Sum())];
    }

    /// <summary>How far the result is from the noise alone, and from what came in.</summary>
    private static (double OfNoise, double OfInput) Error(
        double[] atMicrophone,
        double[] atReference,
        double offset = 0,
        int controlFrom = Rate
    )
    {
        double[] noise = [.. Noise(1).Select(sample => sample + offset)];
        double[] input = [.. noise.Zip(atReference, (a, b) => a + b)];
        double[] heard = [.. atMicrophone.Select((sample, n) => (3 * sample) + (n < controlFrom ? noise[n] : offset))];
        SampleBlock references = SampleBlock.Over([.. input], 1);
        SampleBlock microphones = SampleBlock.Over(heard, 1);
        var guard = new BangGuard(1, 1, Rate);
        long allocated = GC.GetAllocatedBytesForCurrentThread();
        for (int now = 0; now < Samples; now += Block)
        {
            guard.IsPlaying = now >= controlFrom;
            guard.Hear(microphones.Slice(now, Block));
            guard.Clean(references.Slice(now, Block));
        }

        Assert.Equal(allocated, GC.GetAllocatedBytesForCurrentThread());
        double[] result = references[0].ToArray();
        double Distance(double[] from) => result.Zip(from, (a, b) => (a - b) * (a - b)).Sum() / Rate;
        return (Distance(noise), Distance(input));
    }
}
