using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Design;

/// <summary>What is known of one path.</summary>
/// <param name="Latency">The time of its first strong peak, in seconds.</param>
/// <param name="ErrorDb">Its estimated error in the band, relative to its energy there.</param>
/// <param name="UnexplainedDb">
/// The part of that which is sound that the paths do not predict, beyond the background.
/// </param>
/// <param name="WorstTime">When there is most of that sound, in seconds of the recording.</param>
/// <param name="Coherence">
/// The predicted share of the microphone's power, at even steps from 0 to half the rate.
/// </param>
internal sealed record PathQuality(
    double Latency,
    double ErrorDb,
    double UnexplainedDb,
    double WorstTime,
    double[] Coherence
);

/// <summary>
/// Estimates the errors of the paths to one microphone, up to a highest frequency in cycles per sample.
/// </summary>
internal sealed class PathJudge(Excitation excitation, PathFit fit, MicrophoneFit microphone, double highest)
{
    /// <summary>The time before 0 in which a start that was cut is looked for. Harmonics come earlier.</summary>
    private const double OnsetSeconds = 0.02;

    /// <summary>A start is cut if it has this share of a path's energy, and so many times the noise.</summary>
    private const double CutShare = 1e-3;
    private const double CutOverNoise = 8;

    /// <summary>
    /// The most that a path's energy may be reported to exceed its error: the precision of a WAV file.
    /// </summary>
    private const double LeastShare = 1e-14;

    /// <summary>A tail that holds this share of a path's energy is not worth its taps, however clean it is.</summary>
    private const double IdleShare = 1e-7;

    /// <summary>
    /// A tap is worth keeping where it has this many times the noise: then it holds more response than noise.
    /// </summary>
    private const double WorthOverNoise = 2;

    // A band's soft edges take this share of it. The lower one takes no more than an octave, or so many hertz.
    private const double EdgeShare = 0.1;
    private const double LeastEdgeHertz = 20;

    private readonly OrderedFft _fourier = new(fit.Taps);

    /// <summary>The length that leaves the least error: each tap adds noise, and saves what would be lost.</summary>
    public int UsefulLength(int input)
    {
        // Outside the band a response is mostly amplified noise, which says nothing of where it ends.
        var fourier = new OrderedFft(2 * fit.Taps);
        double[] taps = InBand(input, microphone.Path(input), fourier);
        double noise = MeanSquare(InBand(input, microphone.Later(input)[(fit.Taps / 2)..], fourier));
        double price = (WorthOverNoise * noise) + (IdleShare * MeanSquare(taps));
        double gain = 0;
        double best = 0;
        int length = 1;
        for (int n = 0; n < taps.Length; n++)
        {
            gain += (taps[n] * taps[n]) - price;
            if (gain > best)
            {
                best = gain;
                length = n + 1;
            }
        }

        return length;
    }

    /// <summary>Whether some path has sound just before time 0.</summary>
    public bool StartsTooLate() =>
        Enumerable
            .Range(0, excitation.Channels)
            .Any(input => Cut(input) > CutShare * Energy(input, microphone.Path(input)));

    /// <summary>For each input, the share of a path of some length that the usable samples cannot tell.</summary>
    public double[] Blindness(int length, CancellationToken cancellation)
    {
        var (made, missed) = microphone.Rehearse(new(fit, microphone.Track.Usable, cancellation), length);
        double Share(int input) =>
            Energy(input, microphone.Of(missed, input)[..length]) / Energy(input, microphone.Of(made, input));
        return [.. Enumerable.Range(0, excitation.Channels).Select(Share)];
    }

    /// <summary>Judges the paths as cut to a length.</summary>
    /// <param name="length">The taps that are kept.</param>
    /// <param name="blindness">
    /// What <see cref="Blindness"/> gives, for any microphone with the same usable samples.
    /// </param>
    /// <param name="clock">The recorder's clock.</param>
    /// <param name="origin">The time in the recording at which the paths start.</param>
    /// <param name="mayBeNoisy">Whether the excitation may hold noise that the microphone did not hear.</param>
    /// <param name="cancellation">Stops the work.</param>
    public PathQuality[] Judge(
        int length,
        double[] blindness,
        Clock clock,
        double origin,
        bool mayBeNoisy,
        CancellationToken cancellation
    )
    {
        var solver = new PathFit.Solver(fit, microphone.Track.Usable, cancellation);
        double[] disagreement = microphone.Disagreement(solver, excitation.Activity);
        var prediction = new Prediction(excitation, microphone, length, highest);
        var qualities = new PathQuality[excitation.Channels];
        for (int input = 0; input < qualities.Length; input++)
        {
            double[] path = microphone.Path(input)[..length].ToArray();
            double[] coherence = prediction.Coherence(input);
            double energy = Energy(input, path);
            double noise = Math.Max(Noise(input, length), Energy(input, microphone.Of(disagreement, input)[..length]));

            // A drift that is wrong by its doubt shifts each frequency by the time at which it last sounded, at most.
            double shift = (clock.Doubt ?? 0) * excitation.Activity.EndOf(input);
            double timing = Energy(input, path, frequency => Math.Pow(2 * Math.PI * frequency * shift, 2));

            // Noise in a reference shrinks the path by up to the share that is not coherent.
            double Shrinkage(double frequency) => Math.Pow(1 - coherence[(int)(2 * frequency * coherence.Length)], 2);
            double bias = mayBeNoisy ? Energy(input, path, Shrinkage) : 0;
            double excess = prediction.Excess(input);
            double share =
                ((noise + Lost(input, length) + Cut(input) + timing + bias) / energy) + blindness[input] + excess;
            qualities[input] = new(
                (Responses.Of(1, 1, (_, _) => path).Arrival(0, 0) ?? 0) / excitation.SampleRate,
                Level(share),
                Level(excess),
                clock.Place(origin + prediction.Worst(input)) / excitation.SampleRate,
                coherence
            );
        }

        return qualities;
    }

    /// <summary>
    /// A response without what lies outside an input's band. The edges are soft, so that they ring little.
    /// </summary>
    private double[] InBand(int input, ReadOnlySpan<double> taps, OrderedFft fourier)
    {
        double low = excitation.Spectra[input].Low;
        double high = Math.Min(excitation.Spectra[input].High, highest);
        double width = EdgeShare * (high - low);
        double lowWidth = Math.Min(width, Math.Max(low, LeastEdgeHertz / excitation.SampleRate));
        Complex[] bins = fourier.Forward(taps);
        for (int bin = 0; bin < bins.Length; bin++)
        {
            double frequency = fourier.Frequency(bin);
            double way = Math.Min((frequency - low) / lowWidth, (high - frequency) / width);
            bins[bin] *= width > 0 ? Math.Pow(double.SinPi(Math.Clamp(way, 0, 1) / 2), 2) : 1;
        }

        return fourier.Inverse(bins)[..taps.Length];
    }

    private static double MeanSquare(ReadOnlySpan<double> taps) => TensorPrimitives.SumOfSquares(taps) / taps.Length;

    /// <summary>A share in decibels, and 0 where the error is as large as the path or there is no path.</summary>
    private static double Level(double share) => share < 1 ? 10 * Math.Log10(Math.Max(share, LeastShare)) : 0;

    /// <summary>
    /// The noise in the taps that are kept, from as many taps just after the fit's, or from all of those.
    /// </summary>
    private double Noise(int input, int length)
    {
        ReadOnlySpan<double> later = microphone.Later(input);
        return Math.Max(Energy(input, later[..length]), Energy(input, later) * length / later.Length);
    }

    private double NoisePerTap(int input)
    {
        ReadOnlySpan<double> far = microphone.Later(input)[(fit.Taps / 2)..];
        return Energy(input, far) / far.Length;
    }

    /// <summary>The energy of the response after the taps that are kept.</summary>
    private double Lost(int input, int length)
    {
        double after = Energy(input, microphone.Path(input)[length..]) + Energy(input, microphone.Later(input));
        return Math.Max(0, after - (NoisePerTap(input) * ((2 * fit.Taps) - length)));
    }

    /// <summary>The energy of the response just before time 0, if it stands clear of what comes before that.</summary>
    private double Cut(int input)
    {
        int taps = (int)Math.Min(OnsetSeconds * excitation.SampleRate, fit.Taps / 2);
        double onset = Energy(input, microphone.Earlier(input)[^taps..]);
        double noise = Math.Max(
            NoisePerTap(input),
            Energy(input, microphone.Earlier(input)[..^taps]) / (fit.Taps - taps)
        );
        return onset > CutOverNoise * noise * taps ? onset : 0;
    }

    /// <summary>A response's energy in an input's band, with any weight on each frequency.</summary>
    private double Energy(int input, ReadOnlySpan<double> taps, Func<double, double>? weight = null)
    {
        PowerSpectrum band = excitation.Spectra[input];
        Complex[] bins = _fourier.Forward(taps);
        double sum = 0;
        for (int bin = 0; bin < bins.Length; bin++)
        {
            double frequency = _fourier.Frequency(bin);
            if (frequency >= band.Low && frequency <= Math.Min(band.High, highest))
            {
                sum += bins[bin].Power() * (weight?.Invoke(frequency) ?? 1);
            }
        }

        return sum / bins.Length;
    }
}
