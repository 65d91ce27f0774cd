using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Design;

/// <summary>One path's latency in seconds, and its estimated in-band error relative to its own energy.</summary>
internal readonly record struct PathQuality(double Latency, double ErrorDb);

/// <summary>Identified paths. They start <paramref name="Offset"/> samples into the recording, which is 0 unless that is more than a pause early.</summary>
internal sealed record Identified(Responses Paths, PathQuality[] Quality, int Offset, double Low, double High);

/// <summary>
/// Measures paths with exponential sweeps (Farina, 2000), played through each loudspeaker in turn. A sweep's harmonics come
/// out before the linear response, where they are cut away, so a loudspeaker's distortion does not enter the estimate.
/// </summary>
internal static class PathIdentifier
{
    /// <summary>A channel for each loudspeaker. Each sweep is followed by a pause, and the last by two.</summary>
    public static SampleBlock Sweeps(
        int loudspeakers,
        double sampleRate,
        double low,
        double high,
        double seconds,
        double pause,
        double peak
    )
    {
        int length = (int)(seconds * sampleRate),
            slot = length + (int)(pause * sampleRate);
        var sweeps = new SampleBlock(loudspeakers, (loudspeakers * slot) + slot - length);
        double growth = Math.Log(high / low),
            fadeIn = Math.Min(0.02 * length, sampleRate / low),
            fadeOut = 0.002 * length;
        Span<double> first = sweeps[0][..length];
        for (int n = 0; n < length; n++)
        {
            double fade = double.SinPi(Math.Min(1, Math.Min((n + 1) / fadeIn, (length - n) / fadeOut)) / 2);
            first[n] =
                peak * fade * fade * double.SinPi(2 * low * seconds / growth * (Math.Exp(growth * n / length) - 1));
        }

        for (int l = 1; l < loudspeakers; l++)
        {
            first.CopyTo(sweeps[l][(l * slot)..]);
        }

        return sweeps;
    }

    /// <summary>Finds the sweep, and the samples from one loudspeaker's to the next, in what was played.</summary>
    public static (double[] Sweep, int Slot) Analyse(SampleBlock excitation)
    {
        int length = excitation[0].LastIndexOfAnyExcept(0.0) + 1;
        double[] sweep = excitation[0][..length].ToArray();
        int slot =
            excitation.Channels > 1
                ? excitation[1].LastIndexOfAnyExcept(0.0) + 1 - length
                : (excitation.Count + length) / 2;
        bool regular =
            length > 0
            && slot >= length + 64
            && (long)slot * excitation.Channels <= excitation.Count
            && Enumerable
                .Range(0, excitation.Channels)
                .All(l =>
                    excitation[l].Slice(l * slot, length).SequenceEqual(sweep)
                    && TensorPrimitives.SumOfSquares<double>(excitation[l])
                        <= 1.000001 * TensorPrimitives.SumOfSquares<double>(sweep)
                );
        return regular
            ? (sweep, slot)
            : throw Require.Bad(
                $"This is not an excitation of 'quietfield identify sweep': that has the same sweep on each channel in turn, with a pause after it."
            );
    }

    /// <summary>Estimates the paths. Without a number of taps, they end where the response sinks into the noise.</summary>
    public static Identified Estimate(
        double[] sweep,
        int slot,
        int loudspeakers,
        SampleBlock recording,
        double sampleRate,
        int? taps,
        CancellationToken cancellation
    )
    {
        int pause = slot - sweep.Length,
            spare = recording.Count - (loudspeakers * slot);
        if (spare < 0)
        {
            throw Require.Bad(
                $"The recording lasts {recording.Count / sampleRate:0.00} s, but the sweeps and their pauses take {loudspeakers * slot / sampleRate:0.00} s. Record until the excitation ends."
            );
        }

        Require.Within(taps ?? 1, 1, pause, "The number of taps, which must fit in the pause,");
        var (responses, low, high) = Deconvolve(sweep, recording, cancellation);
        int offset = FindOffset(responses, slot, pause, loudspeakers, spare);
        var whole = Responses.Of(recording.Channels, loudspeakers, (m, l) =>
            responses[m].Slice(offset + (l * slot), pause).ToArray()
        );

        // The end of each pause shows the noise, and any reverberation that the pause was too short for.
        double[] noise =
        [
            .. Enumerable
                .Range(0, whole.Count)
                .Select(entry => TensorPrimitives.SumOfSquares<double>(whole[entry][^(pause / 5)..]) / (pause / 5)),
        ];
        int length = taps ?? Enumerable.Range(0, whole.Count).Max(entry => UsefulLength(whole[entry], noise[entry]));
        var paths = Responses.Of(whole.Outputs, loudspeakers, (m, l) => whole[m, l][..length].ToArray());
        PathQuality[] quality =
        [
            .. Enumerable
                .Range(0, whole.Count)
                .Select(entry =>
                {
                    double kept = TensorPrimitives.SumOfSquares<double>(paths[entry]),
                        lost = TensorPrimitives.SumOfSquares<double>(whole[entry]) - kept;
                    double error = (noise[entry] * length) + Math.Max(0, lost - (noise[entry] * (pause - length)));
                    return new PathQuality(
                        (whole.Arrival(entry / loudspeakers, entry % loudspeakers) ?? 0) / sampleRate,
                        Math.Min(0, Decibels.Ratio(error, kept) ?? 0)
                    );
                }),
        ];
        return new(paths, quality, offset, low * sampleRate, high * sampleRate);
    }

    /// <summary>Divides by the sweep's spectrum, held up outside its band. Also returns that band, in cycles per sample.</summary>
    private static (SampleBlock Responses, double Low, double High) Deconvolve(
        double[] sweep,
        SampleBlock recording,
        CancellationToken cancellation
    )
    {
        Require.Memory(
            8.0 * ((12.0 * (recording.Count + sweep.Length)) + (2.0 * recording.Count * recording.Channels)),
            "This recording"
        );
        var arena = new Arena();
        var fft = RealFft.AtLeast(recording.Count + sweep.Length);
        Spectra inverse = new(arena, fft.Bins, 1, 1),
            heard = new(arena, fft.Bins, 1, 1);
        fft.Forward(sweep, inverse, 0);

        // The bins are in bit-reversed order, so the first few thousand are an even sample of all frequencies.
        var probes = Enumerable
            .Range(0, Math.Min(fft.Bins, 1 << 16))
            .Select(bin => (Frequency: Math.Abs(fft.Frequency(bin)), Power: inverse[bin, 0, 0].Power()))
            .ToArray();
        double strongest = probes.Max(probe => probe.Power);
        double[] strong = [.. probes.Select(probe => probe.Power).Where(power => power > 3e-5 * strongest).Order()];
        double floor = 0.1 * strong[strong.Length / 2];
        for (int bin = 0; bin < fft.Bins; bin++)
        {
            inverse[bin, 0, 0] = Complex.Conjugate(inverse[bin, 0, 0]) / Math.Max(inverse[bin, 0, 0].Power(), floor);
        }

        var responses = new SampleBlock(recording.Channels, recording.Count);
        for (int m = 0; m < recording.Channels; m++)
        {
            cancellation.ThrowIfCancellationRequested();
            fft.Forward(recording[m], heard, 0);
            heard.SetProduct(heard, inverse);
            fft.Inverse(heard, 0)[..recording.Count].CopyTo(responses[m]);
        }

        GC.KeepAlive(arena);
        GC.KeepAlive(fft);
        double[] band = [.. probes.Where(probe => probe.Power >= floor).Select(probe => probe.Frequency)];
        return (responses, band.Min(), band.Max());
    }

    /// <summary>Where the paths start: at 0 if they then fit in the pauses, or else just before the first sound, for a recorder that was started early.</summary>
    private static int FindOffset(SampleBlock responses, int slot, int pause, int loudspeakers, int spare)
    {
        double[] energy = new double[spare + pause];
        for (int entry = 0; entry < responses.Channels * loudspeakers; entry++)
        {
            Span<double> taps = responses[entry / loudspeakers].Slice(entry % loudspeakers * slot, energy.Length);
            TensorPrimitives.MultiplyAdd<double>(taps, taps, energy, energy);
        }

        int peak = TensorPrimitives.IndexOfMax<double>(energy);
        int first = Array.FindIndex(energy, Math.Max(0, peak - (pause / 2)), value => value >= 0.05 * energy[peak]);
        return first < pause / 2 ? 0 : Math.Min(spare, first - (pause / 50));
    }

    /// <summary>The length that leaves the least error: each further tap adds noise, and takes away the response that would be lost.</summary>
    private static int UsefulLength(ReadOnlySpan<double> taps, double noise)
    {
        double threshold = (2 * noise) + (1e-7 * TensorPrimitives.SumOfSquares(taps) / taps.Length),
            gain = 0,
            best = 0;
        int length = 1;
        for (int n = 0; n < taps.Length; n++)
        {
            gain += (taps[n] * taps[n]) - threshold;
            (best, length) = gain > best ? (gain, n + 1) : (best, length);
        }

        return length;
    }
}
