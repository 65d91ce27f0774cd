using System.Numerics;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// A recording's third octaves from 20 Hz up. Its running spectrum is too coarse for the lowest, so those come from one
/// long window over the sound that it keeps.
/// </summary>
internal sealed class BandLevels
{
    /// <summary>A band's edges lie this factor from its middle.</summary>
    private static readonly double HalfBand = Math.Pow(10, 0.05);

    private readonly Recording _sound;
    private readonly double[] _resolved;
    private readonly double _binWidth;

    /// <summary>Each bin's mean square, averaged over the channels.</summary>
    private readonly double[] _powers;

    public BandLevels(Recording sound, BroadbandPlan plan)
    {
        _sound = sound;
        _resolved = sound.ThirdOctaves;
        int count = (int)Math.Min(sound.Audio.Count, plan.Samples - plan.ScoredFrom);
        var fft = new OrderedFft(count);
        double[] window = [.. Enumerable.Range(0, count).Select(n => Math.Pow(double.SinPi((n + 0.5) / count), 2))];
        double scale = 1 / (window.Sum(value => value * value) * fft.Bins * sound.Audio.Channels);
        _binWidth = plan.SampleRate / fft.Size;
        _powers = new double[fft.Bins];
        for (int channel = 0; channel < sound.Audio.Channels; channel++)
        {
            Complex[] bins = fft.Forward([
                .. sound.Audio[channel][^count..].ToArray().Zip(window, (sample, weight) => sample * weight),
            ]);
            for (int bin = 0; bin < bins.Length; bin++)
            {
                _powers[bin] += scale * bins[bin].Power();
            }
        }

        // A band that is narrower than one over the window's length cannot be told from its neighbours.
        bool IsLow(double middle) => middle * HalfBand < _resolved.FirstOrDefault(plan.SampleRate / 2);
        bool IsWideEnough(double middle) => middle * (HalfBand - (1 / HalfBand)) >= plan.SampleRate / count;
        IEnumerable<double> all = Enumerable
            .Range(1, new ThirdOctaves(plan.SampleRate).Count - 1)
            .Select(ThirdOctaves.Middle);
        Middles = [.. all.Where(middle => IsLow(middle) && IsWideEnough(middle)), .. _resolved];
    }

    /// <summary>The bands' exact middles, in hertz.</summary>
    public double[] Middles { get; }

    /// <summary>The mean square in the band with some middle, flat or A-weighted.</summary>
    public double Power(double middle, bool weighted)
    {
        if (_resolved.Length > 0 && middle * HalfBand > _resolved[0])
        {
            return _sound.ThirdOctavePower(middle, weighted);
        }

        double low = middle / HalfBand / _binWidth;
        double high = Math.Min(middle * HalfBand / _binWidth, _powers.Length);
        double sum = 0;
        for (int bin = (int)low; bin < high; bin++)
        {
            double share = Math.Min(high, bin + 1) - Math.Max(low, bin);
            sum += share * _powers[bin] * (weighted ? ThirdOctaves.AWeighting((bin + 0.5) * _binWidth) : 1);
        }

        return sum;
    }
}
