using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>
/// The smoothed energy spectrum |X(f)|² of one channel of an excitation, and the band that it excites.
/// </summary>
internal sealed class PowerSpectrum
{
    /// <summary>Frequencies with less than this share of the strongest play no part in the typical level.</summary>
    private const double StrongShare = 3e-5;

    /// <summary>The band reaches as far as there is this share of the typical level.</summary>
    private const double BandShare = 0.1;

    /// <summary>Steadiness is judged on this many successive parts of the sound.</summary>
    private const int Parts = 4;

    /// <summary>
    /// A steady signal's parts each cover at least this much of the band. A sweep's first covers a quarter.
    /// </summary>
    private const double SteadyCover = 0.4;

    /// <summary>How many bins the start of a sweep leaks across.</summary>
    private const int LeakageBins = 12;

    /// <summary>The share of the excited frequencies that may be strays.</summary>
    private const double StrayShare = 0.02;

    private readonly double[] _powers;

    public PowerSpectrum(ReadOnlySpan<double> signal, OrderedFft fourier)
    {
        var frames = new Frames(fourier);
        List<int> starts = [];
        foreach (int start in frames.Starts(signal.Length))
        {
            if (Frames.Part(signal, start, fourier.Size).ContainsAnyExcept(0.0))
            {
                starts.Add(start);
            }
        }

        double[][] parts = [.. Enumerable.Range(0, Parts).Select(_ => new double[fourier.Bins])];
        foreach (var (index, start) in starts.Index())
        {
            Complex[] bins = frames.Spectrum(signal, start);
            double[] part = parts[index * Parts / starts.Count];
            for (int bin = 0; bin < bins.Length; bin++)
            {
                part[bin] += bins[bin].Power();
            }
        }

        _powers = [.. Enumerable.Range(0, fourier.Bins).Select(bin => parts.Sum(part => part[bin]))];
        double strongest = _powers.Max();
        double[] strong = [.. _powers.Where(power => power > StrongShare * strongest).Order()];
        Typical = strong[strong.Length / 2];
        int[] band = [.. Enumerable.Range(0, fourier.Bins).Where(bin => _powers[bin] >= BandShare * Typical)];

        // A sweep is so strong at its low end that even what leaks below that would pass.
        bool IsOwn(int bin) => _powers[bin] >= BandShare * _powers.Skip(bin).Take(LeakageBins).Max();
        Low = fourier.Frequency(band.Where(IsOwn).DefaultIfEmpty(band[0]).First());

        // A stray tone above the rest does not widen the band.
        int top = (int)((1 - StrayShare) * (band.Length - 1));
        while (top + 1 < band.Length && band[top + 1] - band[top] <= LeakageBins)
        {
            top++;
        }

        High = fourier.Frequency(band[top]);
        IsSteady = parts.All(part => band.Average(bin => Math.Min(1, Parts * part[bin] / _powers[bin])) > SteadyCover);
    }

    /// <summary>The median level of the frequencies that are excited.</summary>
    public double Typical { get; }

    /// <summary>The band's lower edge, in cycles per sample.</summary>
    public double Low { get; }

    public double High { get; }

    public bool IsSteady { get; }

    /// <summary>The level at a frequency in cycles per sample.</summary>
    public double At(double frequency)
    {
        double place = Math.Clamp((2 * frequency * _powers.Length) - 0.5, 0, _powers.Length - 1);
        int below = Math.Min((int)place, _powers.Length - 2);
        return double.Lerp(_powers[below], _powers[below + 1], place - below);
    }

    /// <summary>One over the level within the band, falling smoothly to 0 outside it.</summary>
    public double Whitening(double frequency)
    {
        double power = At(frequency);
        double edge = Math.Max(power, BandShare * Typical);
        return power / edge / edge;
    }
}

/// <summary>Spectra of frames that overlap by half, under a window whose squares add up to 1.</summary>
internal sealed class Frames(OrderedFft fourier)
{
    private readonly double[] _frame = new double[fourier.Size];
    private readonly double[] _window =
    [
        .. Enumerable.Range(0, fourier.Size).Select(n => double.SinPi((n + 0.5) / fourier.Size)),
    ];

    /// <summary>Those of some samples that lie within a signal.</summary>
    public static ReadOnlySpan<double> Part(ReadOnlySpan<double> signal, int start, int length) =>
        signal[Math.Clamp(start, 0, signal.Length)..Math.Clamp(start + length, 0, signal.Length)];

    /// <summary>Copies a stretch of a signal, with zeros for what lies outside it.</summary>
    public static void Copy(ReadOnlySpan<double> signal, int start, Span<double> target)
    {
        target.Clear();
        Part(signal, start, target.Length).CopyTo(target[Math.Clamp(-start, 0, target.Length)..]);
    }

    /// <summary>The frames that together give every sample its full weight.</summary>
    public IEnumerable<int> Starts(int length)
    {
        for (int start = -fourier.Bins; start < length; start += fourier.Bins)
        {
            yield return start;
        }
    }

    public Complex[] Spectrum(ReadOnlySpan<double> signal, int start)
    {
        Copy(signal, start, _frame);
        System.Numerics.Tensors.TensorPrimitives.Multiply(_frame, _window, _frame);
        return fourier.Forward(_frame);
    }
}
