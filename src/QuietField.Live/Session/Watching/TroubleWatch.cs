using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.Live;

/// <summary>Decides, over one spell of control, when the latency may have changed and is worth a check.</summary>
/// <param name="stream">The stream, on which control has just started.</param>
/// <param name="bufferFrames">The size of buffer for which the paths hold.</param>
/// <param name="patience">The seconds for which only a new size of buffer counts.</param>
/// <param name="hasFeedback">
/// Whether a feedback path is subtracted. The controller mends its secondary path by itself, but not that one.
/// </param>
internal sealed class TroubleWatch(LiveStream stream, int bufferFrames, double patience, bool hasFeedback)
{
    /// <summary>
    /// A controller follows a change of the noise within two or three seconds, so a fall must outlast that.
    /// </summary>
    private const int LastingSeconds = 4;

    /// <summary>A fall is a loss of this much, or of half the decibels where there were few.</summary>
    private const double FallDb = 6;

    /// <summary>A second's reduction varies by about this much on steady noise.</summary>
    private const double LeastFallDb = 2;

    /// <summary>Control that is still this good is not interrupted, and tracking is left to do the rest.</summary>
    private const double GoodDb = -18;

    /// <summary>
    /// With a wrong latency, the references explain nearly all that is left. If they explain under half, it is other
    /// sound, or the noise has stopped.
    /// </summary>
    private const double ExplainedDb = -3;

    /// <summary>
    /// Control is howling if it meets the drive limit and leaves the microphones with this many times the power that
    /// the noise had when it last did well.
    /// </summary>
    private const double HowlFactor = 4;

    private readonly Queue<double> _recent = new();
    private readonly double _calmUntil = stream.Seconds + patience;
    private int _restarts = stream.Status.Controller.Restarts;
    private int _corrections = stream.Status.Controller.Corrections;
    private int _changes = stream.Switches.Changes;
    private Second? _seen = stream.Meter.Latest;
    private long _limitedOutputs = stream.Status.Controller.LimitedOutputs;
    private double _bestDb;
    private double _noisePower = double.PositiveInfinity;

    /// <summary>Looks at the latest block, and gives the reason for a check; null for none.</summary>
    public string? Check()
    {
        LinkStatus status = stream.Status;
        bool hasRestarted = status.Controller.Restarts > _restarts;
        _restarts = status.Controller.Restarts;
        bool hasCorrected = status.Controller.Corrections > _corrections;
        _corrections = status.Controller.Corrections;
        Second? second = NextSecond();
        bool hasFallen = second is not null && HasFallen(second.Sums.ResidualDb!.Value);
        bool isHowling = second is not null && IsHowling(second.Sums);

        // Nothing is played into a rig that the user has silenced, or that has a fault.
        if (!stream.Switches.IsAudible || stream.Channels.Missing is not null)
        {
            return null;
        }

        if (status.BufferFrames != bufferFrames)
        {
            return "The buffers have a new size";
        }

        // A check restarts the controller, which would lose a filter that the user has frozen.
        if (stream.Seconds < _calmUntil || stream.Switches.IsFrozen)
        {
            return null;
        }

        if (hasRestarted || isHowling || status.Controller.Diverged)
        {
            return "Control made the microphones louder";
        }

        if (hasCorrected && hasFeedback)
        {
            return "The loudspeakers' gain or latency has changed";
        }

        return hasFallen && IsExplained()
            ? Invariant($"The reduction has gone from {_bestDb:0} to {_recent.Average():0} dB")
            : null;
    }

    /// <summary>A second of audible control that has just ended; null for none.</summary>
    private Second? NextSecond()
    {
        if (_changes != stream.Switches.Changes)
        {
            _changes = stream.Switches.Changes;
            _recent.Clear();
            _bestDb = 0;
        }

        Second? second = stream.Meter.Latest;
        bool isNew = !ReferenceEquals(second, _seen);
        _seen = second;
        return isNew && second is { IsAudible: true, Sums.ResidualDb: not null } ? second : null;
    }

    private bool IsHowling(Energies sums)
    {
        bool isLimited = stream.Status.Controller.LimitedOutputs > _limitedOutputs;
        _limitedOutputs = stream.Status.Controller.LimitedOutputs;
        if (sums.ResidualDb < -FallDb)
        {
            _noisePower = sums.Noise / sums.Count;
        }

        return isLimited && sums.Residual / sums.Count > HowlFactor * _noisePower;
    }

    private bool HasFallen(double decibels)
    {
        _recent.Enqueue(decibels);
        if (_recent.Count > LastingSeconds)
        {
            _recent.Dequeue();
        }

        if (_recent.Count < LastingSeconds)
        {
            return false;
        }

        _bestDb = Math.Min(_bestDb, _recent.Max());
        double fall = Math.Clamp(-_bestDb / 2, LeastFallDb, FallDb);
        return _recent.Min() > Math.Max(_bestDb + fall, GoodDb);
    }

    private bool IsExplained()
    {
        var (references, errors, _) = stream.Meter.Heard(LastingSeconds);
        return Coherence.Of(RecordedScene.Of(stream.Scenario, new(references, errors))).LimitDb < ExplainedDb;
    }
}
