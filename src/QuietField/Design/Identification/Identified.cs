using QuietField.Signals;

namespace QuietField.Design;

/// <summary>What the user knows of a measurement.</summary>
internal sealed record IdentifySettings
{
    /// <summary>The paths' length; null for as long as they stand above the noise.</summary>
    public int? Taps { get; init; }

    /// <summary>The channel of the recording, from 0, that is wired to an output.</summary>
    public int? Loopback { get; init; }

    /// <summary>By what share the recorder's clock is faster than the player's; null to measure it.</summary>
    public double? Drift { get; init; }

    /// <summary>Whether the excitation was recorded too, by reference microphones on the same recorder.</summary>
    public bool FromReferences { get; init; }
}

/// <summary>What decides the time at which paths start.</summary>
internal enum Start
{
    /// <summary>The recording and the excitation start together.</summary>
    Together,
    Loopback,

    /// <summary>The first sound comes too late to be latency, so the paths start just before it.</summary>
    RecorderEarly,

    /// <summary>Sound comes before time 0, so the paths start before that.</summary>
    RecorderLate,
}

/// <summary>Identified paths, and all that was found on the way.</summary>
/// <param name="Paths">As [microphone, input, tap].</param>
/// <param name="Quality">For each path, in the same order.</param>
/// <param name="Band">Where they were measured, in hertz.</param>
/// <param name="Start">What decided their time 0.</param>
/// <param name="Origin">That time, in samples after the recorder started.</param>
/// <param name="Clock">The recorder's clock, with each slip placed as closely as the recording allows.</param>
/// <param name="Channels">For each microphone, its channel of the recording, from 0.</param>
internal sealed record Identified(
    Responses Paths,
    PathQuality[] Quality,
    (double Low, double High) Band,
    Start Start,
    double Origin,
    Clock Clock,
    int[] Channels
);
