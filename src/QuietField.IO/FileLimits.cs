namespace QuietField.IO;

/// <summary>The largest files that are read; docs/limits.md lists them.</summary>
internal static class FileLimits
{
    public const long ScenarioBytes = 4L << 20;
    public const long TableBytes = 64L << 20;
}
