namespace QuietField.Live;

/// <summary>Passes a session's events to its view, and keeps the first and the latest for the report.</summary>
internal sealed class Journal(ISessionView view)
{
    /// <summary>How many events are kept at each end of a run, and how many distinct warnings.</summary>
    public const int Kept = 200;

    private readonly List<SessionEvent> _events = [];
    private readonly List<string> _warnings = [];

    /// <summary>The time of the stream.</summary>
    public double Seconds { get; set; }

    public IReadOnlyList<SessionEvent> Events => _events;

    /// <summary>How many events from the middle of the run are gone.</summary>
    public long Dropped { get; private set; }

    public IReadOnlyList<string> Warnings => _warnings;

    public void Say(string text) => Add(new(Seconds, text, IsWarning: false));

    public void Warn(string text)
    {
        if (_warnings.Count < Kept && !_warnings.Contains(text))
        {
            _warnings.Add(text);
        }

        Add(new(Seconds, text, IsWarning: true));
    }

    private void Add(SessionEvent news)
    {
        if (_events.Count == 2 * Kept)
        {
            _events.RemoveAt(Kept);
            Dropped++;
        }

        _events.Add(news);
        view.Tell(news);
    }
}
