using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>A source's endless signal at unit RMS, and its exact correlation with another's.</summary>
internal sealed class SourceSignal
{
    private readonly Source _source;
    private readonly double _sampleRate;
    private readonly GaussianStream _random;
    private readonly Biquad[] _band;
    private readonly double _gain = 1;
    private long _position;

    public SourceSignal(Source source, double sampleRate, ulong seed)
    {
        (_source, _sampleRate, _random) = (source, sampleRate, new(seed));
        _band = source.Band is var (low, high) ? Biquad.BandPass(low / sampleRate, high / sampleRate) : [];
        if (_band.Length > 0)
        {
            // The filter starts in its steady state.
            _gain = 1 / Math.Sqrt(NoiseCorrelation(1)[1]);
            Next(new double[Ringing], 1);
        }
    }

    private int Ringing => (int)Math.Min(1 << 21, 20 / (1 - _band.Max(section => section.PoleRadius)));

    /// <summary>E[this(t + τ)·other(t)] for τ from −reach to reach − 1; null if the two are independent.</summary>
    public double[]? Correlation(SourceSignal other, int reach)
    {
        var (first, second) = (_source, other._source);
        if (first.Signal == Signal.Tone && second.Signal == Signal.Tone)
        {
            double[] shared = [.. first.Frequencies.Intersect(second.Frequencies)];
            double scale = 1 / Math.Sqrt(first.Frequencies.Length * second.Frequencies.Length);
            return
            [
                .. Enumerable
                    .Range(-reach, 2 * reach)
                    .Select(lag =>
                        scale
                        * shared.Sum(frequency =>
                            Math.Cos((2 * Math.PI * frequency * lag / _sampleRate) + first.Phase - second.Phase)
                        )
                    ),
            ];
        }

        if (first.Signal == Signal.Recording && first.Recording.Length == second.Recording.Length)
        {
            return LoopCorrelation(first.Recording, second.Recording, reach);
        }

        return other != this ? null
            : _band.Length == 0 ? [.. Enumerable.Range(-reach, 2 * reach).Select(lag => lag == 0 ? 1.0 : 0)]
            : [.. NoiseCorrelation(reach).Select(value => value * _gain * _gain)];
    }

    public void Next(Span<double> samples, double amplitude)
    {
        samples.Clear();
        if (_source.Signal == Signal.Noise)
        {
            _random.AddTo(samples, _gain);
            foreach (ref Biquad section in _band.AsSpan())
            {
                section.Filter(samples);
            }
        }

        for (int n = 0; _source.Signal == Signal.Recording && n < samples.Length; n++)
        {
            samples[n] = _source.Recording[(_position + n) % _source.Recording.Length];
        }

        foreach (double frequency in _source.Frequencies)
        {
            for (int n = 0; n < samples.Length; n++)
            {
                samples[n] +=
                    Math.Sqrt(2.0 / _source.Frequencies.Length)
                    * double.CosPi((2 * frequency / _sampleRate * (_position + n)) + (_source.Phase / Math.PI));
            }
        }

        System.Numerics.Tensors.TensorPrimitives.Multiply(samples, amplitude, samples);
        _position += samples.Length;
    }

    private static double[] LoopCorrelation(double[] first, double[] second, int reach)
    {
        var arena = new Arena();
        var fft = RealFft.AtLeast(first.Length + (2.0 * reach));
        Spectra looped = new(arena, fft.Bins, 1, 1),
            once = new(arena, fft.Bins, 1, 1);
        for (int n = 0; n < fft.Size; n++)
        {
            fft.Time[n] = first[(((n - reach) % first.Length) + first.Length) % first.Length] / first.Length;
        }

        fft.Forward(looped, 0);
        fft.Forward(second, once, 0);
        looped.SetProduct(looped, once, Adjoint.Second);
        double[] lags = fft.Inverse(looped, 0)[..(2 * reach)].ToArray();
        GC.KeepAlive(arena);
        GC.KeepAlive(fft);
        return lags;
    }

    /// <summary>For white noise of unit variance through the band-pass.</summary>
    private double[] NoiseCorrelation(int reach)
    {
        var arena = new Arena();
        var fft = RealFft.AtLeast(Ringing + (2.0 * reach) + 2);
        var power = new Spectra(arena, fft.Bins, 1, 1);
        for (int bin = 0; bin < fft.Bins; bin++)
        {
            double frequency = fft.Frequency(bin);
            power[bin, 0, 0] = _band.Aggregate(1.0, (product, section) => product * section.At(frequency).Power());
        }

        double[] lags = fft.Inverse(power, 0)[..(reach + 1)].ToArray();
        GC.KeepAlive(arena);
        GC.KeepAlive(fft);
        return [.. Enumerable.Range(-reach, 2 * reach).Select(lag => lags[Math.Abs(lag)])];
    }
}
