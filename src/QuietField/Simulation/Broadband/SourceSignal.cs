using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>A source's endless signal at unit RMS.</summary>
internal sealed class SourceSignal
{
    /// <summary>The band-pass has settled, to 2e-9, after this many of its slowest pole's time constants.</summary>
    private const double SettlingTimeConstants = 20;

    /// <summary>The narrowest band that a scenario may have needs no more samples than this.</summary>
    private const int LongestSettling = 1 << 21;

    private readonly BroadbandPlan _plan;
    private readonly GaussianStream _random;
    private readonly Biquad[] _band = [];
    private readonly double _gain = 1;
    private long _position;

    public SourceSignal(Source source, BroadbandPlan plan, ulong seed)
    {
        Source = source;
        _plan = plan;
        _random = new(seed);
        if (source.Band is var (low, high))
        {
            // The filter starts in its steady state.
            _band = Biquad.BandPass(low / plan.SampleRate, high / plan.SampleRate);
            _gain = 1 / Math.Sqrt(BandCorrelation(1)[1]);
            Next(new double[Settling], 1);
        }
    }

    public Source Source { get; }

    private int Settling =>
        (int)Math.Min(LongestSettling, SettlingTimeConstants / (1 - _band.Max(section => section.PoleRadius)));

    /// <summary>
    /// For noises and tones, the exact E[this(t + τ)·other(t)] for τ from −reach to reach − 1; null if the two are
    /// independent.
    /// </summary>
    public double[]? Correlation(SourceSignal other, int reach)
    {
        IEnumerable<int> lags = Enumerable.Range(-reach, 2 * reach);
        if (Source.Signal == Signal.Tone && other.Source.Signal == Signal.Tone)
        {
            double[] shared = [.. Source.Frequencies.Intersect(other.Source.Frequencies)];
            double scale = 1 / Math.Sqrt(Source.Frequencies.Length * other.Source.Frequencies.Length);
            double phase = Source.Phase - other.Source.Phase;
            return
            [
                .. lags.Select(lag =>
                    scale
                    * shared.Sum(frequency => Math.Cos((2 * Math.PI * frequency * lag / _plan.SampleRate) + phase))
                ),
            ];
        }

        if (other != this || Source.Signal != Signal.Noise)
        {
            return null;
        }

        return _band.Length == 0
            ? [.. lags.Select(lag => lag == 0 ? 1.0 : 0)]
            : [.. BandCorrelation(reach).Select(value => value * _gain * _gain)];
    }

    public void Next(Span<double> samples, double amplitude)
    {
        if (Source.Signal == Signal.Noise)
        {
            samples.Clear();
            _random.AddTo(samples, _gain);
            foreach (ref Biquad section in _band.AsSpan())
            {
                section.Filter(samples);
            }
        }
        else
        {
            Fill(samples, _position);
        }

        TensorPrimitives.Multiply(samples, amplitude, samples);
        _position += samples.Length;
    }

    /// <summary>The samples from any position on, of a signal that is not random.</summary>
    public void Fill(Span<double> samples, long position)
    {
        samples.Clear();
        if (Source.Signal == Signal.Recording)
        {
            FillFromLoop(samples, position);
        }

        if (Source.RunUp is { } runUp)
        {
            AddRunUp(samples, position, runUp);
        }

        double peak = Math.Sqrt(2.0 / Source.Frequencies.Length);
        foreach (double frequency in Source.Frequencies)
        {
            for (int n = 0; n < samples.Length; n++)
            {
                samples[n] +=
                    peak * double.CosPi((2 * frequency / _plan.SampleRate * (position + n)) + (Source.Phase / Math.PI));
            }
        }
    }

    private void FillFromLoop(Span<double> samples, long position)
    {
        double[] loop = Source.Recording;
        int start = (int)(((position % loop.Length) + loop.Length) % loop.Length);
        while (!samples.IsEmpty)
        {
            int count = Math.Min(samples.Length, loop.Length - start);
            loop.AsSpan(start, count).CopyTo(samples);
            samples = samples[count..];
            start = 0;
        }
    }

    private void AddRunUp(Span<double> samples, long position, RunUp runUp)
    {
        double scale = Math.Sqrt(2 / TensorPrimitives.SumOfSquares<double>(runUp.Harmonics));
        double acceleration = (runUp.To - runUp.From) / _plan.Seconds;
        for (int n = 0; n < samples.Length; n++)
        {
            double time = (position + n) / _plan.SampleRate;
            double halfTurns = (time * ((2 * runUp.From) + (acceleration * time))) + (Source.Phase / Math.PI);
            for (int order = 1; order <= runUp.Harmonics.Length; order++)
            {
                samples[n] += scale * runUp.Harmonics[order - 1] * double.CosPi(order * halfTurns);
            }
        }
    }

    /// <summary>For white noise of unit variance through the band-pass.</summary>
    private double[] BandCorrelation(int reach)
    {
        var arena = new Arena();
        var fft = RealFft.AtLeast(Settling + (2.0 * reach) + 2);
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
