using System.Numerics;
using System.Numerics.Tensors;
using QuietField.IO.Live;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Independent noise for each loudspeaker, so that all are measured at once, with the spectrum of the noise that is to
/// be cancelled. Its peaks are kept low by clipping it and restoring its spectrum in turn (Van der Ouderaa, Schoukens
/// and Renneboog, 1988), so it asks less of a loudspeaker than anti-noise of the same power does. Levels are RMS.
/// </summary>
internal sealed class TestSignal(LiveScenario scenario)
{
    /// <summary>The first burst is this far below the loudest level: 48 dB.</summary>
    private const double Range = 256;

    /// <summary>No sample is over this many times the RMS. Gaussian noise reaches 4 in a few seconds.</summary>
    private const double SampleCrest = 2.5;

    /// <summary>Between the samples, the peaks are higher.</summary>
    private const double Crest = 3.5;

    /// <summary>Each round clips at this many times the RMS.</summary>
    private const double Clipping = 1.6;

    /// <summary>After these, under a thousandth of the samples pass <see cref="SampleCrest"/>.</summary>
    private const int Rounds = 4;

    /// <summary>A cycle of 20 Hz, which is long enough not to click.</summary>
    private const double FadeSeconds = 0.05;

    private readonly Random _random = new(1);

    /// <summary>The highest level that the drive limit leaves undistorted.</summary>
    public double Loudest => scenario.DriveLimit / Crest;

    public double Faintest => Loudest / Range;

    /// <summary>Some samples of it, faded at both ends.</summary>
    public SampleBlock Make(NoiseSpectrum spectrum, double level, int samples)
    {
        var block = new SampleBlock(scenario.Ports.Loudspeakers.Length, samples);
        var fourier = new OrderedFft(samples);
        double[] magnitudes =
        [
            .. Enumerable.Range(0, fourier.Bins).Select(bin => Math.Sqrt(spectrum.Shape(fourier.Frequency(bin)))),
        ];
        double fade = scenario.Samples(FadeSeconds);
        for (int l = 0; l < block.Channels; l++)
        {
            double[] noise = Noise(fourier, magnitudes);
            for (int n = 0; n < samples; n++)
            {
                double edge = Math.Min(n, samples - 1 - n) / fade;
                double gain = edge < 1 ? Math.Pow(double.SinPi(edge / 2), 2) : 1;
                block.At(l, n) = level * gain * noise[n];
            }
        }

        return block;
    }

    /// <summary>Scales some samples to an RMS of 1, and clips them.</summary>
    private static double[] Clipped(double[] samples, double peak)
    {
        double rms = Math.Sqrt(TensorPrimitives.SumOfSquares<double>(samples) / samples.Length);
        TensorPrimitives.Divide(samples, rms, samples);
        TensorPrimitives.Clamp(samples, -peak, peak, samples);
        return samples;
    }

    private double[] Noise(OrderedFft fourier, double[] magnitudes)
    {
        Complex[] bins =
        [
            .. magnitudes.Select(size => Complex.FromPolarCoordinates(size, Math.Tau * _random.NextDouble())),
        ];
        for (int round = 0; round < Rounds; round++)
        {
            bins = fourier.Forward(Clipped(fourier.Inverse(bins), Clipping));
            for (int bin = 0; bin < bins.Length; bin++)
            {
                bins[bin] *= magnitudes[bin] / Math.Sqrt(bins[bin].Power());
            }
        }

        return Clipped(fourier.Inverse(bins), SampleCrest);
    }
}
