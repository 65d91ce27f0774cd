using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// The gain between the filter and the loudspeakers: a ramp to each new target, and a peak limiter. Both scale all channels
/// alike, since clipping one loudspeaker would change how the array radiates.
/// </summary>
internal sealed class OutputStage(double? driveLimit, double sampleRate, int period)
{
    private readonly double _release = 1 / (0.05 * sampleRate);
    private readonly double[] _gains = new double[period];
    private double _from = 1;
    private double _to = 1;
    private double _limiter = 1;
    private double _squares;

    public long LimitedSamples { get; private set; }

    /// <summary>The mean square gain of a period that has just ended.</summary>
    public double Applied => _squares / period;

    /// <summary>Starts a period that ramps to a gain.</summary>
    public void Aim(double gain) => (_from, _to, _squares) = (_to, gain, 0);

    /// <summary>Scales samples that start at an offset within the period.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Apply(SampleBlock drives, int offset)
    {
        Span<double> gains = _gains.AsSpan(0, drives.Count);
        if (_from == 1 && _to == 1 && driveLimit is null)
        {
            _squares += drives.Count;
            return;
        }

        gains.Clear();
        for (int channel = 0; driveLimit is not null && channel < drives.Channels; channel++)
        {
            System.Numerics.Tensors.TensorPrimitives.MaxMagnitude<double>(gains, drives[channel], gains);
        }

        // The margin keeps a sample within the limit once it is rounded to single precision.
        double limit = (driveLimit ?? double.PositiveInfinity) * (1 - 1e-7);
        for (int n = 0; n < gains.Length; n++)
        {
            double ramp = _from + ((_to - _from) * (offset + n + 1) / period);
            _limiter = Math.Min(
                Math.Min(1, _limiter + (_release * (1.01 - _limiter))),
                limit / Math.Abs(ramp * gains[n])
            );
            LimitedSamples += _limiter < 1 ? 1 : 0;
            gains[n] = ramp * _limiter;
            _squares += gains[n] * gains[n];
        }

        for (int channel = 0; channel < drives.Channels; channel++)
        {
            System.Numerics.Tensors.TensorPrimitives.Multiply(drives[channel], gains, drives[channel]);
        }
    }

    public void Clear() => (_from, _to, _limiter, _squares, LimitedSamples) = (1, 1, 1, 0, 0);

    public void Sync(IState state)
    {
        (_from, _to, _limiter, _squares) = (
            state.Sync(_from),
            state.Sync(_to),
            state.Sync(_limiter),
            state.Sync(_squares)
        );
        LimitedSamples = (long)state.Sync(LimitedSamples);
    }
}
