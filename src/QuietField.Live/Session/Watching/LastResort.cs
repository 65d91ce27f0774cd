using static System.FormattableString;

namespace QuietField.Live;

/// <summary>
/// Decides what follows when control has done harm that no new latency explains. It is first started afresh. If it does
/// harm again soon, the paths are measured. Where that is forbidden or has not helped, it rests for longer each time.
/// </summary>
internal sealed class LastResort(LiveStream stream, bool mayMeasure)
{
    /// <summary>Harm that comes later than this after a start has a new cause.</summary>
    private const double SoonSeconds = 60;

    private const double FirstRestSeconds = 10;
    private const double LongestRestSeconds = 3600;

    private int _failures;
    private double _startedAt;

    /// <summary>After control has been stopped. It takes any rest, and says whether to measure.</summary>
    public bool IsDue(Trouble trouble)
    {
        _failures = stream.Seconds - _startedAt > SoonSeconds ? 0 : _failures;

        // The supervisor has already tried fresh starts.
        _failures = Math.Max(_failures + 1, trouble.HasGivenUp ? 2 : 1);
        int rests = _failures - (mayMeasure ? 2 : 1);
        if (rests > 0)
        {
            double seconds = Math.Min(LongestRestSeconds, Math.ScaleB(FirstRestSeconds, rests - 1));
            stream.Journal.Warn("Control keeps making the microphones louder. Check the rig, and measure it again.");
            stream.Journal.Say(Invariant($"Control rests for {seconds:0} s."));
            stream.Stage = Stage.Resting;
            stream.Skip(seconds);
        }
        else if (_failures == 1)
        {
            stream.Journal.Say("Control began to howl, so it starts afresh.");
        }

        _startedAt = stream.Seconds;
        return mayMeasure && _failures > 1;
    }
}
