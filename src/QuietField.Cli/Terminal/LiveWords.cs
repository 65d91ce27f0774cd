using QuietField.Cli.Reports;
using QuietField.IO.Results;
using QuietField.Live;
using QuietField.Numerics;

namespace QuietField.Cli.Terminal;

/// <summary>The words that both views of a live session use, and its report.</summary>
internal static class LiveWords
{
    /// <summary>Hours, minutes and seconds. The hours go on past a day.</summary>
    public static string Clock(double seconds)
    {
        var time = TimeSpan.FromSeconds(Math.Floor(seconds));
        return $"{(long)time.TotalHours}:{time.Minutes:00}:{time.Seconds:00}";
    }

    public static string Line(SessionEvent news) =>
        $"{Clock(news.Seconds)}  {(news.IsWarning ? "warning: " : "")}{SafeText.OneLine(news.Text)}";

    public static string State(Reading reading) =>
        reading.Stage switch
        {
            Stage.CheckingLevels => "checking the levels",
            Stage.RaisingTestSignal => "raising the test signal",
            Stage.MeasuringPaths => "measuring the paths",
            Stage.CheckingLatency => "checking the latency",
            Stage.Listening => "listening",
            Stage.Designing => "designing",
            Stage.Resting => "control rests",
            _ when !reading.IsOn => "control off",
            _ when reading.IsHeld => "control held silent",
            _ when reading.IsFrozen => "control on, frozen",
            _ => "control on",
        };

    /// <summary>A mean square in dB of full scale.</summary>
    public static string Level(double power) => power > 0 ? Look.Format(Decibels.Ratio(power, 1), "0;-0;0") : "-inf";

    public static string Residual(Reading reading) => Look.Change(reading.ResidualDb);

    public static string Percent(double? share) => Look.Format(share, "0%");
}
