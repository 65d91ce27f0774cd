namespace QuietField.Broadband;

/// <summary>What the guards are doing. The numbers are part of the saved state.</summary>
internal enum GuardState
{
    /// <summary>All is well.</summary>
    Controlling = 0,

    /// <summary>The error is far more than the references explain, so it is not learnt from.</summary>
    Disturbed = 1,

    /// <summary>Muted on suspicion of divergence, and waiting for the anti-noise to die away.</summary>
    Settling = 2,

    /// <summary>Muted, and measuring the error without control.</summary>
    Listening = 3,

    /// <summary>The references are far above anything before. They may be the loudspeakers' own sound.</summary>
    Surging = 4,

    /// <summary>Muted, as they went on rising. If they now die away, it was howling.</summary>
    CheckingHowl = 5,

    /// <summary>Muted, as restarts did not help. It tries again after a pause that doubles each time.</summary>
    Paused = 6,
}

/// <summary>One tick's mean powers.</summary>
/// <param name="Error">At the error microphones.</param>
/// <param name="Reference">At the references.</param>
/// <param name="AntiNoise">
/// What the model says the loudspeakers put at the microphones, for each unit of reference power; 0 while silent.
/// </param>
/// <param name="Rise">How much louder they are meant to make the microphones, likewise.</param>
internal readonly record struct Levels(double Error, double Reference, double AntiNoise, double Rise = 0);

/// <summary>
/// The guards of an FIR controller, as one state machine. It sees levels only, once a tick, and says whether the
/// output may sound, whether the streams may be learnt from, and when the filter must restart.
/// </summary>
internal sealed class Supervisor
{
    /// <summary>The first pause: long enough for a passing fault, such as a blocked loudspeaker, to pass.</summary>
    public const double FirstPauseSeconds = 5;

    /// <summary>A lasting fault is then heard for about a second in every five minutes.</summary>
    public const double LongestPauseSeconds = 320;

    /// <summary>Divergence is judged on intervals this long, over which the level of noise is steady enough.</summary>
    private const double IntervalSeconds = 0.25;

    /// <summary>An error this many times what noise and anti-noise explain is other sound.</summary>
    private const double UsualTolerance = 16;

    /// <summary>
    /// The tolerance grows by this in each interval of a disturbance, so that a lasting one is accepted.
    /// </summary>
    private const double ToleranceGrowth = 2;

    /// <summary>No other sound is this much louder, 50 dB, for long. The tolerance then grows by as much.</summary>
    private const double Outrageous = 1e5;

    /// <summary>References this far above their usual power have surged.</summary>
    private const double SurgeRise = 1000;

    /// <summary>A surge that rises by this much more is checked for howling.</summary>
    private const double HowlRise = 10;

    /// <summary>References that fall by this much once the output is muted were the loudspeakers' own sound.</summary>
    private const double HowlFall = 100;

    // How the references' usual power may move in one interval. It falls over half a minute, so that it outlasts a
    // dropout. It rises more slowly than any howl, though faster in a surge, so that a lasting one becomes usual.
    private const double UsualFall = 0.99;
    private const double UsualRise = 1.5;
    private const double SurgeAcceptance = 2;

    /// <summary>
    /// Three retreats raise γ past the model's own gain. If that does not help, nothing but muting will.
    /// </summary>
    private const int MostWarnings = 3;

    /// <summary>The gain's ramp and the errors' lag take a tick each.</summary>
    private const int MutingTicks = 2;

    private readonly double _ticksPerSecond;
    private readonly int _interval;
    private readonly int _ringing;
    private DivergenceWatch _watch;
    private Interval _sums;

    /// <summary>The references' power, held for as long as the error lags it.</summary>
    private double _lingering;
    private double _usualPower;
    private double _tolerance = UsualTolerance;

    /// <summary>The references' power when a surge or its check began.</summary>
    private double _surge;

    /// <summary>The ticks that are left of a state that lasts for a set time.</summary>
    private long _countdown;

    /// <summary>The warnings since control last helped clearly.</summary>
    private int _warnings;
    private double _pauseSeconds = FirstPauseSeconds;

    /// <summary>Sets up the guards.</summary>
    /// <param name="sampleRate">In hertz.</param>
    /// <param name="tick">The samples between calls of <see cref="Observe"/>.</param>
    /// <param name="ringing">For how many samples a reference goes on to shape the error.</param>
    public Supervisor(double sampleRate, int tick, int ringing)
    {
        _ticksPerSecond = sampleRate / tick;
        _interval = (int)Math.Ceiling(IntervalSeconds * _ticksPerSecond);
        _ringing = (int)Math.Ceiling((double)ringing / tick);
    }

    public GuardState State { get; private set; }

    public bool MaySound => State is GuardState.Controlling or GuardState.Disturbed or GuardState.Surging;

    public bool MayLearn => State is GuardState.Controlling or GuardState.Surging;

    public bool IsPaused => State == GuardState.Paused;

    /// <summary>Takes one tick's levels. Returns whether the filter must restart.</summary>
    public bool Observe(Levels levels)
    {
        if (levels.Rise > 0 && _watch.Baseline > 0)
        {
            // A rise that is meant is no sign of divergence.
            levels = levels with { Error = levels.Error * _watch.Baseline / (_watch.Baseline + levels.Rise) };
        }

        _lingering = double.Lerp(_lingering, levels.Reference, 1 / (1 + (_ringing / 2.0)));
        switch (State)
        {
            case GuardState.Paused:
                CountDownTo(GuardState.Controlling);
                return false;
            case GuardState.Settling:
                CountDownTo(GuardState.Listening);
                return false;
            case GuardState.Listening:
                return Gather(levels);
            case GuardState.CheckingHowl:
                return --_countdown <= 0 && JudgeHowl(levels.Reference);
            case var _ when levels.AntiNoise > 0 && levels.Reference > SurgeRise * _usualPower:
                WatchSurge(levels.Reference);
                return false;
            default:
                return Control(levels);
        }
    }

    /// <summary>
    /// Says whether the error has been louder than no control, but not yet for long enough to mute. If so it starts
    /// counting afresh, to give a back-off time to work, though only a few times running.
    /// </summary>
    public bool TakeWarning()
    {
        bool warns = State == GuardState.Controlling && _watch.IsLoud && _warnings < MostWarnings;
        if (warns)
        {
            _warnings++;
            _watch.Reprieve();
        }

        return warns;
    }

    public void Clear()
    {
        State = GuardState.Controlling;
        _watch = default;
        _sums = default;
        _lingering = 0;
        _usualPower = 0;
        _tolerance = UsualTolerance;
        _surge = 0;
        _countdown = 0;
        _warnings = 0;
        _pauseSeconds = FirstPauseSeconds;
    }

    public void Sync(SavedState state)
    {
        State = (GuardState)state.Sync("state", (int)State);
        _watch.Sync(state.Part("watch"));
        _sums = new(
            state.Sync("interval.ticks", _sums.Ticks),
            state.Sync("interval.error", _sums.Error),
            state.Sync("interval.anti_noise", _sums.AntiNoise),
            state.Sync("interval.reference", _sums.Reference)
        );
        _lingering = state.Sync("lingering", _lingering);
        _usualPower = state.Sync("usual_power", _usualPower);
        _tolerance = state.Sync("tolerance", _tolerance);
        _surge = state.Sync("surge", _surge);
        _countdown = state.Sync("countdown", _countdown);
        _warnings = state.Sync("warnings", _warnings);
        _pauseSeconds = state.Sync("pause_seconds", _pauseSeconds);
    }

    /// <summary>The reference power that the error is measured against. After a fall, the error lags.</summary>
    private double Cause(Levels levels) => Math.Max(levels.Reference, _lingering);

    private bool HasDroppedOut(Levels levels) => Cause(levels) < DivergenceWatch.Dropout * _usualPower;

    /// <summary>A factor for one interval, as it applies to one tick.</summary>
    private double PerTick(double factor) => Math.Pow(factor, 1.0 / _interval);

    private void Enter(GuardState state, double ticks = 0)
    {
        State = state;
        _countdown = (long)ticks;
    }

    private void CountDownTo(GuardState next)
    {
        if (--_countdown <= 0)
        {
            Enter(next);
            _watch.Parole();
        }
    }

    private bool Control(Levels levels)
    {
        double explained = (_watch.Baseline + levels.AntiNoise) * Cause(levels);
        if (levels.AntiNoise > 0 && _watch.Baseline > 0 && levels.Error > _tolerance * explained)
        {
            // With the references gone, other sound stays other sound however long it lasts.
            Enter(GuardState.Disturbed);
            double growth = levels.Error > Outrageous * explained ? Outrageous : ToleranceGrowth;
            _tolerance *= HasDroppedOut(levels) ? 1 : PerTick(growth);
            return false;
        }

        Enter(GuardState.Controlling);
        _tolerance = Math.Max(UsualTolerance, _tolerance / PerTick(ToleranceGrowth));
        return Gather(levels);
    }

    /// <summary>Adds a tick to the present interval, and reviews that when it is full.</summary>
    private bool Gather(Levels levels)
    {
        bool droppedOut = HasDroppedOut(levels);
        double risen = levels.AntiNoise > 0 ? Math.Min(_lingering, _usualPower * PerTick(UsualRise)) : _lingering;
        _usualPower = Math.Max(_usualPower * PerTick(UsualFall), risen);
        double cause = Cause(levels);
        _sums = new(
            _sums.Ticks + 1,
            _sums.Error + levels.Error,
            _sums.AntiNoise + (levels.AntiNoise * cause),
            _sums.Reference + cause
        );
        // An error that already passes the alarm for a whole interval need not go on growing until that ends.
        double alarm = DivergenceWatch.Alarm * _watch.Baseline * _sums.Reference * _interval / _sums.Ticks;
        bool isAlarming = State == GuardState.Controlling && _sums.AntiNoise > 0 && alarm > 0 && _sums.Error > alarm;
        return (_sums.Ticks >= _interval || isAlarming) && Review(droppedOut);
    }

    private bool Review(bool droppedOut)
    {
        Interval sums = _sums;
        _sums = default;
        if (State == GuardState.Controlling && sums.Reference > 0 && (sums.AntiNoise == 0 || _watch.Baseline == 0))
        {
            // While the loudspeakers are silent, the level without control can simply be measured.
            _watch.Baseline = (sums.Error + sums.AntiNoise) / sums.Reference;
            return false;
        }

        bool guilty = _watch.Observe(sums.Error, sums.AntiNoise, sums.Reference, droppedOut);
        _warnings = sums.Error < _watch.Baseline * sums.Reference / 2 ? 0 : _warnings;
        if (!_watch.IsProbing)
        {
            Resume();
        }
        else if (State == GuardState.Controlling)
        {
            Enter(GuardState.Settling, _ringing + MutingTicks);
        }

        return guilty;
    }

    private void WatchSurge(double reference)
    {
        _usualPower *= PerTick(SurgeAcceptance);
        if (State != GuardState.Surging)
        {
            Enter(GuardState.Surging);
            _surge = reference;
        }
        else if (reference > HowlRise * _surge)
        {
            Enter(GuardState.CheckingHowl, _ringing + _interval);
            _surge = reference;
        }
    }

    private bool JudgeHowl(double reference)
    {
        bool howled = reference < _surge / HowlFall;
        if (howled)
        {
            _watch.Strike();
        }
        else
        {
            _usualPower = reference;
        }

        _lingering = reference;
        _sums = default;
        Resume();
        return howled;
    }

    /// <summary>Goes back to control, unless the watch has had enough.</summary>
    private void Resume()
    {
        if (_watch.HasTripped)
        {
            Enter(GuardState.Paused, _pauseSeconds * _ticksPerSecond);
            _pauseSeconds = Math.Min(2 * _pauseSeconds, LongestPauseSeconds);
            return;
        }

        Enter(GuardState.Controlling);
        if (_watch.IsBlameless)
        {
            _pauseSeconds = FirstPauseSeconds;
        }
    }

    /// <summary>Powers summed over some ticks.</summary>
    private readonly record struct Interval(int Ticks, double Error, double AntiNoise, double Reference);
}
