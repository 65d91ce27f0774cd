using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Design;
using QuietField.IO.Live;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>
/// The noise that a test signal is matched to: the part of the microphones' sound that is coherent with the references.
/// Talk and wind are not, so they neither raise the signal nor pull it to their own frequencies.
/// </summary>
internal sealed class NoiseSpectrum
{
    /// <summary>Chance alone gives less than this of a <see cref="Coherence"/>.</summary>
    private const double Chance = 0.1;

    /// <summary>Even sound that no reference hears counts by this share, so that there is always some noise.</summary>
    private const double LeastShare = 0.01;

    /// <summary>The spectrum is smoothed by this share of each frequency either way, as tones wander.</summary>
    private const double SmoothingShare = 0.15;

    /// <summary>And by at least this many hertz, which is more than a path's spectrum resolves.</summary>
    private const double LeastSmoothingHz = 20;

    /// <summary>This share of the shape is white, for noise that comes later and for a sharp latency.</summary>
    private const double WhiteShare = 0.25;

    /// <summary>A band is drowned where all its sound is over this many times the noise's shape.</summary>
    private const double Drowning = 4;

    /// <summary>With no coherence to go by, frames are this long, which resolves finer than the smoothing.</summary>
    private const double FrameSeconds = 0.25;

    private readonly double[] _shape;
    private readonly double[] _whole;

    public NoiseSpectrum(LiveScenario scenario, NoiseRecording noise)
    {
        // Feedback is for the sound that no reference hears too.
        var shares = scenario.Controller.HasLoop ? null : Coherence.Of(RecordedScene.Of(scenario, noise)).Bins;
        double[] whole = Density(noise.Microphones, new(2 * shares?.Count ?? scenario.Samples(FrameSeconds)));
        double Share(int bin) => shares is null ? 1 : Math.Max(LeastShare, (shares[bin].Share - Chance) / (1 - Chance));
        double[] coherent = [.. whole.Select((power, bin) => power * Share(bin))];
        double leastBins = LeastSmoothingHz * 2 * whole.Length / scenario.SampleRate;
        WholePower = whole.Average();
        Power = coherent.Average();
        _whole = Smoothed(whole, leastBins);
        double[] smooth = Smoothed(coherent, leastBins);
        double mean = smooth.Average();
        _shape = [.. smooth.Select(power => mean > 0 ? double.Lerp(power / mean, 1, WhiteShare) : 1)];
    }

    /// <summary>The noise's mean square, summed over the microphones.</summary>
    public double Power { get; }

    /// <summary>The same with all other sound.</summary>
    public double WholePower { get; }

    /// <summary>The density that a test signal should have, with a mean of 1, at some cycles per sample.</summary>
    public double Shape(double frequency) => _shape[BinOf(frequency)];

    /// <summary>A gain up to 1, which takes down the bands that other sound drowns.</summary>
    public double Clarity(double frequency)
    {
        double most = Drowning * Power * Shape(frequency);
        double whole = _whole[BinOf(frequency)];
        return whole > most ? most / whole : 1;
    }

    /// <summary>Welch's estimate, summed over the channels, whose mean is their variance.</summary>
    private static double[] Density(SampleBlock signals, OrderedFft fourier)
    {
        var frames = new Frames(fourier);
        double[] density = new double[fourier.Bins];
        for (int channel = 0; channel < signals.Channels; channel++)
        {
            double[] samples = signals[channel].ToArray();
            TensorPrimitives.Subtract(samples, samples.Average(), samples);
            foreach (int start in frames.Starts(samples.Length))
            {
                Complex[] bins = frames.Spectrum(samples, start);
                for (int bin = 0; bin < bins.Length; bin++)
                {
                    density[bin] += bins[bin].Power() / samples.Length;
                }
            }
        }

        return density;
    }

    private static double[] Smoothed(double[] density, double leastBins)
    {
        double Around(int bin)
        {
            int reach = (int)Math.Max(leastBins, SmoothingShare * bin);
            return TensorPrimitives.Average<double>(Frames.Part(density, bin - reach, (2 * reach) + 1));
        }

        return [.. Enumerable.Range(0, density.Length).Select(Around)];
    }

    private int BinOf(double frequency) => Math.Min((int)(2 * frequency * _shape.Length), _shape.Length - 1);
}
