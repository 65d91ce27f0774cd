using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Finds a jump of the latency that the controller has not taken up, from the anti-noise that it has just played. With
/// x = s + f∗y and e = p∗s + g∗y, the noise s drops out of e − p∗x = (g − p∗f)∗y, whatever the controller does. A new
/// latency only delays the right side, so the peak of their cross-correlation gives it, with no test signal.
/// </summary>
/// <remarks>
/// The controller's own search is quicker, but covers only some 20 ms, and rests while it is frozen or held by xruns.
/// </remarks>
internal sealed class LatencyFinder(LiveStream stream, PathFollower follower, PrimaryPath primary)
{
    /// <summary>It looks at least once a second, so this sees each moment whole at least once.</summary>
    private const double WindowSeconds = 1.5;

    /// <summary>That is judged in stretches this long.</summary>
    private const double StretchSeconds = 0.03;

    /// <summary>Control fails in a stretch that has over this share of the noise's power.</summary>
    private const double Failing = 0.5;

    /// <summary>This much of failing control has a hundred independent samples of most noise.</summary>
    private const double LeastSeconds = 0.15;

    /// <summary>A delay and a gain must leave under this share of e − p∗x.</summary>
    private const double Fits = 0.3;

    /// <summary>A latency leaves the gain as it was, within this factor.</summary>
    private const double SameGain = 1.5;

    /// <summary>Tones and howls fit many delays alike, so what fits must be spread over this share of its frequency.</summary>
    private const double LeastBreadth = 0.3;

    /// <summary>Both sides are whitened, by up to 17 dB, so that a howl does not hide the rest.</summary>
    private const double Loading = 0.02;

    /// <summary>Within this many samples of the latency in use, it is no jump.</summary>
    private const double LeastJump = 0.5;

    /// <summary>Control that is this good has the right latency.</summary>
    private const double WellDb = -10;

    /// <summary>After new buffers, a restart or the drive limit, it looks this often, for the next so long.</summary>
    private const double AlertLookSeconds = 0.2;
    private const double AlertSeconds = 2;

    /// <summary>The loudspeakers' gains when control last did well.</summary>
    private double[] _gains = follower.Change.Gains;
    private LinkStatus _before = stream.Status;
    private double _alertUntil;
    private double _lookedAt = stream.Seconds;

    /// <summary>After each block of control. Gives the change from the measured paths, or null for no jump.</summary>
    public LoopChange? Find()
    {
        LinkStatus now = stream.Status;
        bool isAlarmed =
            now.BufferFrames != _before.BufferFrames
            || now.IsSilenced
            || now.Controller.Restarts > _before.Controller.Restarts
            || now.Controller.LimitedOutputs > _before.Controller.LimitedOutputs;
        _before = now;
        _alertUntil = isAlarmed ? stream.Seconds + AlertSeconds : _alertUntil;
        bool isAlert = stream.Seconds < _alertUntil;
        if (stream.Seconds - _lookedAt < (isAlert ? AlertLookSeconds : 1))
        {
            return null;
        }

        _lookedAt = stream.Seconds;
        if (!isAlert && stream.Meter.Latest?.Sums.ResidualDb < WellDb)
        {
            _gains = follower.Change.Gains;
            return null;
        }

        return stream.MayMend ? Find(follower.Measured, _gains, follower.Change.Delay) : null;
    }

    private LoopChange? Find(RigPaths measured, double[] gains, double delay)
    {
        int taps = measured.Secondary.Taps;
        int settling = 2 * taps;
        var (references, errors, drives) = stream.Recent(stream.Scenario.Samples(WindowSeconds) + settling + taps);
        if (drives.Energy() == 0 || drives.Count <= settling + taps)
        {
            return null;
        }

        SampleBlock noise = primary.Apply(references.Centred());
        SampleBlock found = errors.Centred();
        bool[] counts = FailingSamples(found, noise, drives, settling, PrimaryPath.Early(taps));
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
        double? best = Match(whitener.Apply(found), whitener.Apply(expected), counts, taps);
        return Math.Abs(best - delay ?? 0) > LeastJump ? new(gains, best!.Value) : null;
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

    /// <summary>Those at which the loudspeakers sound and the noise is not cancelled, but for some at either end.</summary>
    private bool[] FailingSamples(SampleBlock errors, SampleBlock noise, SampleBlock drives, int first, int last)
    {
        int length = stream.Scenario.Samples(StretchSeconds);
        double usual = noise.Energy() * length / noise.Count;
        bool[] counts = new bool[errors.Count];
        for (int start = first; start + length <= errors.Count - last; start += length)
        {
            bool fails = errors.Slice(start, length).Energy() > Failing * Math.Min(usual, noise.Slice(start, length).Energy());
            Array.Fill(counts, fails && drives.Slice(start, length).Energy() > 0, start, length);
        }

        return counts;
    }
}
