namespace QuietField.Broadband.Supervision;

/// <summary>Counts the restarts that may have one cause, and gives the pause that follows too many of them.</summary>
/// <param name="forgivingSeconds">Strikes this far apart do not have one cause.</param>
internal sealed class Strikes(double forgivingSeconds)
{
    /// <summary>One restart may be bad luck, and so may two.</summary>
    public const int Most = 3;

    /// <summary>The first pause: long enough for a passing fault, such as a blocked loudspeaker, to pass.</summary>
    public const double FirstPauseSeconds = 5;

    /// <summary>A lasting fault is then heard for about a second in every five minutes.</summary>
    public const double LongestPauseSeconds = 320;

    private int _count;
    private double _secondsSinceStrike;
    private double _pauseSeconds = FirstPauseSeconds;

    /// <summary>Counts one, and says whether a pause is due. After a pause, the next strike brings another.</summary>
    public bool Add()
    {
        _secondsSinceStrike = 0;
        _count = Math.Min(_count + 1, Most);
        return _count == Most;
    }

    /// <summary>The length of the next pause, which doubles each time.</summary>
    public double TakePause()
    {
        double seconds = _pauseSeconds;
        _pauseSeconds = Math.Min(2 * seconds, LongestPauseSeconds);
        return seconds;
    }

    /// <summary>Takes some seconds without a strike.</summary>
    public void Forgive(double seconds)
    {
        _secondsSinceStrike += seconds;
        if (_secondsSinceStrike > forgivingSeconds)
        {
            _count = 0;
            _pauseSeconds = FirstPauseSeconds;
        }
    }

    public void Clear()
    {
        _count = 0;
        _secondsSinceStrike = 0;
        _pauseSeconds = FirstPauseSeconds;
    }

    public void SaveOrRestore(SavedState state)
    {
        _count = state.SaveOrRestore("strikes", _count);
        _secondsSinceStrike = state.SaveOrRestore("seconds_since_strike", _secondsSinceStrike);
        _pauseSeconds = state.SaveOrRestore("pause_seconds", _pauseSeconds);
    }
}
