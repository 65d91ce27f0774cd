using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// Each listener's levels over a run's scored window. The flat level is exact. Welch's method, with a Hann window,
/// says how it divides among the third octaves, and what the A-weighting leaves of it.
/// </summary>
internal sealed class ListenerMeter
{
    /// <summary>Frames this long have bins of 2 Hz or less, which resolve the lowest third octave.</summary>
    private const double FrameSeconds = 0.5;

    private readonly int _listeners;
    private readonly double _rate;
    private readonly OrderedFft _fft;
    private readonly double[] _window;
    private readonly double[] _frame;

    // Each of these has the listeners without control, and then with it.
    private readonly double[][] _latest;
    private readonly double[][] _spectra;
    private readonly double[] _energies;
    private int _filled;
    private long _samples;

    public ListenerMeter(BroadbandPlan plan, int listeners)
    {
        _listeners = listeners;
        _rate = plan.SampleRate;
        double scored = plan.Samples - plan.ScoredFrom;
        int length = 2 * (int)(Math.Min(FrameSeconds * _rate, scored / 2) / 2);
        _fft = new(length);
        _window = [.. Enumerable.Range(0, length).Select(n => Math.Pow(double.SinPi((n + 0.5) / length), 2))];
        _frame = new double[length];
        _latest = [.. Enumerable.Range(0, 2 * listeners).Select(_ => new double[length])];
        _spectra = [.. _latest.Select(_ => new double[_fft.Bins])];
        _energies = new double[2 * listeners];
    }

    public ListenerLevel[] Levels => [.. Bands.Select(bands => ListenerLevel.Sum(bands.Select(band => band.Level)))];

    /// <summary>Each listener's <see cref="ThirdOctaves"/>.</summary>
    public BandLevel[][] Bands => [.. Enumerable.Range(0, _listeners).Select(BandsOf)];

    /// <summary>Takes some of the scored window's sound at the listeners, without control and with it.</summary>
    public void Append(SampleBlock before, SampleBlock after)
    {
        for (int done = 0; done < before.Count; )
        {
            int count = Math.Min(before.Count - done, _frame.Length - _filled);
            for (int row = 0; row < _latest.Length; row++)
            {
                Span<double> samples = (row < _listeners ? before : after)[row % _listeners].Slice(done, count);
                samples.CopyTo(_latest[row].AsSpan(_filled));
                _energies[row] += TensorPrimitives.SumOfSquares<double>(samples);
            }

            done += count;
            _filled += count;
            if (_filled == _frame.Length)
            {
                AddFrame();
            }
        }

        _samples += before.Count;
    }

    /// <summary>Frames overlap by half.</summary>
    private void AddFrame()
    {
        _filled /= 2;
        foreach (var (latest, spectrum) in _latest.Zip(_spectra))
        {
            TensorPrimitives.Multiply<double>(latest, _window, _frame);
            Complex[] bins = _fft.Forward(_frame);
            for (int bin = 0; bin < bins.Length; bin++)
            {
                spectrum[bin] += bins[bin].Power();
            }

            latest.AsSpan(_filled).CopyTo(latest);
        }
    }

    private BandLevel[] BandsOf(int listener)
    {
        double[] edges = new ThirdOctaves(_rate).Edges;
        double width = _rate / _fft.Size;
        double Scale(int row) => _spectra[row].Sum() is > 0 and double sum ? _energies[row] / _samples / sum : 0;
        double before = Scale(listener);
        double after = Scale(_listeners + listener);

        // A bin on an edge counts by its share on each side.
        ListenerLevel Part(int band, int bin)
        {
            double share = Math.Min(edges[band + 1] / width, bin + 1) - Math.Max(edges[band] / width, bin);
            double noise = share * before * _spectra[listener][bin];
            double left = share * after * _spectra[_listeners + listener][bin];
            double weight = ThirdOctaves.AWeighting((bin + 0.5) * width);
            return new(noise, left, weight * noise, weight * left);
        }

        BandLevel Band(int band)
        {
            int first = (int)(edges[band] / width);
            int end = Math.Min(_fft.Bins, (int)Math.Ceiling(edges[band + 1] / width));
            var level = ListenerLevel.Sum(Enumerable.Range(first, end - first).Select(bin => Part(band, bin)));
            return new(band == 0 ? 0 : ThirdOctaves.Middle(band), level);
        }

        return [.. Enumerable.Range(0, edges.Length - 1).Select(Band)];
    }
}
