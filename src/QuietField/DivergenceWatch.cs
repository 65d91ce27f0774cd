namespace QuietField;

/// <summary>
/// Decides whether control is making the error microphones louder. It cannot ask the model of the secondary path, since a
/// wrong model is the usual cause. So when the error rises above what the references used to bring, it mutes the output
/// briefly and listens: if silence is quieter, the filter is restarted, and on the third time running it stays muted.
/// </summary>
/// <remarks>Levels are ratios of error power to reference power, so a louder source does not look like divergence.</remarks>
internal struct DivergenceWatch
{
    /// <summary>A level this far above the baseline is checked at once.</summary>
    public const double Alarm = 8;

    /// <summary>References below this share of their usual power have dropped out.</summary>
    public const double Dropout = 0.01;

    // A clear rise is checked soon and briefly. A slight one, which is all that a limited method may manage, takes longer to prove.
    private const double Louder = 1.4;
    private const int LoudIntervals = 4;
    private const int ProbeIntervals = 2;
    private const double SlightlyLouder = 1.12;
    private const int SlightIntervals = 12;
    private const int LongProbeIntervals = 8;
    private const int Strikes = 3;
    private const int IntervalsToForgive = 1000;

    private int _loudIntervals;
    private int _slightIntervals;
    private int _probeLeft;
    private int _strikes;
    private int _sinceStrike;
    private double _recentLevel;

    /// <summary>The level that silence must stay below for control to be guilty.</summary>
    private double _bar;
    private double _probeError;
    private double _probeReference;

    /// <summary>The level without control; 0 until it is known.</summary>
    public double Baseline { get; set; }

    public readonly bool IsProbing => _probeLeft > 0;

    public readonly bool HasTripped => _strikes >= Strikes;

    public readonly bool IsRunning => !IsProbing && !HasTripped;

    /// <summary>Takes the powers summed over one interval. Returns whether the filter must restart.</summary>
    /// <param name="error">At the error microphones.</param>
    /// <param name="antiNoise">What the model says the loudspeakers put there.</param>
    /// <param name="reference">At the references.</param>
    /// <param name="droppedOut">Whether the references are far below their usual power.</param>
    public bool Observe(double error, double antiNoise, double reference, bool droppedOut)
    {
        if (IsProbing)
        {
            _probeError += error;
            _probeReference += reference;
            return --_probeLeft == 0 && _probeReference > 0 && Judge(_probeError / _probeReference, droppedOut);
        }

        if (HasTripped || !(reference > 0))
        {
            return false;
        }

        _strikes = ++_sinceStrike > IntervalsToForgive ? 0 : _strikes;
        double level = error / reference;
        _loudIntervals = level > Louder * Baseline && antiNoise > 0.02 * error ? _loudIntervals + 1 : 0;
        _slightIntervals = Math.Max(
            0,
            _slightIntervals + (level > 1.08 * Baseline && antiNoise > 0.01 * error ? 1 : -2)
        );
        _recentLevel = double.Lerp(_recentLevel, level, 0.2);
        bool clear = _loudIntervals >= LoudIntervals || level > Alarm * Baseline;
        if (clear || _slightIntervals >= SlightIntervals)
        {
            (_bar, _probeLeft) = clear
                ? (level / Louder, ProbeIntervals)
                : (_recentLevel / SlightlyLouder, LongProbeIntervals);
            (_loudIntervals, _slightIntervals, _recentLevel, _probeError, _probeReference) = (0, 0, 0, 0, 0);
        }

        // ‖d‖² ≤ 2(‖e‖² + ‖Gy‖²), so a baseline far above that was measured in other sound.
        Baseline = Math.Min(Baseline, Math.Max(0.9 * Baseline, 4 * (error + antiNoise) / reference));
        return false;
    }

    /// <summary>Counts a fault that was proven some other way.</summary>
    public void Strike() => (_strikes, _sinceStrike, _probeLeft, _loudIntervals) = (_strikes + 1, 0, 0, 0);

    public void Sync(IState state)
    {
        Baseline = state.Sync(Baseline);
        (_loudIntervals, _probeLeft) = ((int)state.Sync(_loudIntervals), (int)state.Sync(_probeLeft));
        (_strikes, _sinceStrike) = ((int)state.Sync(_strikes), (int)state.Sync(_sinceStrike));
        (_slightIntervals, _recentLevel) = ((int)state.Sync(_slightIntervals), state.Sync(_recentLevel));
        (_bar, _probeError, _probeReference) = (state.Sync(_bar), state.Sync(_probeError), state.Sync(_probeReference));
    }

    private bool Judge(double quiet, bool droppedOut)
    {
        bool guilty = quiet < _bar && quiet < 2 * Baseline;
        if (guilty)
        {
            Strike();
        }
        else if (!droppedOut)
        {
            Baseline = quiet;
        }

        return guilty;
    }
}
