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

    /// <summary>The numbers in one of Octave's ranges, which take no room in the file.</summary>
    public const int RangeValues = 1 << 20;

    /// <summary>A path's delay or start time, either way.</summary>
    public const double DelaySamples = 1e7;

    /// <summary>The coefficients of one recursive filter, each of which costs time at every tap.</summary>
    public const int Coefficients = 1 << 14;

    /// <summary>Far beyond any measured value, and small enough that squares and products stay finite.</summary>
    public const double Magnitude = 1e30;

    public const int Variables = 100_000;
    public const int Axes = 32;
    public const int Nesting = 16;

    /// <summary>Refuses a file that holds too many arrays, or holds one too deep in structs, cells or groups.</summary>
    public static void CheckNesting(int variables, int depth)
    {
        if (variables > Variables || depth > Nesting)
        {
            throw new UnreadableException(
                $"it holds more than the limit of {Variables} arrays, or nests them more than {Nesting} deep"
            );
        }
    }
}
