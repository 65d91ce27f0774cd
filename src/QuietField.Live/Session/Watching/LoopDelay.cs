using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Measures the latency from the anti-noise that has just been played, with no test signal. With x = s + f∗y and
/// e = p∗s + g∗y, the noise s drops out of e − p∗x = (g − p∗f)∗y, whatever the controller does. A new latency only
/// delays the right side, so the peak of their cross-correlation gives it.
/// </summary>
internal sealed class LoopDelay(LiveStream stream, RigPaths measured, PrimaryPath primary)
{
    /// <summary>It is asked at least once a second in trouble, so this sees each moment whole.</summary>
    public const double WindowSeconds = 1.5;

    /// <summary>That is judged in stretches this long.</summary>
    private const double StretchSeconds = 0.03;

    /// <summary>Control fails in a stretch that has over this share of the noise's power.</summary>
    private const double Failing = 0.5;

    /// <summary>This much sound has a hundred independent samples of most noise.</summary>
    private const double LeastSeconds = 0.15;

    /// <summary>A delay must leave under this share of e − p∗x.</summary>
    private const double Fits = 0.3;

    /// <summary>A latency leaves the gain as it was, within this factor.</summary>
    private const double SameGain = 1.5;

    /// <summary>Tones and howls fit many delays alike, so the sound must span this share of its frequency.</summary>
    private const double LeastBreadth = 0.3;

    /// <summary>Both sides are whitened, by up to 17 dB, so that a howl does not hide the rest.</summary>
    private const double Loading = 0.02;

    /// <summary>The samples by which the paths are later than they were measured; null if no delay fits.</summary>
    /// <param name="gains">The loudspeakers' gains.</param>
    /// <param name="whereFailing">Whether to use the moments at which control failed, or else the others.</param>
    public double? Measure(double[] gains, bool whereFailing)
    {
        int taps = measured.Secondary.Taps;
        int settling = 2 * taps;
        int early = PrimaryPath.Early(taps);
        var (references, errors, drives) = stream.Recent(stream.Scenario.Samples(WindowSeconds) + settling + early);
        if (drives.Energy() == 0 || drives.Count <= settling + early)
        {
            return null;
        }

        SampleBlock noise = primary.Apply(references.Centred());
        SampleBlock found = errors.Centred();
        bool[] counts = new bool[found.Count];
        int length = stream.Scenario.Samples(StretchSeconds);
        for (int start = settling; start + length <= found.Count - early; start += length)
        {
            bool fails = found.Slice(start, length).Energy() > Failing * noise.Slice(start, length).Energy();
            Array.Fill(counts, fails == whereFailing && drives.Slice(start, length).Energy() > 0, start, length);
        }

        if (counts.AsSpan().Count(true) < stream.Scenario.Samples(LeastSeconds))
        {
            return null;
        }

        found.Add(noise, -1);
        RigPaths paths = measured.Changed(new(gains, 0));
        SampleBlock expected = drives.Through(paths.Secondary);
        if (paths.Feedback is { } feedback)
        {
            expected.Add(primary.Apply(drives.Through(feedback)), -1);
        }

        var whitener = new Whitener([.. Enumerable.Range(0, found.Channels).Select(m => found[m].ToArray())], Loading);
        return Match(whitener.Apply(found), whitener.Apply(expected), counts, taps);
    }

    /// <summary>The width of a flat spectrum that is as concentrated, over the mean frequency.</summary>
    private static double Breadth(Complex[] cross)
    {
        double sum = cross.Sum(bin => bin.Magnitude);
        double centre = cross.Select((bin, index) => index * bin.Magnitude).Sum() / sum;
        return sum * sum / cross.Sum(bin => bin.Power()) / centre;
    }

    private static double? Match(SampleBlock found, SampleBlock expected, bool[] counts, int reach)
    {
        var fourier = new OrderedFft(found.Count + reach);
        var cross = new Complex[fourier.Bins];
        Keep(found, counts);
        for (int m = 0; m < found.Channels; m++)
        {
            DelaySearch.AddCross(cross, fourier.Forward(found[m]), fourier.Forward(expected[m]));
        }

        if (!(Breadth(cross) > LeastBreadth))
        {
            return null;
        }

        double delay = DelaySearch.Best([cross], reach - 1);
        var delayed = new SampleBlock(found.Channels, found.Count);
        for (int m = 0; m < found.Channels; m++)
        {
            double[] later = Resampler.Delayed(expected[m], delay);
            later.AsSpan(0, Math.Min(later.Length, found.Count)).CopyTo(delayed[m]);
        }

        Keep(delayed, counts);
        double overlap = TensorPrimitives.Dot<double>(found.ToArray(), delayed.ToArray());
        double gain = overlap / delayed.Energy();
        return gain is > 1 / SameGain and < SameGain && gain * overlap > (1 - Fits) * found.Energy() ? delay : null;
    }

    private static void Keep(SampleBlock signals, bool[] counts)
    {
        for (int channel = 0; channel < signals.Channels; channel++)
        {
            for (int n = 0; n < counts.Length; n++)
            {
                signals.At(channel, n) *= counts[n] ? 1 : 0;
            }
        }
    }
}
