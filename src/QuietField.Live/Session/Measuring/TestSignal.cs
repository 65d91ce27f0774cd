using QuietField.IO.Live;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>Independent white noise for each loudspeaker, so that all are measured at once. Levels are RMS.</summary>
internal sealed class TestSignal(LiveScenario scenario)
{
    public const double RampSeconds = 4;

    /// <summary>The ramp starts this far below the loudest level, 48 dB, and so rises by 12 dB a second.</summary>
    private const double RampRange = 256;

    /// <summary>Uniform noise peaks at √3 times its RMS at its samples, and at up to twice that between them.</summary>
    private const double Crest = 3.5;

    private const double FadeSeconds = 0.1;

    private readonly Random _random = new(1);

    /// <summary>The highest level that the drive limit leaves undistorted.</summary>
    public double Loudest => scenario.DriveLimit / Crest;

    public double Faintest => Loudest / RampRange;

    /// <summary>Rises from a whisper to <see cref="Loudest"/>.</summary>
    public SampleBlock Ramp() => Noise(scenario.Samples(RampSeconds), share => Faintest * Math.Pow(RampRange, share));

    public SampleBlock Steady(double level, int samples) => Noise(samples, _ => level);

    /// <summary>Noise whose level follows the share of it that has been played, faded at both ends.</summary>
    private SampleBlock Noise(int samples, Func<double, double> level)
    {
        var block = new SampleBlock(scenario.Ports.Loudspeakers.Length, samples);
        double fade = scenario.Samples(FadeSeconds);
        for (int n = 0; n < samples; n++)
        {
            double edge = Math.Min(1, Math.Min(n, samples - 1 - n) / fade);
            double peak = Math.Sqrt(3) * level((double)n / samples) * Math.Pow(double.SinPi(edge / 2), 2);
            for (int l = 0; l < block.Channels; l++)
            {
                block.At(l, n) = peak * ((2 * _random.NextDouble()) - 1);
            }
        }

        return block;
    }
}
