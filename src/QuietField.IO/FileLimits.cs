namespace QuietField.IO;

/// <summary>The largest files that are read; docs/limits.md lists them.</summary>
internal static class FileLimits
{
    public const long ScenarioBytes = 4L << 20;
    public const long TableBytes = 64L << 20;

    /// <summary>A binary file's size, and the size of what is decompressed from it.</summary>
    public const long DataBytes = 1L << 30;

    /// <summary>The numbers in one array, or in one pattern of files.</summary>
    public const int Values = 1 << 27;

    public const int Variables = 100_000;
    public const int Axes = 32;
    public const int Nesting = 16;
}
