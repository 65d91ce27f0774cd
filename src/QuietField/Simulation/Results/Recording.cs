using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>What the error microphones heard at the end of a run, without control and with it.</summary>
internal sealed record Sound(Recording Before, Recording After)
{
    /// <summary>The residual with both signals A-weighted.</summary>
    public double? WeightedResidualDb =>
        Decibels.Ratio(
            After.Power(0, double.MaxValue, weighted: true),
            Before.Power(0, double.MaxValue, weighted: true)
        );

    public (double Decibels, double Hertz)? Rebound => ThirdOctaves.Rebound(Before.BandPowers(), After.BandPowers());
}

/// <summary>
/// The last seconds of some signals, and their mean spectrum over the last fifth of a run (Welch's method with a Hann
/// window).
/// </summary>
internal sealed class Recording
{
    private const double Seconds = 5;
    private const int MostValues = 4_000_000;

    private readonly Arena _arena = new();
    private readonly RealFft _fft;
    private readonly History _recent;
    private readonly Spectra _spectrum;
    private readonly Spectra _sum;
    private readonly double[] _window;
    private readonly BroadbandPlan _plan;
    private readonly Lazy<(double Frequency, double Density)[]> _densities;
    private long _position;
    private long _nextFrame;
    private int _frames;

    public Recording(BroadbandPlan plan, int channels, int longestBlock)
    {
        _plan = plan;
        _fft = RealFft.AtLeast(Math.Min(plan.SampleRate / 4, (plan.Samples - plan.ScoredFrom) / 2));
        _recent = new(channels, _fft.Size + longestBlock);
        _spectrum = new(_arena, _fft.Bins, 1, channels);
        _sum = new(_arena, _fft.Bins, 1, 1);
        _window = [.. Enumerable.Range(0, _fft.Size).Select(n => Math.Pow(double.SinPi((n + 0.5) / _fft.Size), 2))];
        _nextFrame = Math.Min(plan.ScoredFrom + _fft.Size, plan.Samples);
        Audio = new(channels, (int)Math.Min(Math.Min(Seconds * plan.SampleRate, MostValues / channels), plan.Samples));
        _densities = new(() =>
            [
                .. Enumerable
                    .Range(0, _fft.Bins)
                    .Select(bin =>
                        (
                            Math.Abs(_fft.Frequency(bin)) * plan.SampleRate,
                            2 * _sum[bin, 0, 0].Real / (_frames * channels * plan.SampleRate * 3 / 8 * _fft.Size)
                        )
                    )
                    .Order(),
            ]
        );
    }

    public SampleBlock Audio { get; }

    /// <summary>The one-sided power density, averaged over the channels, in order of frequency.</summary>
    public (double Frequency, double Density)[] Densities => _densities.Value;

    /// <summary>
    /// The exact middles of the third-octave bands (base ten) that are at least two bins wide and lie below half the
    /// sample rate.
    /// </summary>
    public double[] ThirdOctaves =>
        [
            .. Enumerable
                .Range(10, 50)
                .Select(band => Math.Pow(10, band / 10.0))
                .Where(middle =>
                    0.23 * middle >= 2 * _plan.SampleRate / _fft.Size
                    && middle * Math.Pow(10, 0.05) <= _plan.SampleRate / 2
                ),
        ];

    /// <summary>
    /// The mean square between two frequencies. A bin on an edge counts by the share that lies inside.
    /// </summary>
    public double Power(double low, double high, bool weighted)
    {
        double half = _plan.SampleRate / _fft.Size / 2;
        return Densities.Sum(bin =>
            bin.Density
            * (weighted ? Signals.ThirdOctaves.AWeighting(bin.Frequency) : 1)
            * Math.Max(0, Math.Min(high, bin.Frequency + half) - Math.Max(low, bin.Frequency - half))
        );
    }

    /// <summary>The mean square in each of the <see cref="Signals.ThirdOctaves"/>.</summary>
    public double[] BandPowers()
    {
        double[] edges = new ThirdOctaves(_plan.SampleRate).Edges;
        return [.. edges.Zip(edges.Skip(1), (low, high) => Power(low, high, weighted: false))];
    }

    public double ThirdOctavePower(double middle, bool weighted) =>
        Power(middle * Math.Pow(10, -0.05), middle * Math.Pow(10, 0.05), weighted);

    public void Append(SampleBlock samples)
    {
        long start = _position;
        _position += samples.Count;
        long audioStart = _plan.Samples - Audio.Count;
        long from = Math.Max(start, audioStart);
        long to = Math.Min(start + samples.Count, _plan.Samples);
        if (to > from)
        {
            samples
                .Slice((int)(from - start), (int)(to - from))
                .CopyTo(Audio.Slice((int)(from - audioStart), (int)(to - from)));
        }

        if (_position <= _nextFrame - _fft.Size)
        {
            return;
        }

        if (_recent.End != start)
        {
            _recent.Reset(start);
        }

        _recent.Append(samples);
        for (; _nextFrame <= Math.Min(_recent.End, _plan.Samples); _nextFrame += _fft.Size / 2, _frames++)
        {
            for (int channel = 0; channel < _recent.Channels; channel++)
            {
                TensorPrimitives.Multiply(_recent.Before(_nextFrame, _fft.Size, channel), _window, _fft.Time);
                _fft.Forward(_spectrum, channel);
            }

            _sum.AddProduct(_spectrum, _spectrum, Adjoint.Second);
        }
    }
}
