using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband.References;

/// <summary>
/// Turns a tachometer's pulses, of any height and offset, into a speed whose integral follows their count. A gap counts
/// as the pulses that would fit in it, so missing teeth and dropouts cost no phase. The count is smoothed by a
/// critically damped α-β filter (Brookner, Tracking and Kalman Filtering Made Easy, 1998).
/// </summary>
internal sealed class PulseDecoder(double pulsesPerRevolution, double sampleRate)
{
    /// <summary>The filter's memory. It evens out the edges' jitter, and an engine changes little within it.</summary>
    private const double MemorySeconds = 0.02;

    /// <summary>The usual interval is the median of this many, so two gaps or stray edges do not move it.</summary>
    private const int Intervals = 5;

    /// <summary>
    /// The shaft has stopped after this many usual intervals without a pulse, and at least this long.
    /// </summary>
    private const double MostMissing = 4.5;
    private const double LongestDropoutSeconds = 0.05;

    /// <summary>Pulses are regular if most of those intervals are within this share of the usual one.</summary>
    private const double Regular = 0.25;

    /// <summary>
    /// An edge counts once the signal has gone from this share of its range below the middle to as far above.
    /// </summary>
    private const double Hysteresis = 0.15;

    /// <summary>
    /// An edge is a stray one if it is further from where a pulse is due than this many times the usual error, or than
    /// a share of the interval within the next range.
    /// </summary>
    private const double GateErrors = 6;
    private const double NarrowestGate = 0.05;
    private const double WidestGate = 0.45;

    /// <summary>The signal's range shrinks with this time. An inductive sensor's falls with the speed.</summary>
    private const double RangeSeconds = 1;

    private readonly double[] _intervals = new double[Intervals];
    private readonly double[] _sorted = new double[Intervals];
    private readonly double _shrinking = 1 / (RangeSeconds * sampleRate);
    private readonly double _following = Math.Min(1, 1 / (MemorySeconds * sampleRate));
    private double _low = double.MaxValue;
    private double _high = double.MinValue;
    private double _last;
    private bool _isArmed;

    // In samples: since the latest edge, since the latest that was counted, and the usual interval.
    private double _sinceEdge;
    private double _sinceCounted;
    private double _usual;

    /// <summary>In pulses per sample; 0 while there is no speed.</summary>
    private double _rate;

    // In pulses: how far the filter is past the latest that was counted, and how far the output is behind the filter.
    private double _position;
    private double _owed;
    private double _gate;

    /// <summary>For how many edges in a row regular pulses have come at another rate than the filter's.</summary>
    private int _mismatches;

    /// <summary>Replaces each sample with the speed, in revolutions per second.</summary>
    public void Decode(Span<double> samples)
    {
        foreach (ref double sample in samples)
        {
            sample = Next(sample);
        }
    }

    /// <summary>Takes a sample, and gives the speed in revolutions per second; 0 at a standstill.</summary>
    [MethodImpl(Compile.Kernel)]
    public double Next(double sample)
    {
        _sinceEdge++;
        _sinceCounted++;
        _position += _rate;
        if (FindEdge(sample) is double ago)
        {
            TakeEdge(ago);
        }

        if (_sinceCounted > Math.Max(MostMissing * _usual, LongestDropoutSeconds * sampleRate))
        {
            _rate = 0;
            _owed = 0;
        }

        double repaid = _following * _owed;
        _owed -= repaid;
        return (_rate + repaid) * sampleRate / pulsesPerRevolution;
    }

    public void Clear()
    {
        Array.Clear(_intervals);
        (_low, _high, _last, _isArmed) = (double.MaxValue, double.MinValue, 0, false);
        (_sinceEdge, _sinceCounted, _usual) = (0, 0, 0);
        (_rate, _position, _owed, _gate, _mismatches) = (0, 0, 0, 0, 0);
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("intervals", _intervals);
        _low = state.SaveOrRestore("low", _low);
        _high = state.SaveOrRestore("high", _high);
        _last = state.SaveOrRestore("last", _last);
        _isArmed = state.SaveOrRestore("is_armed", _isArmed);
        _sinceEdge = state.SaveOrRestore("since_edge", _sinceEdge);
        _sinceCounted = state.SaveOrRestore("since_counted", _sinceCounted);
        _usual = state.SaveOrRestore("usual", _usual);
        _rate = state.SaveOrRestore("rate", _rate);
        _position = state.SaveOrRestore("position", _position);
        _owed = state.SaveOrRestore("owed", _owed);
        _gate = state.SaveOrRestore("gate", _gate);
        _mismatches = state.SaveOrRestore("mismatches", _mismatches);
    }

    /// <summary>How many samples ago a rising edge passed the threshold; null if this sample ends none.</summary>
    private double? FindEdge(double sample)
    {
        _low = Math.Min(_low, sample);
        _high = Math.Max(_high, sample);
        double middle = (_low + _high) / 2;
        double range = _high - _low;
        _low += _shrinking * (sample - _low);
        _high += _shrinking * (sample - _high);
        double before = _last;
        _last = sample;
        _isArmed |= sample < middle - (Hysteresis * range);
        double threshold = middle + (Hysteresis * range);
        if (!_isArmed || sample <= threshold)
        {
            return null;
        }

        _isArmed = false;
        return before < threshold ? (sample - threshold) / (sample - before) : 0;
    }

    private void TakeEdge(double ago)
    {
        Array.Copy(_intervals, 0, _intervals, 1, Intervals - 1);
        _intervals[0] = _sinceEdge - ago;
        _sinceEdge = ago;
        _intervals.CopyTo(_sorted, 0);
        _sorted.AsSpan().Sort();
        _usual = _sorted[Intervals / 2];
        bool isRegular = _sorted[1] > (1 - Regular) * _usual && _sorted[^2] < (1 + Regular) * _usual;

        // At twice the rate, every other pulse would pass for a missing one, and at half of it for a stray one.
        _mismatches = isRegular && Math.Abs((_rate * _usual) - 1) > Regular ? _mismatches + 1 : 0;
        if (_mismatches > (_rate > 0 ? Intervals : 0))
        {
            _rate = 1 / _usual;
            _position = ago * _rate;
            _sinceCounted = ago;
            _gate = WidestGate;
        }
        else if (_rate > 0)
        {
            Count(ago);
        }
    }

    private void Count(double ago)
    {
        double expected = _position - (ago * _rate);
        double pulses = Math.Round(expected);
        double error = pulses - expected;
        if (pulses == 0 || Math.Abs(error) > _gate)
        {
            _gate = Math.Min(WidestGate, 2 * _gate);
            return;
        }

        double interval = _sinceCounted - ago;
        double kept = Math.Exp(-interval / (MemorySeconds * sampleRate));
        double correction = (1 - (kept * kept)) * error;
        _position += correction - pulses;
        _owed += correction;
        _rate += (1 - kept) * (1 - kept) * error / interval;
        _sinceCounted = ago;
        _gate = Math.Clamp(
            double.Lerp(_gate, GateErrors * Math.Abs(error), 1.0 / Intervals),
            NarrowestGate,
            WidestGate
        );
    }
}
