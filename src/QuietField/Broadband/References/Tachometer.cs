using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband.References;

/// <summary>
/// Turns a tachometer's signal into each order's reference e^(jkφ), with φ the integral of the speed. A shaft cannot
/// jump, so the speed coasts through a reading that does, and is unknown if that lasts.
/// </summary>
internal sealed class Tachometer
{
    public const double SecondsPerMinute = 60;

    /// <summary>
    /// A reading has jumped if it is further from the speed than this share of it, and this many hertz.
    /// </summary>
    private const double JumpShare = 0.2;
    private const double JumpHertz = 2;

    /// <summary>The speed is unknown after the first time of such readings, and takes them after the second.</summary>
    private const double CoastingSeconds = 0.05;
    private const double JumpSeconds = 0.1;

    /// <summary>The speed that paths are looked up at is smoothed twice over this long, which leaves no lag.</summary>
    private const double SmoothingSeconds = 0.015;

    /// <summary>No loudspeaker plays below this, and no converter above this share of the sample rate.</summary>
    private const double LowestHertz = 15;
    private const double HighestShare = 0.45;

    private readonly double _sampleRate;
    private readonly double[] _orders;
    private readonly double _hertzPerUnit;
    private readonly PulseDecoder? _pulses;

    /// <summary>Each order's phase in cycles, from 0 to 1.</summary>
    private readonly double[] _phases;

    // In revolutions per second.
    private double _speed;
    private double _smooth;
    private double _smoother;
    private double _doubtSeconds;

    public Tachometer(BroadbandSettings settings, double sampleRate)
    {
        _sampleRate = sampleRate;
        _orders = [.. settings.Orders!];
        _hertzPerUnit = (settings.RpmPerUnit ?? 0) / SecondsPerMinute;
        _pulses = settings.PulsesPerRevolution is double pulses ? new(pulses, sampleRate) : null;
        _phases = new double[_orders.Length];
        Phasors = new Complex[_orders.Length];
    }

    public int Count => _orders.Length;

    /// <summary>Each order's e^(jkφ) at the latest sample.</summary>
    public Complex[] Phasors { get; }

    /// <summary>Whether an order at some frequency can be played.</summary>
    public static bool IsInBand(double hertz, double sampleRate) =>
        hertz >= LowestHertz && hertz <= HighestShare * sampleRate;

    /// <summary>An order's frequency, as it is expected some seconds from now.</summary>
    public double Hertz(int order, double ahead = 0) =>
        _orders[order] * Math.Max(0, _smooth + ((_smooth - _smoother) * (1 + (ahead / SmoothingSeconds))));

    /// <summary>Whether an order's frequency is known, and can be played.</summary>
    public bool IsPlayable(int order) => _doubtSeconds <= CoastingSeconds && IsInBand(Hertz(order), _sampleRate);

    /// <summary>The hertz from an order to the nearest other, or to its own image at a negative frequency.</summary>
    public double Spacing(int order)
    {
        double nearest = 2 * _orders[order];
        for (int other = 0; other < Count; other++)
        {
            nearest = other == order ? nearest : Math.Min(nearest, Math.Abs(_orders[other] - _orders[order]));
        }

        return nearest * _smooth;
    }

    /// <summary>Takes the next sample of the signal.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Advance(double signal)
    {
        Follow(Math.Min(_sampleRate, Math.Abs(_pulses?.Next(signal) ?? (signal * _hertzPerUnit))));
        double taken = Math.Min(1, 1 / (SmoothingSeconds * _sampleRate));
        _smooth = double.Lerp(_smooth, _speed, taken);
        _smoother = double.Lerp(_smoother, _smooth, taken);
        for (int k = 0; k < _phases.Length; k++)
        {
            _phases[k] += _orders[k] * _speed / _sampleRate;
            _phases[k] -= Math.Floor(_phases[k]);
            var (sine, cosine) = double.SinCosPi(2 * _phases[k]);
            Phasors[k] = new(cosine, sine);
        }
    }

    public void Clear()
    {
        _pulses?.Clear();
        Array.Clear(_phases);
        (_speed, _smooth, _smoother) = (0, 0, 0);

        // There is no speed to coast on, so the first reading is taken at once.
        _doubtSeconds = JumpSeconds;
    }

    public void SaveOrRestore(SavedState state)
    {
        _pulses?.SaveOrRestore(state.Part("pulses"));
        state.SaveOrRestore("phases", _phases);
        _speed = state.SaveOrRestore("speed", _speed);
        _smooth = state.SaveOrRestore("smooth", _smooth);
        _smoother = state.SaveOrRestore("smoother", _smoother);
        _doubtSeconds = state.SaveOrRestore("doubt_seconds", _doubtSeconds);
    }

    private void Follow(double reading)
    {
        bool hasJumped = Math.Abs(reading - _smooth) > (JumpShare * _smooth) + JumpHertz;
        _doubtSeconds = Math.Max(0, _doubtSeconds + ((hasJumped ? 1 : -1) / _sampleRate));
        if (!hasJumped)
        {
            _speed = reading;
        }
        else if (_doubtSeconds > JumpSeconds)
        {
            (_speed, _smooth, _smoother) = (reading, reading, reading);
            _doubtSeconds = JumpSeconds;
        }
    }
}
