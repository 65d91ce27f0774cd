using QuietField.Live;

namespace QuietField.Cli.Terminal;

/// <summary>Shows a live session as plain lines, for a file or a pipe.</summary>
internal sealed class LiveLog(TextWriter writer) : ISessionView
{
    private const double ShortestGapSeconds = 2;

    /// <summary>The gap between readings is this share of the time so far, so a week takes about 700 lines.</summary>
    private const double GapShare = 0.02;

    private const double LongestGapSeconds = 3600;

    private double _nextReading = 1;

    public void Tell(SessionEvent news) => writer.WriteLine(LiveWords.Line(news));

    public void Show(Reading reading)
    {
        if (reading.Seconds < _nextReading)
        {
            return;
        }

        _nextReading += Math.Clamp(GapShare * reading.Seconds, ShortestGapSeconds, LongestGapSeconds);
        string?[] parts =
        [
            LiveWords.State(reading),
            reading.ResidualDb is null ? null : $"estimated reduction {LiveWords.Residual(reading)} dB",
            reading.LimitShare is null ? null : $"{LiveWords.Percent(reading.LimitShare)} of the limit",
            $"levels {string.Join(' ', reading.Levels.Select(level => LiveWords.Level(level.Power)))} dBFS",
            $"load {LiveWords.Percent(reading.Load)}",
            $"xruns {reading.Xruns}",
        ];
        writer.WriteLine($"{LiveWords.Clock(reading.Seconds)}  {string.Join(", ", parts.OfType<string>())}");
    }

    public UserCommand? NextCommand() => null;
}
