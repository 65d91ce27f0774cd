namespace QuietField.Live;

/// <summary>
/// Decides, over one spell of control, when only the test signal can help: the controller's guards have had to stop it
/// again and again, so neither it nor a new latency has put the paths right.
/// </summary>
/// <param name="stream">The stream, on which control has just started.</param>
/// <param name="calmUntil">The time before which it is never so.</param>
internal sealed class TroubleWatch(LiveStream stream, double calmUntil)
{
    /// <summary>One restart may be a bang, and the controller learns from the next.</summary>
    private const int MostRestarts = 3;

    /// <summary>Restarts that lie further apart than this have different causes.</summary>
    private const double ForgottenSeconds = 30;

    private int _seen = stream.Status.Controller.Restarts;
    private int _restarts;
    private double _latestRestart;

    /// <summary>After each block of control.</summary>
    public bool IsHopeless()
    {
        ControllerStatus guards = stream.Status.Controller;
        _restarts = stream.Seconds - _latestRestart > ForgottenSeconds ? 0 : _restarts;
        if (guards.Restarts > _seen)
        {
            _restarts += guards.Restarts - _seen;
            _latestRestart = stream.Seconds;
        }

        _seen = guards.Restarts;

        // A measurement would lose a filter that the user has frozen.
        return guards.Diverged
            && _restarts >= MostRestarts
            && stream.Seconds >= calmUntil
            && stream.MayMend
            && !stream.Switches.IsFrozen;
    }
}
