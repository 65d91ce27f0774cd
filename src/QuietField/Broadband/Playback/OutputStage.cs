using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Playback;

/// <summary>
/// The gain between the filter and the loudspeakers: a ramp to each new target, and a peak limiter. Both scale all
/// channels alike, since clipping one loudspeaker would change how the array radiates.
/// </summary>
internal sealed class OutputStage(double? driveLimit, double sampleRate, int tick)
{
    /// <summary>Keeps a sample within the drive limit once it is rounded to single precision.</summary>
    public const double SingleMargin = 1 - 1e-7;

    /// <summary>A cycle of 20 Hz, so that the limiter follows the envelope and not the waveform.</summary>
    private const double ReleaseSeconds = 0.05;

    /// <summary>The release heads for a little above 1, so that it arrives.</summary>
    private const double ReleaseTarget = 1.01;

    private readonly double _release = 1 / (ReleaseSeconds * sampleRate);
    private readonly double[] _gains = new double[tick];
    private double _from = 1;
    private double _to = 1;
    private double _limiter = 1;
    private double _squares;
    private double _peak = double.PositiveInfinity;

    public long LimitedSamples { get; private set; }

    /// <summary>The mean square gain of a tick that has just ended.</summary>
    public double Applied => _squares / tick;

    /// <summary>Starts a tick that ramps to a gain, and in which a supervisor may limit the peaks as well.</summary>
    public void Aim(double gain, double peak = double.PositiveInfinity)
    {
        _peak = peak;
        _from = _to;
        _to = gain;
        _squares = 0;
    }

    /// <summary>Scales samples that start at an offset within the tick.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Apply(SampleBlock drives, int offset)
    {
        double limit = Math.Min(_peak, (driveLimit ?? double.PositiveInfinity) * SingleMargin);
        bool isLimited = double.IsFinite(limit);
        if (_from == 1 && _to == 1 && _limiter == 1 && !isLimited)
        {
            _squares += drives.Count;
            return;
        }

        // Each place holds its sample's peak until the gain replaces it.
        Span<double> gains = _gains.AsSpan(0, drives.Count);
        gains.Clear();
        for (int channel = 0; isLimited && channel < drives.Channels; channel++)
        {
            TensorPrimitives.MaxMagnitude<double>(gains, drives[channel], gains);
        }

        for (int n = 0; n < gains.Length; n++)
        {
            double ramp = _from + ((_to - _from) * (offset + n + 1) / tick);
            double released = Math.Min(1, _limiter + (_release * (ReleaseTarget - _limiter)));
            _limiter = Math.Min(released, limit / Math.Abs(ramp * gains[n]));
            LimitedSamples += _limiter < 1 && limit < _peak ? 1 : 0;
            gains[n] = ramp * _limiter;
            _squares += gains[n] * gains[n];
        }

        for (int channel = 0; channel < drives.Channels; channel++)
        {
            TensorPrimitives.Multiply(drives[channel], gains, drives[channel]);
        }
    }

    public void Clear()
    {
        _from = 1;
        _to = 1;
        _limiter = 1;
        _squares = 0;
        _peak = double.PositiveInfinity;
        LimitedSamples = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        _from = state.SaveOrRestore("from", _from);
        _to = state.SaveOrRestore("to", _to);
        _limiter = state.SaveOrRestore("limiter", _limiter);
        _squares = state.SaveOrRestore("squares", _squares);
        if (double.IsFinite(_peak) || state.IsRestoring)
        {
            _peak = state.SaveOrRestore("peak", _peak);
        }

        LimitedSamples = state.SaveOrRestore("limited_samples", LimitedSamples);
    }
}
