namespace QuietField.Live;

/// <summary>Why control must start again.</summary>
/// <param name="Jump">The paths' change where they have moved; null where control keeps doing harm.</param>
/// <param name="HasGivenUp">Whether the controller's own supervisor has muted it, after three restarts.</param>
internal sealed record Trouble(LoopChange? Jump, bool HasGivenUp = false);

/// <summary>
/// Looks, over one spell of control, for what the controller cannot mend: a jump of the latency that is beyond its own
/// search of some 20 ms, or that came while it was frozen or held by xruns, and a howl that the drive limit keeps too
/// soft for its supervisor.
/// </summary>
/// <param name="stream">The stream, on which control has just started.</param>
/// <param name="follower">Its paths.</param>
/// <param name="latency">Measures the latency; null if no reference tells the noise from the anti-noise.</param>
/// <param name="noisePower">The microphones' summed power without control.</param>
internal sealed class TroubleWatch(LiveStream stream, PathFollower follower, LoopDelay? latency, double noisePower)
{
    /// <summary>Control that is this good has the right latency.</summary>
    private const double WellDb = -10;

    /// <summary>After new buffers, a restart or the drive limit, it looks this often, for the next so long.</summary>
    private const double AlertLookSeconds = 0.2;
    private const double AlertSeconds = 2;

    /// <summary>Within this many samples of the latency in use, it is no jump.</summary>
    private const double LeastJump = 1;

    /// <summary>A howl meets the drive limit, and leaves this many times the power that silence does.</summary>
    private const double HowlFactor = 4;

    /// <summary>The fade and a window of the levels take this long.</summary>
    private const double MutedSeconds = 1.1;

    /// <summary>The loudspeakers' gains when control last did well.</summary>
    private double[] _gains = follower.Change.Gains;
    private LinkStatus _before = stream.Status;
    private double _alertUntil;
    private double _lookedAt = stream.Seconds;

    /// <summary>Whether the latest look found a jump.</summary>
    private bool _hasJumped;
    private double _noisePower = noisePower;
    private long _window = stream.Channels.Windows;
    private long _limited = stream.Status.Controller.LimitedOutputs;

    /// <summary>When control was muted, and the microphones' power before.</summary>
    private (double Seconds, double Power) _muted;

    private double MicrophonePower =>
        stream
            .Channels.Levels[stream.Scenario.Ports.References.Length..stream.Scenario.Ports.Inputs]
            .Sum(each => each.Power);

    /// <summary>After each block of control. Gives null while all is well.</summary>
    public Trouble? Check()
    {
        if (Jump() is { } jump)
        {
            return new(jump);
        }

        if (follower.HasLeftPlaces && stream.MayMend)
        {
            return new(follower.Change);
        }

        // A new start would lose a filter that the user has frozen, which the supervisor keeps from doing harm.
        bool hasGivenUp = stream.Status.Controller.Diverged && stream.MayMend && !stream.Switches.IsFrozen;
        return hasGivenUp || HasHowled() ? new(Jump: null, hasGivenUp) : null;
    }

    private LoopChange? Jump()
    {
        LinkStatus now = stream.Status;
        bool isAlarmed =
            now.BufferFrames != _before.BufferFrames
            || now.IsSilenced
            || now.Controller.Restarts > _before.Controller.Restarts
            || now.Controller.LimitedOutputs > _before.Controller.LimitedOutputs;
        _before = now;
        _alertUntil = isAlarmed ? stream.Seconds + AlertSeconds : _alertUntil;
        bool isAlert = stream.Seconds < _alertUntil;
        if (stream.Seconds - _lookedAt < (isAlert ? AlertLookSeconds : 1))
        {
            return null;
        }

        _lookedAt = stream.Seconds;
        if (!isAlert && stream.Meter.Latest?.Sums.ResidualDb < WellDb)
        {
            _gains = follower.Change.Gains;
            _hasJumped = false;
            return null;
        }

        double? delay = stream.MayMend || stream.Switches.IsMuted ? latency?.Measure(_gains, whereFailing: true) : null;
        bool hadJumped = _hasJumped;
        _hasJumped = delay is double found && Math.Abs(found - follower.Change.Delay) > LeastJump;

        // With no alarm, the controller has until the next look to mend it, which costs less than a new start.
        return _hasJumped && (isAlert || hadJumped) ? new(_gains, delay!.Value) : null;
    }

    /// <summary>A noise that has grown meets the limit too, so control is muted for a moment to tell which.</summary>
    private bool HasHowled()
    {
        if (stream.Channels.Windows == _window)
        {
            return false;
        }

        _window = stream.Channels.Windows;
        bool isLimited = stream.Status.Controller.LimitedOutputs > _limited;
        _limited = stream.Status.Controller.LimitedOutputs;
        if (!stream.Switches.IsMuted)
        {
            if (
                isLimited
                && stream.MayMend
                && follower.Measured.Feedback is not null
                && MicrophonePower > HowlFactor * _noisePower
            )
            {
                _muted = (stream.Seconds, MicrophonePower);
                stream.Switches.Mute(true);
            }

            return false;
        }

        if (stream.Seconds < _muted.Seconds + MutedSeconds)
        {
            return false;
        }

        _noisePower = MicrophonePower;
        bool hasHowled = _muted.Power > HowlFactor * _noisePower;
        stream.Switches.Mute(hasHowled);
        return hasHowled;
    }
}
