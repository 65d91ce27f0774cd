using System.Numerics;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>Finds the <see cref="LoopChange"/> that turns some paths into others, in the noise's band.</summary>
internal sealed class PathAlignment
{
    /// <summary>
    /// Paths are the same if they differ by less than this share of their energy. That leaves room for a quick
    /// measurement's noise, and tracking takes up the rest.
    /// </summary>
    private const double LargestMisfit = 0.25;

    private readonly OrderedFft _fourier;
    private readonly double[] _weights;
    private readonly int _taps;
    private readonly Complex[][] _spectra;

    /// <summary>Each loudspeaker's, over all its paths.</summary>
    private readonly double[] _energies;

    public PathAlignment(Responses paths, NoiseSpectrum noise)
    {
        _taps = paths.Taps;
        _fourier = new(2 * _taps);
        _weights =
        [
            .. Enumerable.Range(0, _fourier.Bins).Select(bin => Math.Sqrt(noise.Shape(_fourier.Frequency(bin)))),
        ];
        _spectra = Spectra(paths);
        _energies = new double[paths.Inputs];
        for (int entry = 0; entry < paths.Count; entry++)
        {
            _energies[entry % paths.Inputs] += Energy(_spectra[entry]);
        }
    }

    /// <summary>The change that gives some other paths; null if none does.</summary>
    /// <param name="other">The others.</param>
    /// <param name="keepsGains">Whether only a delay is allowed.</param>
    public LoopChange? To(Responses other, bool keepsGains = false)
    {
        Complex[][] spectra = Spectra(other);
        Complex[][] crosses = [.. _energies.Select(_ => new Complex[_fourier.Bins])];
        for (int entry = 0; entry < spectra.Length; entry++)
        {
            DelaySearch.AddCross(crosses[entry % crosses.Length], spectra[entry], _spectra[entry]);
        }

        double delay = DelaySearch.Best(crosses, _taps - 1);
        double[] overlaps = [.. crosses.Select(cross => DelaySearch.Correlation(cross, delay))];
        double[] gains = [.. overlaps.Zip(_energies, (overlap, own) => own > 0 && !keepsGains ? overlap / own : 1)];
        double whole = spectra.Sum(Energy);
        double explained = gains.Select((gain, l) => gain * ((2 * overlaps[l]) - (gain * _energies[l]))).Sum();
        return whole - explained < LargestMisfit * whole ? new(gains, delay) : null;
    }

    private static double Energy(Complex[] spectrum)
    {
        double sum = 0;
        foreach (Complex bin in spectrum)
        {
            sum += bin.Power();
        }

        return sum / spectrum.Length;
    }

    private Complex[][] Spectra(Responses paths)
    {
        Complex[] Weighted(int entry)
        {
            Complex[] bins = _fourier.Forward(paths[entry][..Math.Min(_taps, paths.Taps)]);
            for (int bin = 0; bin < bins.Length; bin++)
            {
                bins[bin] *= _weights[bin];
            }

            return bins;
        }

        return [.. Enumerable.Range(0, paths.Count).Select(Weighted)];
    }
}
