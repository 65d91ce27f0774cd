using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>Each loudspeaker's drive over a run's scored window, and the volume velocity that it takes.</summary>
internal sealed class DriveGauge
{
    /// <summary>The volume velocity is from the window's last samples, up to this many: a second at 16 kHz.</summary>
    private const int MostKept = 1 << 14;

    /// <summary>Its peaks fall between the samples, and are looked for at this many times the rate.</summary>
    private const int Oversampling = 4;

    /// <summary>Each end of those samples fades over this share of them, and is not searched.</summary>
    private const double FadeShare = 0.2;

    /// <summary>In hertz. Below it no loudspeaker plays, and 1/ω would make a drift of any noise.</summary>
    private const double LowestFrequency = 10;

    private readonly Rig _rig;
    private readonly double _rate;
    private readonly long _length;
    private readonly double[] _energies;
    private readonly double[] _peaks;
    private readonly SampleBlock _kept;
    private long _position;

    public DriveGauge(Rig rig, BroadbandPlan plan)
    {
        _rig = rig;
        _rate = plan.SampleRate;
        _length = plan.Samples - plan.ScoredFrom;
        _energies = new double[rig.LoudspeakerCount];
        _peaks = new double[rig.LoudspeakerCount];
        _kept = new(rig.LoudspeakerCount, (int)Math.Min(_length, MostKept));
    }

    /// <summary>Takes the scored window's next drives.</summary>
    public void Append(SampleBlock drives)
    {
        for (int l = 0; l < drives.Channels; l++)
        {
            _energies[l] += TensorPrimitives.SumOfSquares<double>(drives[l]);
            _peaks[l] = Math.Max(_peaks[l], Math.Abs(TensorPrimitives.MaxMagnitude<double>(drives[l])));
        }

        long start = _position - (_length - _kept.Count);
        int early = (int)Math.Clamp(-start, 0, drives.Count);
        if (early < drives.Count)
        {
            drives.Slice(early, drives.Count - early).CopyTo(_kept.Slice((int)start + early, drives.Count - early));
        }

        _position += drives.Count;
    }

    public DriveLevel[] Levels()
    {
        double[]? velocities = _rig.HasVolumeVelocity ? VolumeVelocities() : null;
        return [.. _peaks.Select((peak, l) => new DriveLevel(Math.Sqrt(_energies[l] / _length), peak, velocities?[l]))];
    }

    /// <summary>A monopole's pressure is ρ·(dq/dt)/(4πr), so its drive is y = ρ·dq/dt, and q = y/(jωρ).</summary>
    private double[] VolumeVelocities()
    {
        var fft = new OrderedFft(_kept.Count);
        var fine = new OrderedFft(Oversampling * fft.Size);
        double ratio = (double)fine.Size / fft.Size;
        double fade = FadeShare * _kept.Count;
        double Gain(int n) =>
            Math.Pow(double.SinPi(Math.Min(1, Math.Min(n + 0.5, _kept.Count - n - 0.5) / fade) / 2), 2);
        Complex Integral(int bin) =>
            fft.Frequency(bin) * _rate is >= LowestFrequency and double hertz
                ? ratio / new Complex(0, 2 * Math.PI * hertz * _rig.Space.Medium.Density)
                : 0;
        double[] window = [.. Enumerable.Range(0, _kept.Count).Select(Gain)];
        Complex[] integral = [.. Enumerable.Range(0, fft.Bins).Select(Integral)];
        double[] faded = new double[window.Length];
        double Peak(int loudspeaker)
        {
            TensorPrimitives.Multiply<double>(_kept[loudspeaker], window, faded);
            double[] velocity = fine.Inverse([.. fft.Forward(faded).Zip(integral, Complex.Multiply)]);
            Span<double> middle = velocity.AsSpan((int)(ratio * fade)..(int)(ratio * (_kept.Count - fade)));
            return Math.Abs(TensorPrimitives.MaxMagnitude<double>(middle));
        }

        return [.. Enumerable.Range(0, _kept.Channels).Select(Peak)];
    }
}
