namespace QuietField.Broadband;

/// <summary>
/// Watches a stream's levels for three things: an error that the references cannot explain, which is not to be learnt from;
/// control that makes the error louder (<see cref="DivergenceWatch"/>); and howling through the reference microphones.
/// </summary>
/// <param name="sampleRate">In hertz.</param>
/// <param name="period">The samples between calls of <see cref="Observe"/>.</param>
/// <param name="reach">For how many samples a reference goes on to shape the error.</param>
internal sealed class StreamGuard(double sampleRate, int period, int reach)
{
    private const double UsualTolerance = 16;

    /// <summary>References this far above anything heard before, and still rising, may be the loudspeakers' own sound.</summary>
    private const double HowlRise = 1000;

    private readonly double _interval = Math.Ceiling(0.25 * sampleRate / period);
    private readonly double _ringing = Math.Ceiling((double)reach / period);
    private DivergenceWatch _watch;
    private double _periods;
    private double _error;
    private double _antiNoise;
    private double _reference;
    private double _lingering;
    private double _usualPower;
    private double _tolerance = UsualTolerance;
    private double _settling;
    private double _suspect;
    private double _howlCheck;

    public bool IsSounding => _watch.IsRunning && _howlCheck == 0;

    public bool HasTripped => _watch.HasTripped;

    /// <summary>Whether the latest period's error was unexplained.</summary>
    public bool IsDisturbed { get; private set; }

    /// <summary>Takes one period's mean powers. Returns whether the filter must restart.</summary>
    /// <param name="error">At the error microphones.</param>
    /// <param name="reference">At the references.</param>
    /// <param name="antiNoise">What the model says the loudspeakers put at the microphones, for each unit of reference power.</param>
    public bool Observe(double error, double reference, double antiNoise)
    {
        // The error lags the references, so after a fall it is still measured against what they were.
        _lingering = double.Lerp(_lingering, reference, 1 / (1 + (_ringing / 2)));
        double cause = Math.Max(reference, _lingering);
        if (HasTripped || _howlCheck > 0 || (antiNoise > 0 && reference > HowlRise * _usualPower))
        {
            return !HasTripped && CheckHowl(reference);
        }

        _suspect = 0;
        bool droppedOut = cause < DivergenceWatch.Dropout * _usualPower;
        IsDisturbed =
            _watch.IsRunning
            && antiNoise > 0
            && _watch.Baseline > 0
            && error > _tolerance * (_watch.Baseline + antiNoise) * cause;
        _tolerance =
            !IsDisturbed ? Math.Max(UsualTolerance, _tolerance * Math.Pow(0.5, 1 / _interval))
            : droppedOut ? _tolerance
            : _tolerance * Math.Pow(2, 1 / _interval);
        if (IsDisturbed || (_settling = Math.Max(0, _settling - 1)) > 0)
        {
            return false;
        }

        _usualPower = Math.Max(
            _usualPower * Math.Pow(0.99, 1 / _interval),
            antiNoise > 0 ? Math.Min(_lingering, _usualPower * Math.Pow(1.5, 1 / _interval)) : _lingering
        );
        (_error, _antiNoise, _reference) = (_error + error, _antiNoise + (antiNoise * cause), _reference + cause);
        return ++_periods >= _interval && Review(droppedOut);
    }

    public void Clear()
    {
        (_watch, _tolerance, IsDisturbed) = (default, UsualTolerance, false);
        (_periods, _error, _antiNoise, _reference, _lingering, _usualPower, _settling, _suspect, _howlCheck) = (
            0,
            0,
            0,
            0,
            0,
            0,
            0,
            0,
            0
        );
    }

    public void Sync(IState state)
    {
        _watch.Sync(state);
        (_periods, _error, _antiNoise, _reference) = (
            state.Sync(_periods),
            state.Sync(_error),
            state.Sync(_antiNoise),
            state.Sync(_reference)
        );
        (_lingering, _usualPower, _tolerance) = (
            state.Sync(_lingering),
            state.Sync(_usualPower),
            state.Sync(_tolerance)
        );
        (_settling, _suspect, _howlCheck) = (state.Sync(_settling), state.Sync(_suspect), state.Sync(_howlCheck));
    }

    private bool Review(bool droppedOut)
    {
        bool wasRunning = _watch.IsRunning,
            restart = false;
        if (_reference > 0 && wasRunning && (_antiNoise == 0 || _watch.Baseline == 0))
        {
            // While the loudspeakers are silent, the level without control can simply be measured.
            _watch.Baseline = (_error + _antiNoise) / _reference;
        }
        else
        {
            restart = _watch.Observe(_error, _antiNoise, _reference, droppedOut);
        }

        _settling = wasRunning && _watch.IsProbing ? _ringing + 2 : 0;
        (_periods, _error, _antiNoise, _reference) = (0, 0, 0, 0);
        return restart;
    }

    /// <summary>Mutes once the references have gone on rising. If they then die away, it was howling; if not, the noise has grown.</summary>
    private bool CheckHowl(double reference)
    {
        if (_howlCheck == 0)
        {
            _howlCheck = _suspect > 0 && reference > 10 * _suspect ? _ringing + _interval : 0;
            _suspect = _suspect == 0 || _howlCheck > 0 ? reference : _suspect;
            _usualPower *= Math.Pow(2, 1 / _interval);
            return false;
        }

        if (--_howlCheck > 0)
        {
            return false;
        }

        bool howled = reference < _suspect / 100;
        (_usualPower, _lingering, _suspect) = (howled ? _usualPower : reference, reference, 0);
        (_periods, _error, _antiNoise, _reference) = (0, 0, 0, 0);
        if (howled)
        {
            _watch.Strike();
        }

        return howled;
    }
}
