namespace QuietField;

/// <summary>
/// The largest sizes that are accepted. Each is checked before the memory is taken; docs/limits.md lists them.
/// </summary>
internal static class Limits
{
    public const int Loudspeakers = 1024;
    public const int Microphones = 1024;
    public const int References = 32;
    public const int Listeners = 1024;
    public const int Controllers = 64;
    public const int Changes = 10_000;
    public const int States = 100;
    public const int Frequencies = 20_000;
    public const long Frames = 1_000_000_000_000;
    public const int FilterTaps = 32_768;
    public const int PathTaps = 1_048_576;
    public const int Tones = 64;
    public const int Orders = 32;
    public const double LowestSampleRate = 100;
    public const double HighestSampleRate = 768_000;
    public const double Seconds = 10_000_000;
    public const double LimitWindowSeconds = 60;
    public const int Trials = 100_000;
    public const int ImageSources = 5_000_000;
    public const int RegionPoints = 2_000_000;
    public const int MapPoints = 1_000_000;

    /// <summary>The memory that one job's sizes may call for together.</summary>
    public const long JobBytes = 8L << 30;
}
