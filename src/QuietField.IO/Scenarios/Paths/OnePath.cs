using QuietField.Signals;

namespace QuietField.IO.Scenarios;

/// <summary>One path as a file gives it.</summary>
internal abstract record OnePath(string File);

/// <summary>An impulse response, whose first tap comes at <paramref name="Delay"/> samples.</summary>
internal sealed record SampledPath(string File, double[] Taps, double Rate, double Delay) : OnePath(File);

/// <summary>A frequency response, with the sample rate that it was measured at, if that is known.</summary>
internal sealed record SpectralPath(string File, FrequencyResponse Response, double? Rate) : OnePath(File)
{
    /// <summary>A delay that it leaves out, in seconds.</summary>
    public double Delay { get; init; }
}

/// <summary>The paths in one file. Each is decoded only if it is picked.</summary>
/// <param name="Layout">Where they lie in the file's array.</param>
/// <param name="Path">The path to an output from an input.</param>
internal sealed record PathGrid(Layout Layout, Func<int, int, OnePath> Path);
