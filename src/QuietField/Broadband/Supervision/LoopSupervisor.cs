using System.Numerics.Tensors;
using QuietField.Broadband.Common;

namespace QuietField.Broadband.Supervision;

/// <summary>
/// The stage of supervision under an internal model. Its references d̂ hold the talk and any howl, so they cannot tell
/// what the noise would be, as a <see cref="Supervisor"/>'s do. It remembers the noise's power instead. While the
/// microphones are loud, it keeps the anti-noise to that power, which stops a howl from growing and a shout from being
/// played. If they stay loud without the gaps that talk has, it mutes and listens.
/// </summary>
internal sealed class LoopSupervisor : ISupervisor
{
    /// <summary>Powers are means over about this long: two cycles of a low hum.</summary>
    private const double MeanSeconds = 0.05;

    /// <summary>The microphones are loud above the noise by this factor, 1 dB.</summary>
    private const double Louder = 1.26;

    /// <summary>Control is poor if it leaves over this share of the noise, and that many times what is usual.</summary>
    private const double Poor = 0.5;
    private const double Worsening = 2;

    /// <summary>It is muted after this long of being loud, which few syllables last.</summary>
    private const double LoudSeconds = 0.6;

    /// <summary>It is muted at once if its own sound is this many times the noise, 13 dB, whatever the cause.</summary>
    private const double Blaring = 20;

    /// <summary>Poor control counts this much towards that, and a gap this much against it.</summary>
    private const double PoorWeight = 0.3;
    private const double GapWeight = 1.5;

    /// <summary>The noise's power and the usual error follow with this time, while nothing is amiss.</summary>
    private const double UsualSeconds = 3;

    /// <summary>They follow with this one in silence, and upwards while control plainly works.</summary>
    private const double QuickSeconds = 0.25;

    /// <summary>A gain that was cut doubles in this time at most, so that it does not follow the waveform.</summary>
    private const double ReleaseSeconds = 0.05;

    /// <summary>
    /// A howl can grow by 20 dB in a tick, so no drive may pass its usual peak by more than this factor. That peak
    /// doubles in the first time at most, and falls with the second.
    /// </summary>
    private const double PeakRoom = 1.5;
    private const double PeakDoublingSeconds = 0.04;
    private const double PeakSeconds = 20;

    /// <summary>The anti-noise dies away for the first time, and then silence is measured over the second.</summary>
    private const double SettlingSeconds = 0.1;
    private const double ListeningSeconds = 0.25;

    /// <summary>
    /// d̂ does not depend on the drives if the model is right. Chance changes it by less than this factor.
    /// </summary>
    private const double Changed = 2;

    /// <summary>
    /// Weak amplifiers raise d̂ just as a louder noise does, and would play the drives in full when they return. So d̂
    /// is suspect above this many times what silence has confirmed, which is remembered for so long.
    /// </summary>
    private const double Unconfirmed = 3;
    private const double ConfirmedSeconds = 60;

    /// <summary>
    /// An order swings by up to 15 dB as it passes a room's modes. While it is cancelled, that is let pass.
    /// </summary>
    private const double LargestSwing = 30;

    /// <summary>
    /// Anti-noise below this share of the error cannot be what makes that loud, so d̂ is then the noise.
    /// </summary>
    private const double HarmlessShare = 0.25;

    /// <summary>The logarithm of a power that is below any other.</summary>
    private const double Unsuspected = -1000;

    /// <summary>The gain is never cut further, so that what it holds back can still be measured.</summary>
    private const double LeastGain = 1e-3;

    /// <summary>Strikes with this long of good control between them do not have one cause.</summary>
    private const double ForgivingSeconds = 5;

    private readonly Streams _streams;
    private readonly bool _cancelsPart;
    private readonly int _tick;
    private readonly double _tickSeconds;
    private readonly Strikes _strikes = new(ForgivingSeconds);
    private GuardState _state;

    /// <summary>What is left of a state that lasts for a set time.</summary>
    private double _secondsLeft;
    private double _gain;

    // The present powers of e, d̂ and ĝ∗y.
    private double _error;
    private double _heard;
    private double _antiNoise;

    // What is usual, and for how long it has been measured.
    private double _noise;
    private double _usualError;
    private double _knownSeconds;
    private double _confirmed;

    /// <summary>The drives' usual peak, over the noise's root mean square.</summary>
    private double _usualPeak;

    // The evidence, and the mean logarithms of e and d̂ while it grew, so that a bang hardly counts.
    private double _excessSeconds;
    private double _suspectError;
    private double _suspectHeard;

    /// <summary>Sets up a supervisor of some streams, whose last references are d̂.</summary>
    /// <param name="streams">What is heard and played.</param>
    /// <param name="sampleRate">In hertz.</param>
    /// <param name="tick">The samples between calls of <see cref="Observe"/>.</param>
    /// <param name="cancelsPart">Whether control is for a part of the noise, whose level swings, as orders are.</param>
    public LoopSupervisor(Streams streams, double sampleRate, int tick, bool cancelsPart = false)
    {
        _cancelsPart = cancelsPart;
        _streams = streams;
        _tick = tick;
        _tickSeconds = tick / sampleRate;
        Clear();
    }

    public double Gain => _state == GuardState.Controlling ? _gain : 0;

    public double Peak =>
        _usualPeak > 0 && _noise > 0 ? PeakRoom * _usualPeak * Math.Sqrt(_noise) : double.PositiveInfinity;

    public bool IsPaused => _state == GuardState.Paused;

    public bool Observe(long now, int lag, Intent intent)
    {
        long end = now - lag;
        Measure(end);
        if (_state == GuardState.Controlling)
        {
            double references = _streams.References.Energy(end, _tick) / _tick;
            Watch(intent.AntiNoise > 0 ? LatestPeak(end) : 0, rise: intent.Rise * references);
            return false;
        }

        if (_state != GuardState.Settling)
        {
            Listen();
        }

        _secondsLeft -= _tickSeconds;
        return _secondsLeft <= 0 && EndState();
    }

    public void Pause()
    {
        if (!IsPaused)
        {
            Enter(GuardState.Paused, _strikes.TakePause());
        }
    }

    public void Clear()
    {
        Enter(GuardState.Listening, ListeningSeconds);
        _strikes.Clear();
        _error = 0;
        _heard = 0;
        _antiNoise = 0;
        _noise = 0;
        _usualError = 0;
        _knownSeconds = 0;
        _confirmed = 0;
        _usualPeak = 0;
        _suspectError = Unsuspected;
        _suspectHeard = Unsuspected;
    }

    public void SaveOrRestore(SavedState state)
    {
        _state = (GuardState)state.SaveOrRestore("state", (int)_state);
        _strikes.SaveOrRestore(state);
        _secondsLeft = state.SaveOrRestore("seconds_left", _secondsLeft);
        _gain = state.SaveOrRestore("gain", _gain);
        _error = state.SaveOrRestore("error", _error);
        _heard = state.SaveOrRestore("heard", _heard);
        _antiNoise = state.SaveOrRestore("anti_noise", _antiNoise);
        _noise = state.SaveOrRestore("noise", _noise);
        _usualError = state.SaveOrRestore("usual_error", _usualError);
        _knownSeconds = state.SaveOrRestore("known_seconds", _knownSeconds);
        _confirmed = state.SaveOrRestore("confirmed", _confirmed);
        _usualPeak = state.SaveOrRestore("usual_peak", _usualPeak);
        _excessSeconds = state.SaveOrRestore("excess_seconds", _excessSeconds);
        _suspectError = state.SaveOrRestore("suspect_error", _suspectError);
        _suspectHeard = state.SaveOrRestore("suspect_heard", _suspectHeard);
    }

    private void Enter(GuardState state, double seconds = 0)
    {
        _state = state;
        _secondsLeft = seconds;
        _excessSeconds = 0;
        _gain = 1;
    }

    private void Measure(long end)
    {
        int first = _streams.References.Channels - _streams.Errors.Channels;
        double heard = 0;
        double antiNoise = 0;
        for (int m = 0; m < _streams.Errors.Channels; m++)
        {
            ReadOnlySpan<double> noise = _streams.References.Before(end, _tick, first + m);
            heard += TensorPrimitives.SumOfSquares(noise);
            antiNoise += Math.Pow(TensorPrimitives.Distance(_streams.Errors.Before(end, _tick, m), noise), 2);
        }

        double taken = Math.Min(1, _tickSeconds / MeanSeconds);
        _error = double.Lerp(_error, _streams.Errors.Energy(end, _tick) / _tick, taken);
        _heard = double.Lerp(_heard, heard / _tick, taken);
        _antiNoise = double.Lerp(_antiNoise, antiNoise / _tick, taken);
    }

    /// <summary>Moves what is usual towards the present powers, with some time or over all that is known.</summary>
    private void Follow(double seconds)
    {
        _knownSeconds = Math.Min(_knownSeconds + _tickSeconds, UsualSeconds);
        double taken = Math.Min(1, _tickSeconds / Math.Min(seconds, _knownSeconds));
        _noise = double.Lerp(_noise, _heard, taken);
        _usualError = double.Lerp(_usualError, _error, taken);
    }

    private void Listen()
    {
        Follow(QuickSeconds);
        _confirmed = Math.Max(_noise, _confirmed * Math.Exp(-_tickSeconds / ConfirmedSeconds));
    }

    private void Watch(double peak, double rise)
    {
        if (peak == 0 || (_cancelsPart && _gain == 1 && _antiNoise < HarmlessShare * Math.Min(_error, _noise)))
        {
            _excessSeconds = 0;
            _gain = 1;
            Listen();
            _usualPeak = peak == 0 ? _usualPeak : FollowPeak(peak);
            return;
        }

        double allowed = _noise + rise;
        bool isLoud = _error > Louder * allowed;
        bool isPoor = _error > Poor * allowed && _error > Worsening * _usualError;
        Duck(isLoud || isPoor ? allowed + rise : double.PositiveInfinity);
        bool maySwing = _cancelsPart && _error < Poor * (_confirmed + rise);
        bool isUnconfirmed = _heard > (maySwing ? LargestSwing : Unconfirmed) * _confirmed;
        if (isLoud && _antiNoise > Blaring * allowed)
        {
            Accuse(LoudSeconds + _tickSeconds);
            return;
        }

        if (isLoud || isPoor || isUnconfirmed)
        {
            Accuse(isLoud || isUnconfirmed ? _tickSeconds : PoorWeight * _tickSeconds);
            return;
        }

        // A howl falls quiet whenever it is ducked, so only a gap at full gain speaks for control.
        if (_gain < 1)
        {
            return;
        }

        _excessSeconds = Math.Max(0, _excessSeconds - (GapWeight * _tickSeconds));
        _strikes.Forgive(_error < allowed ? _tickSeconds : 0);
        if (_excessSeconds > 0)
        {
            return;
        }

        _usualPeak = FollowPeak(peak);
        bool hasGrown = _heard > Louder * _noise && _error < Poor * _noise;
        Follow(hasGrown ? QuickSeconds : UsualSeconds);
        _confirmed = Math.Min(_confirmed, double.Lerp(_confirmed, _noise, _tickSeconds / ConfirmedSeconds));
        _noise = Math.Min(_noise, Changed * _confirmed);
    }

    private double LatestPeak(long end)
    {
        double peak = 0;
        for (int l = 0; l < _streams.Drives.Channels; l++)
        {
            peak = Math.Max(peak, Math.Abs(TensorPrimitives.MaxMagnitude(_streams.Drives.Before(end, _tick, l))));
        }

        return peak;
    }

    private double FollowPeak(double latest)
    {
        double peak = latest / Math.Sqrt(_noise + FrequencyAxis.Tiny);
        double highest = _usualPeak > 0 ? _usualPeak * double.Exp2(_tickSeconds / PeakDoublingSeconds) : peak;
        return Math.Max(Math.Min(peak, highest), _usualPeak * Math.Exp(-_tickSeconds / PeakSeconds));
    }

    /// <summary>Moves the gain to where the anti-noise would have some power, as fast as that is measured.</summary>
    private void Duck(double most)
    {
        double excess = _antiNoise / (most + FrequencyAxis.Tiny);
        double step =
            excess > 1 ? Math.Pow(excess, -_tickSeconds / MeanSeconds / 2) : double.Exp2(_tickSeconds / ReleaseSeconds);
        _gain = Math.Clamp(_gain * Math.Min(step, 1 / Math.Sqrt(Math.Min(1, excess))), LeastGain, 1);
    }

    private void Accuse(double seconds)
    {
        _excessSeconds += seconds;
        double taken = seconds / _excessSeconds;
        _suspectError = double.Lerp(_suspectError, Math.Log(_error), taken);
        _suspectHeard = double.Lerp(_suspectHeard, Math.Log(_heard + FrequencyAxis.Tiny), taken);
        if (_excessSeconds > LoudSeconds)
        {
            Enter(GuardState.Settling, SettlingSeconds);
        }
    }

    /// <summary>Ends a state that lasts for a set time, and says whether control had been at fault.</summary>
    private bool EndState()
    {
        if (_state == GuardState.Settling)
        {
            Enter(GuardState.Listening, ListeningSeconds);
            _knownSeconds = 0;
            return false;
        }

        bool wasListening = _state == GuardState.Listening;
        Enter(GuardState.Controlling);

        // Where control leaves most of the noise alone, the error swings by chance as much as d̂ does.
        double louder = _cancelsPart ? Changed : Louder;
        bool isAtFault =
            wasListening && (Math.Exp(_suspectError) > louder * _noise || Math.Exp(_suspectHeard) > Changed * _noise);
        if (isAtFault && _strikes.Add())
        {
            Pause();
        }

        return isAtFault;
    }
}
