using System.Numerics;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// A latency that grows steadily, as where the inputs and the outputs have clocks of their own. A rate is in samples
/// for each sample.
/// </summary>
internal static class ClockDrift
{
    /// <summary>A take is cut into this many parts, and a line is fitted to their delays.</summary>
    private const int Parts = 8;

    /// <summary>Each is looked for within this many samples of the take's mean.</summary>
    private const int Reach = 16;

    /// <summary>A smaller change over the take, in samples, leaves an error under −40 dB.</summary>
    private const double LeastChange = 0.02;

    /// <summary>The line's slope must be this many standard errors, which chance gives once in a thousand.</summary>
    private const double Significant = 6;

    /// <summary>The rate at which the loudspeakers' sound slides against a model of it; 0 if it does not.</summary>
    public static double Of(double[][] heard, double[][] modelled)
    {
        int length = heard[0].Length / Parts;
        var fourier = new OrderedFft(length + Reach);
        double DelayOf(int part)
        {
            var cross = new Complex[fourier.Bins];
            foreach (var (sound, model) in heard.Zip(modelled))
            {
                Complex[] later = fourier.Forward(sound.AsSpan(part * length, length));
                DelaySearch.AddCross(cross, later, fourier.Forward(model.AsSpan(part * length, length)));
            }

            return DelaySearch.Best([cross], Reach);
        }

        double[] times = [.. Enumerable.Range(0, Parts).Select(part => part - ((Parts - 1) / 2.0))];
        double[] delays = [.. Enumerable.Range(0, Parts).Select(DelayOf)];
        double mean = delays.Average();
        double spread = times.Sum(time => time * time);
        double slope = times.Zip(delays, (time, delay) => time * delay).Sum() / spread;
        double misfit = times.Zip(delays, (time, delay) => Math.Pow(delay - mean - (slope * time), 2)).Sum();
        double error = Math.Sqrt(misfit / ((Parts - 2) * spread));
        return Math.Abs(slope) > Math.Max(Significant * error, LeastChange / Parts) ? slope / length : 0;
    }

    /// <summary>The drives that would have sounded the same through the latency that a take ended with.</summary>
    public static SampleBlock Undo(SampleBlock drives, double rate)
    {
        var steady = new SampleBlock(drives.Channels, drives.Count);
        for (int l = 0; l < drives.Channels; l++)
        {
            for (int n = 0; n < drives.Count; n++)
            {
                Resampler.AddImpulse(steady[l], n + (rate * (n - drives.Count)), drives.At(l, n));
            }
        }

        return steady;
    }
}
