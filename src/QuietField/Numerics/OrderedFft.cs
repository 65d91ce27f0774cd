using System.Collections.Concurrent;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>
/// A <see cref="RealFft"/> for set-up work, with its bins in arrays and in order of rising frequency. As there, no bin
/// lies at 0 Hz, and what wraps around in time changes sign.
/// </summary>
internal sealed class OrderedFft
{
    /// <summary>
    /// For each size, the place of each of the transform's bins; its complement where that is conjugated.
    /// </summary>
    private static readonly ConcurrentDictionary<int, int[]> Places = [];

    private readonly Arena _arena = new();
    private readonly RealFft _fft;
    private readonly Spectra _spectrum;
    private readonly int[] _places;

    /// <summary>A transform of at least this many samples.</summary>
    public OrderedFft(double samples)
    {
        _fft = RealFft.AtLeast(samples);
        _spectrum = new(_arena, Bins, 1, 1);
        _places = Places.GetOrAdd(Size, _ => [.. Enumerable.Range(0, Bins).Select(Place)]);
    }

    public int Size => _fft.Size;

    public int Bins => _fft.Bins;

    /// <summary>In cycles per sample.</summary>
    public double Frequency(int bin) => (bin + 0.5) / Size;

    /// <summary>The spectrum of some samples, padded with zeros.</summary>
    [MethodImpl(Compile.Kernel)]
    public Complex[] Forward(ReadOnlySpan<double> samples)
    {
        _fft.Forward(samples, _spectrum, 0);
        var bins = new Complex[Bins];
        for (int bin = 0; bin < bins.Length; bin++)
        {
            int place = _places[bin];
            Complex value = _spectrum[bin, 0, 0];
            int index = place < 0 ? ~place : place;
            bins[index] = place < 0 ? Complex.Conjugate(value) : value;
        }

        GC.KeepAlive(this);
        return bins;
    }

    /// <summary>The samples of a spectrum. Bins beyond those given are 0.</summary>
    [MethodImpl(Compile.Kernel)]
    public double[] Inverse(ReadOnlySpan<Complex> bins)
    {
        Spectra spectrum = _spectrum;
        for (int bin = 0; bin < _places.Length; bin++)
        {
            int place = _places[bin];
            int index = place < 0 ? ~place : place;
            Complex value = index < bins.Length ? bins[index] : 0;
            spectrum[bin, 0, 0] = place < 0 ? Complex.Conjugate(value) : value;
        }

        double[] samples = _fft.Inverse(spectrum, 0).ToArray();
        GC.KeepAlive(this);
        return samples;
    }

    private int Place(int bin)
    {
        double frequency = _fft.Frequency(bin);
        int place = (int)(Math.Abs(frequency) * Size);
        return frequency < 0 ? ~place : place;
    }
}
