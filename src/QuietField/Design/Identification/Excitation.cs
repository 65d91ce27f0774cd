using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Design;

/// <summary>What was played, or what reference microphones heard: any signal, with a channel for each input.</summary>
internal sealed class Excitation
{
    /// <summary>Shorter than this, there is no spectrum to speak of.</summary>
    private const int FewestSamples = 256;

    /// <summary>Spectra are taken over about this long, which resolves the edge of a band at 20 Hz.</summary>
    private const double SpectrumSeconds = 0.25;

    /// <summary>
    /// A response may take up this share of the time that each channel has. More leaves no check on it.
    /// </summary>
    private const double ResponseShare = 0.25;

    /// <summary>An MLS has nothing at 0 Hz, so only the taps that are known to be 0 fix a response's mean.</summary>
    private const double PeriodShare = 0.9;

    /// <summary>
    /// How alike a signal must be to its later self to count as periodic. Played files repeat exactly.
    /// </summary>
    private const double PeriodicLikeness = 0.9999;

    /// <summary>The samples in which a period is looked for: two periods of the longest MLS in common use.</summary>
    private const int PeriodSearch = (1 << 19) + (1 << 16);

    /// <summary>Analyses some samples, and takes any offset out of those that run throughout.</summary>
    public Excitation(SampleBlock samples, double sampleRate)
    {
        if (samples.Count < FewestSamples)
        {
            throw Require.Bad($"The excitation has {samples.Count} samples, and at least {FewestSamples} are needed.");
        }

        Samples = samples;
        SampleRate = sampleRate;
        Activity = new(samples, sampleRate);
        RequireSeparable();
        bool throughout = Enumerable.Range(0, Channels).All(Activity.SoundsAtBothEnds);
        Period = FindPeriod();

        // A periodic signal's lines must not be resolved, since a response no longer than its period cannot see them.
        double longest = Math.Min(SpectrumSeconds * sampleRate, Math.Min(Period ?? Count, Count / 4) / 2);
        var fourier = new OrderedFft(longest);
        Spectra = [.. Enumerable.Range(0, Channels).Select(l => new PowerSpectrum(samples[l], fourier))];
        IsSteady = Spectra.All(spectrum => spectrum.IsSteady);
        IsRunning = IsSteady && throughout;
        for (int l = 0; IsRunning && l < Channels; l++)
        {
            TensorPrimitives.Subtract(samples[l], TensorPrimitives.Average<double>(samples[l]), samples[l]);
            Spectra[l] = new(samples[l], fourier);
        }
    }

    public SampleBlock Samples { get; }

    public double SampleRate { get; }

    public int Channels => Samples.Channels;

    public int Count => Samples.Count;

    public Activity Activity { get; }

    public PowerSpectrum[] Spectra { get; }

    /// <summary>The samples after which it repeats itself, as an MLS does; null if it does not.</summary>
    public int? Period { get; }

    /// <summary>Whether each channel has its whole band all the time that it sounds, unlike a sweep.</summary>
    public bool IsSteady { get; }

    /// <summary>Whether it is steady from end to end, so that it may have sounded before and after the file.</summary>
    public bool IsRunning { get; }

    /// <summary>The silence at its end, in samples.</summary>
    public int Rest => Count - Activity.End;

    /// <summary>The longest response that is looked for unasked.</summary>
    public int UsualTaps =>
        (int)
            Math.Clamp(
                Math.Min(Math.Max(ResponseShare * Count / Channels, Rest / 2), PeriodShare * Period ?? Count),
                1,
                MostTaps
            );

    /// <summary>The longest response that could be told at all.</summary>
    public int MostTaps => Math.Clamp(Math.Min(Period ?? Count, Count / Channels), 1, Limits.PathTaps);

    /// <summary>The edges of all the channels' bands together, in cycles per sample.</summary>
    public (double Low, double High) Band => (Spectra.Min(one => one.Low), Spectra.Max(one => one.High));

    private void RequireSeparable()
    {
        Dictionary<(double, int), int> seen = [];
        for (int l = 0; l < Channels; l++)
        {
            Span<double> channel = Samples[l];
            if (!channel.ContainsAnyExcept(channel[0]))
            {
                throw Require.Bad($"Channel {l + 1} of the excitation is silent. Give only the channels that sounded.");
            }

            var mark = (TensorPrimitives.SumOfSquares<double>(channel), TensorPrimitives.IndexOfMax<double>(channel));
            if (seen.TryGetValue(mark, out int twin) && channel.SequenceEqual(Samples[twin]))
            {
                throw new ArgumentException(
                    $"Channels {twin + 1} and {l + 1} of the excitation are the same, so their paths cannot be told "
                        + "apart. Give one of them, or play them in turn."
                );
            }

            seen[mark] = l;
        }
    }

    /// <summary>The first lag at which the first channel's first stretch of sound matches itself.</summary>
    private int? FindPeriod()
    {
        var (start, length) = Activity.FirstStretch(0);
        double[] signal = Samples[0].Slice(start, Math.Min(length, PeriodSearch)).ToArray();
        var fourier = new OrderedFft(1.6 * signal.Length);
        double[] products = fourier.Inverse([.. fourier.Forward(signal).Select(bin => (Complex)bin.Power())]);
        double head = products[0];
        double tail = products[0];
        bool parted = false;

        // Two periods are enough, less the ends that were trimmed.
        for (int lag = 1; lag < 0.6 * signal.Length; lag++)
        {
            head -= signal[^lag] * signal[^lag];
            tail -= signal[lag - 1] * signal[lag - 1];
            double likeness = products[lag] / Math.Sqrt(head * tail);
            parted |= likeness < 0.5;
            if (parted && likeness > PeriodicLikeness)
            {
                return lag;
            }
        }

        return null;
    }
}
