using System.Numerics;
using QuietField.Live;
using QuietField.Signals;

namespace QuietField.Tests.Live;

/// <summary>The filters between the two rates, measured from outside with tones.</summary>
public class RateConverterTests
{
    /// <summary>60 dB down.</summary>
    private const double Rejected = 1e-3;

    public static TheoryData<int, int> Rates =>
        new()
        {
            { 48_000, 4000 },
            { 44_100, 4000 },
            { 96_000, 3001 },
            { 88_200, 16_000 },
            { 48_000, 44_100 },
        };

    [Fact]
    public void InAndOutTogetherAreFlatAndDelayByUnderOneAndAHalfMilliseconds()
    {
        const int Step = 2;
        for (int hertz = 20; hertz <= RateFilter.PassEdge * 4000; hertz += 118)
        {
            Complex Through(int f) => Amplitude(Loop(48_000, 4000, Tone(f, 48_000)).Frames, f, 48_000);
            Complex gain = Through(hertz);
            Assert.InRange(20 * Math.Log10(gain.Magnitude), -0.2, 0.2);
            Assert.InRange(-(Through(hertz + Step) / gain).Phase / (Math.Tau * Step), 0.7e-3, 1.5e-3);
        }
    }

    [Theory]
    [InlineData(48_000, 4000, -55)]
    [InlineData(44_100, 4000, -55)]
    [InlineData(96_000, 3001, -55)]
    [InlineData(88_200, 16_000, -55)]
    [InlineData(48_000, 44_100, -50)]
    public void APassbandToneComesThroughWithLittleElse(int frameRate, int sampleRate, double imagesDb)
    {
        foreach (double share in new[] { 0.01, 0.13, 0.21, RateFilter.PassEdge })
        {
            int hertz = 2 * (int)(share * sampleRate / 2);
            double[] frames = Loop(frameRate, sampleRate, Tone(hertz, frameRate)).Frames;
            double amplitude = Amplitude(frames, hertz, frameRate).Magnitude;
            double rest = (2 * frames[(frameRate / 2)..].Average(x => x * x)) - (amplitude * amplitude);
            Assert.InRange(amplitude, 0.98, 1.02);

            // All the images together. Where the rates are close, they fold onto each other and add in amplitude.
            Assert.InRange(rest, -1e-12, Math.Pow(10, imagesDb / 10));
        }
    }

    [Theory]
    [InlineData(48_000, 4000)]
    [InlineData(44_100, 4000)]
    public void WhatWouldAliasIs60DecibelsDown(int frameRate, int sampleRate)
    {
        for (double hertz = RateFilter.StopEdge * sampleRate; hertz < frameRate / 2.0; hertz *= 1.03)
        {
            double[] samples = Loop(frameRate, sampleRate, Tone(hertz, frameRate)[..(frameRate / 10)]).Samples;
            Assert.InRange(samples[(samples.Length / 2)..].Max(Math.Abs), 0, Rejected);
        }
    }

    /// <summary>
    /// An impulse goes out, round a loop of 64 frames, and comes back alike at whichever phase of the frames it leaves.
    /// Only what the filter has beyond the interface's band can tell them apart, which is 88 dB down at 44.1 kHz
    /// and folds back from both sides in both filters.
    /// </summary>
    [Theory]
    [InlineData(48_000, 4000, 1e-12)]
    [InlineData(44_100, 4000, 2e-4)]
    [InlineData(96_000, 3001, 1e-4)]
    public void TheControllerSeesOnePath(int frameRate, int sampleRate, double tolerance)
    {
        double[] Response(int start)
        {
            var converter = new RateConverter(frameRate, sampleRate, 1, 1);
            SampleBlock frames = new(1, 64);
            SampleBlock buffer = new(1, 64);
            List<double> heard = [];
            while (heard.Count < start + 60)
            {
                SampleBlock samples = converter.Down(frames, buffer);
                for (int n = 0; n < samples.Count; n++)
                {
                    heard.Add(samples[0][n]);
                    samples[0][n] = heard.Count - 1 == start ? 1 : 0;
                }

                converter.Up(samples, frames);
            }

            return [.. heard.Skip(start).Take(60)];
        }

        double[] first = Response(0);
        Assert.Equal(1, first.Sum(), 0.01);
        Assert.All(first[..(64 * sampleRate / frameRate)], tap => Assert.Equal(0, tap));
        for (int start = 1; start <= 40; start++)
        {
            Assert.InRange(first.Zip(Response(start), (a, b) => Math.Abs(a - b)).Max(), 0, tolerance);
        }
    }

    [Theory]
    [MemberData(nameof(Rates))]
    public void TheBufferSizeChangesNothingAndNoSampleIsLost(int frameRate, int sampleRate)
    {
        double[] tone = Tone(441, frameRate);
        var (samples, frames) = Loop(frameRate, sampleRate, tone);
        Assert.InRange(samples.Length, sampleRate, sampleRate + 1);
        Assert.Equal(frames, Loop(frameRate, sampleRate, tone, buffer: 7).Frames);
    }

    [Fact]
    public void EqualRatesNeedNoFilter()
    {
        double[] tone = Tone(20_000, 48_000);
        Assert.Equal(tone, Loop(48_000, 48_000, tone).Frames);
    }

    /// <summary>A second of it.</summary>
    private static double[] Tone(double hertz, int rate) =>
        [.. Enumerable.Range(0, rate).Select(n => double.CosPi(2 * hertz * n / rate))];

    /// <summary>Over the last half of a second, which holds whole cycles of an even frequency.</summary>
    private static Complex Amplitude(double[] signal, int hertz, int rate)
    {
        Complex sum = 0;
        for (int n = rate / 2; n < rate; n++)
        {
            sum += signal[n] * Complex.FromPolarCoordinates(4.0 / rate, -Math.Tau * hertz * n / rate);
        }

        return sum;
    }

    private static (double[] Samples, double[] Frames) Loop(
        int frameRate,
        int sampleRate,
        double[] input,
        int buffer = 256
    )
    {
        var converter = new RateConverter(frameRate, sampleRate, 1, 1);
        SampleBlock room = new(1, buffer);
        List<double> samples = [];
        double[] output = new double[input.Length];
        for (int first = 0; first < input.Length; first += buffer)
        {
            int count = Math.Min(buffer, input.Length - first);
            SampleBlock low = converter.Down(SampleBlock.Over(input, 1).Slice(first, count), room);
            samples.AddRange(low[0]);
            converter.Up(low, SampleBlock.Over(output, 1).Slice(first, count));
        }

        return ([.. samples], output);
    }
}
