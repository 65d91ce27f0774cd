using System.Numerics;
using CsCheck;
using QuietField.Acoustics;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Numerics;

public class SignalTests
{
    [Theory]
    [InlineData(2, 64)]
    [InlineData(2, 128)]
    [InlineData(4, 64)]
    [InlineData(4, 512)]
    [InlineData(8, 64)]
    [InlineData(8, 128)]
    [InlineData(8, 2048)]
    public unsafe void TheTransformIsTheDtftAtItsBinsAtEveryWidth(int width, int size)
    {
        RealFft fft =
            width == 8 ? new RealFft<Lanes512>(size)
            : width == 4 ? new RealFft<Lanes256>(size)
            : new RealFft<Lanes128>(size);
        var (arena, signal) = (new Arena(), new Random(size).Reverberant(1, 1, size, 0));
        var spectra = new Spectra(arena, fft.Bins, 1, 1);
        fft.Forward(signal[0], spectra, 0);
        for (int bin = 0; bin < fft.Bins; bin++)
        {
            double* place = spectra.Data + (bin / width * 2 * width) + (bin % width);
            Assert.InRange(
                (new Complex(place[0], place[width]) - signal.At(fft.Frequency(bin))[0, 0]).Magnitude,
                0,
                1e-12
            );
        }

        Assert.Equal(
            Enumerable.Range(0, fft.Bins).Select(bin => (bin + 0.5) / size),
            Enumerable.Range(0, fft.Bins).Select(bin => Math.Abs(fft.Frequency(bin))).Order()
        );
        Assert.Equal(signal.Values, fft.Inverse(spectra, 0).ToArray(), (a, b) => Math.Abs(a - b) < 1e-14);
        GC.KeepAlive(arena);
    }

    [Theory]
    [InlineData(3, 2, 1e-12)]
    [InlineData(15, 19, 1e-5)]
    public void APlantsConvolverAgreesOnWholeBlocksAndOnBrokenOnes(int outputs, int inputs, double tolerance)
    {
        var random = new Random(1);
        int[] counts = [128, 128, 5, 123, 256, 100, 284, 128];
        int length = counts.Sum();
        Responses paths = random.Reverberant(outputs, inputs, 400, 9);
        var input = SampleBlock.Over(
            [.. Enumerable.Range(0, inputs * length).Select(_ => random.NextDouble() - 0.5)],
            inputs
        );
        var expected = new SampleBlock(outputs, length);
        var output = new SampleBlock(outputs, length);
        new Convolver(paths).Process(input, expected);
        var convolver = Convolver.Fixed(paths, block: 128);
        int done = 0;
        foreach (int count in counts)
        {
            convolver.Process(input.Slice(done, count), output.Slice(done, count));
            done += count;
        }

        for (int i = 0; i < outputs * length; i++)
        {
            Assert.Equal(expected[i / length][i % length], output[i / length][i % length], tolerance);
        }
    }

    [Fact]
    public void TheConvolverEqualsPlainConvolutionHoweverTheStreamIsCut() =>
        ForAll(Gen.Select(Gen.Int[1, 6], Gen.Int[1, 3], Gen.Int[1, 700]), 20, (size, random) =>
        {
            var (outputs, inputs, taps) = size;
            Responses paths = random.Reverberant(outputs, inputs, taps, 0);
            var input = SampleBlock.Over(
                [.. Enumerable.Range(0, inputs * 1500).Select(_ => random.NextDouble() - 0.5)],
                inputs
            );
            SampleBlock whole = new(outputs, 1500),
                cut = new(outputs, 1500);
            new Convolver(paths).Process(input, whole);
            var convolver = new Convolver(paths);
            for (int done = 0, count; done < 1500; done += count)
            {
                count = Math.Min(1500 - done, random.Next(1, 90));
                convolver.Process(input.Slice(done, count), cut.Slice(done, count));
            }

            for (int i = 0; i < outputs * 1500; i += 7)
            {
                var (output, n) = Math.DivRem(i, 1500);
                Assert.Equal(
                    Enumerable
                        .Range(0, inputs)
                        .Sum(j =>
                            Enumerable.Range(0, Math.Min(taps, n + 1)).Sum(k => paths[output, j][k] * input[j][n - k])
                        ),
                    whole[output][n],
                    1e-12
                );
                Assert.Equal(whole[output][n], cut[output][n]);
            }
        });

    [Theory]
    [InlineData(48000, 4000)]
    [InlineData(44100, 16000)]
    [InlineData(4000, 11025)]
    public void AResampledPathKeepsItsResponseGainIncluded(double from, double to)
    {
        Responses path = new Random(1).Reverberant(1, 1, 3000, 400);
        var resampled = Responses.From(Resampler.Paths(path.ToArray(), from, to), "paths");
        for (double frequency = 10; frequency < 0.44 * Math.Min(from, to); frequency *= 1.3)
        {
            Assert.InRange((resampled.At(frequency / to)[0, 0] - path.At(frequency / from)[0, 0]).Magnitude, 0, 0.005);
        }
    }

    [Fact]
    public void AResampledSignalKeepsItsAmplitudeAndDoesNotAlias()
    {
        double[] signal =
        [
            .. Enumerable
                .Range(0, 44100)
                .Select(n => double.SinPi(2 * 440.0 * n / 44100) + double.SinPi(2 * 3000.0 * n / 44100)),
        ];
        Assert.All(Resampler.Signal(signal, 4000 / 44100.0).Index().Skip(50).SkipLast(50), sample =>
            Assert.Equal(double.SinPi(2 * 440.0 * sample.Index / 4000), sample.Item, 1e-3)
        );
    }

    [Fact]
    public void TheBandPassIsButterworth()
    {
        double low = double.TanPi(0.02),
            high = double.TanPi(0.2);
        for (double frequency = 0.004; frequency < 0.45; frequency *= 1.2)
        {
            double w = double.TanPi(frequency);
            Near(
                1 / (1 + Math.Pow(((w * w) - (low * high)) / (w * (high - low)), 8)),
                Biquad.BandPass(0.02, 0.2).Aggregate(1.0, (gain, section) => gain * section.At(frequency).Power()),
                1e-9
            );
        }
    }

    [Theory]
    [InlineData(100, -19.1)]
    [InlineData(1000, 0)]
    [InlineData(10000, -2.5)]
    public void TheAWeightingIsTheStandards(double frequency, double decibels) =>
        Assert.Equal(decibels, 10 * Math.Log10(ThirdOctaves.AWeighting(frequency)), 0.05);

    [Theory]
    [InlineData("free", 0)]
    [InlineData("ground", 0)]
    [InlineData("room", 0)]
    [InlineData("ground", 0.7)]
    public void ImpulseResponsesHaveTheNarrowbandPaths(string kind, double directivity)
    {
        Space space =
            kind == "free" ? Space.FreeField3D()
            : kind == "ground" ? Space.OverGround()
            : Space.Inside(new(new(5, 4, 3), [0.5]));
        Radiator[] source = [new(new(1, 1.2, 0.7), directivity, new(1, 0.3, 0.2))];
        Point[] point = [new(1.9, 1.5, 1.1)];
        Responses response = PathSet.Of(space, source, point, 8000).Render(30);
        foreach (double frequency in new[] { 60, 333, 1500 })
        {
            var s = new Complex(0, frequency / ImpulseResponse.HighPass);
            Complex highPass = directivity == 0 ? 1 : s * s / ((s * s) + (Math.Sqrt(2) * s) + 1);
            Near(
                M(space.Paths(source, point, frequency))
                    * highPass
                    * Complex.FromPolarCoordinates(1, -2 * Math.PI * frequency * 30 / 8000),
                M(response.At(frequency / 8000)),
                0.005
            );
        }
    }
}
