using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>Finds an excitation in a recording, wherever the recorder started.</summary>
internal static class CoarseLag
{
    /// <summary>
    /// The energy is summed over three cells of this length, which drift does not smear a response beyond.
    /// </summary>
    private const double CellSeconds = 0.025;

    /// <summary>
    /// Lags this close to the best are as good, as where a loudspeaker is dead and all play one sweep.
    /// </summary>
    private const double TieShare = 0.98;

    /// <summary>The length of the filter that flattens the excitation's spectrum.</summary>
    private const double WhiteningSeconds = 0.1;

    /// <summary>The lag, in samples, at which some channels hold the most of the excitation.</summary>
    public static int Find(Excitation excitation, Capture capture, int[] channels, CancellationToken cancellation)
    {
        double[] energy = Correlate(excitation, capture, channels, cancellation, out int delay);
        int cell = (int)
            Math.Max(1, Math.Min(CellSeconds * excitation.SampleRate, (excitation.Period ?? energy.Length) / 4));
        cell = 1 << BitOperations.Log2((uint)Math.Min(cell, energy.Length / 4));
        double[] cells = [.. energy.Chunk(cell).Select(part => TensorPrimitives.Sum<double>(part))];
        double[] sums =
        [
            .. cells.Select((own, i) => own + cells[(i + 1) % cells.Length] + cells[(i + 2) % cells.Length]),
        ];
        double background = MathNet.Numerics.Statistics.Statistics.Median(sums);
        double least = background + (TieShare * (sums.Max() - background));

        // The correlation is circular, and of the lags that a place stands for, that with more overlap is meant.
        int Overlap(int lag) => Math.Min(capture.Count, excitation.Count + lag) - Math.Max(0, lag);
        int Peak(int first)
        {
            int place = Enumerable.Range(first * cell, 3 * cell).MaxBy(i => energy[i % energy.Length]);
            int lag = (place + energy.Length - delay) % energy.Length;
            return Overlap(lag) >= Overlap(lag - energy.Length) ? lag : lag - energy.Length;
        }

        int[] lags = [.. Enumerable.Range(0, sums.Length).Where(i => sums[i] >= least).Select(Peak)];
        return lags.MinBy(Math.Abs);
    }

    /// <summary>The squares of the whitened correlations, summed over the paths, and late by some samples.</summary>
    private static double[] Correlate(
        Excitation excitation,
        Capture capture,
        int[] channels,
        CancellationToken cancellation,
        out int delay
    )
    {
        double[] whitener = Whitener(excitation);
        delay = whitener.Length / 2;
        var arena = new Arena();
        var fft = RealFft.AtLeast(Math.Max(excitation.Count, capture.Count) + whitener.Length);
        Spectra New() => new(arena, fft.Bins, 1, 1);
        Spectra played = New();
        Spectra product = New();
        Spectra[] heard = [.. channels.Select(_ => New())];
        fft.Forward(whitener, played, 0);
        foreach (var (spectrum, channel) in heard.Zip(channels))
        {
            fft.Forward(capture[channel], product, 0);
            spectrum.SetProduct(product, played);
            double power = spectrum.Dot(spectrum);
            spectrum.SetSum(power > 0 ? 1 / Math.Sqrt(power) : 0, spectrum, 0, spectrum);
        }

        double[] energy = new double[fft.Size];
        for (int l = 0; l < excitation.Channels; l++)
        {
            cancellation.ThrowIfCancellationRequested();
            fft.Forward(excitation.Samples[l], played, 0);
            foreach (Spectra spectrum in heard)
            {
                product.SetProduct(played, spectrum, Adjoint.First);
                Span<double> correlation = fft.Inverse(product, 0);
                TensorPrimitives.MultiplyAdd<double>(correlation, correlation, energy, energy);
            }
        }

        GC.KeepAlive(arena);
        GC.KeepAlive(fft);
        return energy;
    }

    private static double[] Whitener(Excitation excitation)
    {
        var fourier = new OrderedFft(Math.Min(WhiteningSeconds * excitation.SampleRate, excitation.Count / 4));
        var bins = new Complex[fourier.Bins];
        for (int bin = 0; bin < bins.Length; bin++)
        {
            double frequency = fourier.Frequency(bin);
            double gain = excitation.Spectra.Sum(spectrum => spectrum.Typical * spectrum.Whitening(frequency));
            bins[bin] = Complex.FromPolarCoordinates(gain, -Math.PI * frequency * fourier.Size);
        }

        return [.. fourier.Inverse(bins).Select((tap, n) => tap * Math.Pow(double.SinPi((double)n / fourier.Size), 2))];
    }
}
