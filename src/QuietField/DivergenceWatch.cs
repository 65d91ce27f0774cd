namespace QuietField;

/// <summary>
/// Decides whether control is making the error microphones louder. It cannot ask the model of the secondary path, since
/// a wrong model is the usual cause. So when the error rises above what the references used to bring, it mutes the
/// output briefly and listens: if silence is quieter, the filter is restarted, and on the third time running it trips.
/// </summary>
/// <remarks>Levels are ratios of error power to reference power, so a louder source is not divergence.</remarks>
internal struct DivergenceWatch
{
    /// <summary>A level this far above the baseline is checked at once.</summary>
    public const double Alarm = 8;

    /// <summary>References below this share of their usual power have dropped out.</summary>
    public const double Dropout = 0.01;

    /// <summary>One restart may be bad luck, and so may two.</summary>
    public const int Strikes = 3;

    // A clear rise, of 1.5 dB, is checked soon and briefly.
    private const double Louder = 1.4;
    private const int LoudIntervals = 4;
    private const int ProbeIntervals = 2;

    // A slight one, which is all that a limited method may manage, is suspected from 0.3 dB and proven from 0.5 dB.
    // That takes longer, and an interval without it cancels two with it.
    private const double Suspicious = 1.08;
    private const double SlightlyLouder = 1.12;
    private const int SlightIntervals = 12;
    private const int LongProbeIntervals = 8;
    private const int Acquittal = 2;

    // In phase with the noise, anti-noise below these shares of the error cannot have caused the two kinds of rise.
    private const double LoudCause = 0.02;
    private const double SlightCause = 0.01;

    /// <summary>The recent level is a mean over about five intervals.</summary>
    private const double RecentWeight = 0.2;

    /// <summary>‖d‖² ≤ 2(‖e‖² + ‖Gy‖²), so a baseline above twice that bound was measured in other sound.</summary>
    private const double PlausibleBaseline = 4;

    /// <summary>It then falls by this in each interval, so that one quiet moment does not spoil it.</summary>
    private const double BaselineFall = 0.9;

    /// <summary>
    /// If silence is this much above the baseline, the noise has changed, and control is not to blame.
    /// </summary>
    private const double ChangedNoise = 2;

    /// <summary>Strikes this far apart, which is minutes, do not have one cause.</summary>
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

    /// <summary>Whether it is halfway to checking a clear rise.</summary>
    public readonly bool IsLoud => 2 * _loudIntervals >= LoudIntervals;

    public readonly bool IsBlameless => _strikes == 0;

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

        if (++_sinceStrike > IntervalsToForgive)
        {
            _strikes = 0;
        }

        double level = error / reference;
        bool isLoud = level > Louder * Baseline && antiNoise > LoudCause * error;
        bool isSuspicious = level > Suspicious * Baseline && antiNoise > SlightCause * error;
        _loudIntervals = isLoud ? _loudIntervals + 1 : 0;
        _slightIntervals = Math.Max(0, _slightIntervals + (isSuspicious ? 1 : -Acquittal));
        _recentLevel = double.Lerp(_recentLevel, level, RecentWeight);
        if (_loudIntervals >= LoudIntervals || level > Alarm * Baseline)
        {
            BeginProbe(level / Louder, ProbeIntervals);
        }
        else if (_slightIntervals >= SlightIntervals)
        {
            BeginProbe(_recentLevel / SlightlyLouder, LongProbeIntervals);
        }

        double plausible = PlausibleBaseline * (error + antiNoise) / reference;
        Baseline = Math.Min(Baseline, Math.Max(BaselineFall * Baseline, plausible));
        return false;
    }

    /// <summary>Counts a fault that was proven some other way.</summary>
    public void Strike()
    {
        _strikes++;
        _sinceStrike = 0;
        _probeLeft = 0;
        _loudIntervals = 0;
    }

    /// <summary>Starts counting a rise afresh.</summary>
    public void Reprieve()
    {
        _loudIntervals = 0;
        _slightIntervals = 0;
    }

    /// <summary>Lets a watch that has tripped run again, until its next strike.</summary>
    public void Parole() => _strikes = Math.Min(_strikes, Strikes - 1);

    public void Sync(SavedState state)
    {
        Baseline = state.Sync("baseline", Baseline);
        _loudIntervals = state.Sync("loud_intervals", _loudIntervals);
        _probeLeft = state.Sync("probe_left", _probeLeft);
        _strikes = state.Sync("strikes", _strikes);
        _sinceStrike = state.Sync("since_strike", _sinceStrike);
        _slightIntervals = state.Sync("slight_intervals", _slightIntervals);
        _recentLevel = state.Sync("recent_level", _recentLevel);
        _bar = state.Sync("bar", _bar);
        _probeError = state.Sync("probe_error", _probeError);
        _probeReference = state.Sync("probe_reference", _probeReference);
    }

    private void BeginProbe(double bar, int intervals)
    {
        _bar = bar;
        _probeLeft = intervals;
        _loudIntervals = 0;
        _slightIntervals = 0;
        _recentLevel = 0;
        _probeError = 0;
        _probeReference = 0;
    }

    private bool Judge(double quiet, bool droppedOut)
    {
        bool guilty = quiet < _bar && quiet < ChangedNoise * Baseline;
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
