using System.Numerics.Tensors;
using QuietField.Broadband.Common;

namespace QuietField.Broadband.Supervision;

/// <summary>What the supervisor is doing. The numbers are part of the saved state.</summary>
internal enum GuardState
{
    /// <summary>All is well.</summary>
    Controlling = 0,

    /// <summary>Muted on suspicion, and waiting for the anti-noise to die away.</summary>
    Settling = 2,

    /// <summary>Muted, and measuring the noise without control.</summary>
    Listening = 3,

    /// <summary>Muted, as restarts did not help. It tries again after a pause that doubles each time.</summary>
    Paused = 6,
}

/// <summary>
/// What a controller can tell its supervisor, for each unit of reference power. Either may be 0.
/// </summary>
/// <param name="AntiNoise">
/// What it puts at the microphones, or 0 if it finds no noise to cancel. Until the noise is measured, that stands in.
/// </param>
/// <param name="Rise">How much louder it means to make them, for the sake of some other aim.</param>
internal readonly record struct Intent(double AntiNoise, double Rise);

/// <summary>
/// The stage of supervision, and the last resort: is it louder than it would be without control? It needs no model and
/// no filter, as it reads only the streams. It compares the <see cref="CoherentLevel"/> with the same in silence, so
/// other sound does not move it. On suspicion it mutes and listens, since the noise itself may have changed. The
/// decision is a cumulative sum of the excess (Page, Biometrika 41, 1954).
/// </summary>
internal sealed class Supervisor : ISupervisor
{
    /// <summary>Strikes this far apart do not have one cause.</summary>
    private const double ForgivingSeconds = 240;

    /// <summary>Control is louder if it is above silence by this factor, 1 dB.</summary>
    private const double Louder = 1.26;

    /// <summary>
    /// It is muted once its excess adds up to this many seconds of the noise. A reversal has that in half a second,
    /// and the estimator is usually quicker.
    /// </summary>
    private const double ExcessSeconds = 1.5;

    /// <summary>
    /// The noise may have fallen since it was measured. So a level above this share of it is suspect as well, if it
    /// is that many times one that was harmless.
    /// </summary>
    private const double Poor = 0.5;
    private const double Worsening = 2;

    /// <summary>Such a level counts as this much excess, and any other is forgiven at this rate.</summary>
    private const double SlightExcess = 0.4;

    /// <summary>Silence is measured over this many frames' results.</summary>
    private const int ListeningResults = 3;

    /// <summary>The echo of the anti-noise is waited for at most this long.</summary>
    private const double LongestSettlingSeconds = 0.15;

    /// <summary>
    /// References below this share of their usual power count as that loud. In a pause the filter plays their sensors'
    /// noise, which is louder than nothing and harms no one.
    /// </summary>
    private const double Quiet = 0.1;

    /// <summary>The usual power falls with this time, while control plainly works.</summary>
    private const double UsualSeconds = 10;

    /// <summary>It doubles in this time at most, which is slower than a howl grows.</summary>
    private const double UsualDoublingSeconds = 0.3;

    /// <summary>Drives that peak within this share of their limit are held by it.</summary>
    private const double NearLimit = 0.99;

    private readonly Streams _streams;
    private readonly CoherentLevel _level;
    private readonly RunawayWatch _runaway;
    private readonly Strikes _strikes = new(ForgivingSeconds);
    private readonly double? _driveLimit;
    private readonly int _tick;
    private readonly int _hop;
    private readonly double _ticksPerSecond;
    private readonly double _hopSeconds;
    private readonly double _settlingTicks;

    /// <summary>The level in silence; 0 until that has been heard.</summary>
    private double _baseline;

    /// <summary>A level that was found harmless, or any lower one since.</summary>
    private double _harmless;
    private double _excessSeconds;
    private double _usualPower;

    /// <summary>The whole error in silence, with any other sound, for each unit of reference power.</summary>
    private double _silentError;
    private Suspicion _suspicion;
    private bool _wasSilent;

    /// <summary>The ticks that are left of a state that lasts for a set time.</summary>
    private long _countdown;

    /// <summary>Sets up a supervisor.</summary>
    /// <param name="streams">What is heard and played. They must keep a frame and the lag.</param>
    /// <param name="sampleRate">In hertz.</param>
    /// <param name="tick">The samples between calls of <see cref="Observe"/>: a power of two.</param>
    /// <param name="frame">
    /// A power of two of samples, and two ticks or more. It should be a tenth of a second, or twice the noise's delay.
    /// </param>
    /// <param name="ringing">For how many samples a drive goes on to shape the error.</param>
    /// <param name="driveLimit">The largest sample of a drive, if there is one.</param>
    public Supervisor(Streams streams, double sampleRate, int tick, int frame, int ringing, double? driveLimit = null)
    {
        _driveLimit = driveLimit;
        _streams = streams;
        _level = new(streams, frame);
        _tick = tick;
        _hop = _level.Samples / 2;
        _ticksPerSecond = sampleRate / tick;
        _hopSeconds = _hop / sampleRate;
        _runaway = new(_hopSeconds);

        // The gain's ramp and the errors' lag take a tick each, and then a frame must fill.
        _settlingTicks = 2 + ((Math.Min(ringing, LongestSettlingSeconds * sampleRate) + _hop) / tick);
    }

    public GuardState State { get; private set; }

    public bool MaySound => State == GuardState.Controlling;

    public double Gain => MaySound ? 1 : 0;

    public bool IsPaused => State == GuardState.Paused;

    /// <summary>The level in silence, for each unit of reference power; 0 until that has been heard.</summary>
    public double Baseline => _baseline;

    /// <summary>The latest level that is sure, likewise; 0 while the error is too low to need measuring.</summary>
    public double Level => _level.Sure;

    public bool Observe(long now, int lag, Intent intent)
    {
        long end = now - lag;
        bool endsHop = now % _hop == 0;
        switch (State)
        {
            case GuardState.Controlling:
                double power = _streams.References.Energy(end, _tick) / _tick;
                if (!_wasSilent && _runaway.MayHowl(power, _usualPower))
                {
                    Suspect(new(0, 0, power, 0));
                }
                else if (endsHop)
                {
                    WatchLevel(end, intent);
                }

                return false;
            case GuardState.Listening:
                return endsHop && Listen(end, intent);
            default:
                if (--_countdown <= 0)
                {
                    Enter(State == GuardState.Settling ? GuardState.Listening : GuardState.Controlling);
                }

                return false;
        }
    }

    public void Pause()
    {
        if (!IsPaused)
        {
            Enter(GuardState.Paused, _strikes.TakePause() * _ticksPerSecond);
        }
    }

    public void Clear()
    {
        Enter(GuardState.Controlling);
        _baseline = 0;
        _harmless = 0;
        _usualPower = 0;
        _silentError = 0;
        _suspicion = default;
        _runaway.Reset(0);
        _wasSilent = false;
        _strikes.Clear();
    }

    public void SaveOrRestore(SavedState state)
    {
        State = (GuardState)state.SaveOrRestore("state", (int)State);
        _level.SaveOrRestore(state.Part("level"));
        _runaway.SaveOrRestore(state.Part("runaway"));
        _baseline = state.SaveOrRestore("baseline", _baseline);
        _harmless = state.SaveOrRestore("harmless", _harmless);
        _excessSeconds = state.SaveOrRestore("excess_seconds", _excessSeconds);
        _usualPower = state.SaveOrRestore("usual_power", _usualPower);
        _silentError = state.SaveOrRestore("silent_error", _silentError);
        _suspicion = new(
            state.SaveOrRestore("suspect_level", _suspicion.Level),
            state.SaveOrRestore("suspect_error", _suspicion.Error),
            state.SaveOrRestore("suspect_power", _suspicion.ReferencePower),
            state.SaveOrRestore("suspect_drive", _suspicion.Drive)
        );
        _wasSilent = state.SaveOrRestore("was_silent", _wasSilent);
        _countdown = state.SaveOrRestore("countdown", _countdown);
        _strikes.SaveOrRestore(state);
    }

    private void Enter(GuardState state, double ticks = 0)
    {
        State = state;
        _countdown = (long)Math.Ceiling(ticks);
        _excessSeconds = 0;
        _level.Clear();
    }

    private void Suspect(Suspicion suspicion)
    {
        _suspicion = suspicion;
        Enter(GuardState.Settling, _settlingTicks);
    }

    private double Power(Signals.History stream, long end) => stream.Energy(end, _level.Samples) / _level.Samples;

    private bool IsAtLimit(long end)
    {
        double peak = 0;
        for (int channel = 0; _driveLimit is not null && channel < _streams.Drives.Channels; channel++)
        {
            ReadOnlySpan<double> drive = _streams.Drives.Before(end, _level.Samples, channel);
            peak = Math.Max(peak, Math.Abs(TensorPrimitives.MaxMagnitude(drive)));
        }

        return peak > NearLimit * _driveLimit;
    }

    private void WatchLevel(long end, Intent intent)
    {
        double power = Power(_streams.References, end);
        double cause = Math.Max(power, Quiet * _usualPower) + FrequencyAxis.Tiny;
        double error = Power(_streams.Errors, end) / cause;
        double drive = Power(_streams.Drives, end) / cause;
        double noise = true switch
        {
            _ when _baseline > 0 => _baseline,
            _ when _silentError > 0 => _silentError,
            _ => intent.AntiNoise,
        };
        bool isQuiet = power < Quiet * _usualPower;
        if (_wasSilent != (drive == 0) || (_wasSilent && isQuiet))
        {
            _level.Clear();
            _wasSilent = drive == 0;
        }

        // A howl stops growing at the drive limit, and would soon be usual. So only silence may show that it is noise.
        bool isHeld = IsAtLimit(end);
        FollowPower(isHeld ? Math.Min(power, _usualPower) : power, works: error * cause < Poor * Poor * noise * power);
        _strikes.Forgive(_hopSeconds);
        if (_wasSilent)
        {
            _level.Observe(end, cause);
            _silentError = _silentError == 0 && !isQuiet ? error : _silentError;
            TakeBaseline(power);
            return;
        }

        // In a pause, talk that leaks into the references is all that they predict, and it comes and goes by itself.
        bool isPause = isQuiet && intent.AntiNoise == 0;
        double allowed = noise + intent.Rise;
        double bar = Math.Min(
            Louder * allowed,
            Math.Max(Poor * allowed, (Worsening * _harmless) + (Louder * intent.Rise))
        );
        _harmless = Math.Min(_harmless, error);

        // The coherent part is no louder than the whole, so it seldom needs measuring.
        if (error > bar && !isPause)
        {
            _level.Observe(end, cause);
        }
        else
        {
            _level.Clear();
        }

        double excess =
            Level > bar ? Math.Max(SlightExcess, (Level / (allowed + FrequencyAxis.Tiny)) - 1) : -SlightExcess;
        if (isHeld && power > RunawayWatch.HowlRise * _usualPower)
        {
            excess = Math.Max(excess, 1);
        }

        _excessSeconds = Math.Max(0, _excessSeconds + (excess * _hopSeconds));
        bool mayDiverge =
            !isPause && _runaway.MayDiverge(error, Math.Max(_silentError, _baseline) + intent.Rise, drive);
        if (mayDiverge || _excessSeconds > ExcessSeconds)
        {
            Suspect(new(Level, _runaway.Level, power, drive));
        }
    }

    private void FollowPower(double power, bool works)
    {
        double highest =
            _wasSilent || _usualPower == 0 ? power : _usualPower * double.Exp2(_hopSeconds / UsualDoublingSeconds);
        double lowest = works ? _usualPower * Math.Exp(-_hopSeconds / UsualSeconds) : _usualPower;
        _usualPower = Math.Max(lowest, Math.Min(power, highest));
    }

    /// <summary>Takes silence's level, if the noise is there to be measured.</summary>
    private void TakeBaseline(double referencePower)
    {
        if (referencePower < Quiet * _usualPower || _level.Results == 0)
        {
            return;
        }

        _silentError = _level.Whole;
        if (_level.Sure > Poor * _level.Bound(0))
        {
            _baseline = _level.Bound(0);
            _harmless = _baseline;
        }
    }

    private bool Listen(long end, Intent intent)
    {
        double power = Power(_streams.References, end);
        _level.Observe(end, Math.Max(power, Quiet * _usualPower));
        if (_level.Results < ListeningResults)
        {
            return false;
        }

        bool wasLouder =
            _suspicion.Level > Louder * (_level.Bound(1) + intent.Rise)
            || _suspicion.Error > RunawayWatch.Loud * (_level.Whole + intent.Rise)
            || _suspicion.ReferencePower > RunawayWatch.HowlRise * Math.Max(power, _usualPower);
        _usualPower = Math.Max(_usualPower, power);
        TakeBaseline(power);
        Enter(GuardState.Controlling);
        _runaway.Reset(wasLouder ? 0 : _suspicion.Drive);
        if (!wasLouder)
        {
            _baseline = Math.Max(_baseline, (_suspicion.Level / Louder) - intent.Rise);
            _harmless = Math.Max(_harmless, _suspicion.Level);
            return false;
        }

        if (_strikes.Add())
        {
            Pause();
        }

        return true;
    }

    /// <summary>What was muted. All but the references' power are for each unit of that.</summary>
    /// <param name="Level">The coherent level that was sure.</param>
    /// <param name="Error">The whole error of a runaway; 0 if there was none.</param>
    /// <param name="ReferencePower">The references' power.</param>
    /// <param name="Drive">The drives' power.</param>
    private readonly record struct Suspicion(double Level, double Error, double ReferencePower, double Drive);
}
