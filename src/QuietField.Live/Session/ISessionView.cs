namespace QuietField.Live;

/// <summary>What a session is doing.</summary>
internal enum Stage
{
    CheckingLevels,
    RaisingTestSignal,
    MeasuringPaths,
    CheckingLatency,
    Listening,
    Designing,
    Controlling,
    Resting,
}

/// <summary>What a key asks for.</summary>
internal enum UserCommand
{
    ToggleControl,
    ToggleFreeze,
    RaiseLimit,
    LowerLimit,
    Quit,
}

/// <summary>What is wrong with a channel.</summary>
internal enum ChannelFault
{
    None,
    Clipped,
    Dead,
    Disconnected,
}

/// <summary>Something that happened, at some seconds of the stream.</summary>
internal sealed record SessionEvent(double Seconds, string Text, bool IsWarning);

/// <summary>One channel's mean square and peak, with full scale at 1.</summary>
internal readonly record struct ChannelLevel(double Power, double Peak, ChannelFault Fault);

/// <summary>The state of a session, at some seconds of the stream.</summary>
internal sealed record Reading(double Seconds, Stage Stage, IReadOnlyList<ChannelLevel> Levels)
{
    /// <summary>The channels' names, which change after a calibration; null for the scenario's.</summary>
    public string[]? Labels { get; init; }

    /// <summary>The microphones' power over the latest second against that of e − ĝ∗y; null without control.</summary>
    public double? ResidualDb { get; init; }

    /// <summary>That second's radiation as a share of what the limit and any ceiling allow.</summary>
    public double? LimitShare { get; init; }

    /// <summary>The limit as a multiple of the scenario's; null for a controller that has none.</summary>
    public double? LimitFactor { get; init; }

    public bool IsOn { get; init; }

    public bool IsFrozen { get; init; }

    /// <summary>Whether a fault or the controller's guards keep it silent.</summary>
    public bool IsHeld { get; init; }

    /// <summary>The longest callback since the last reading, as a share of its deadline.</summary>
    public double Load { get; init; }

    public int Xruns { get; init; }
}

/// <summary>Whoever watches a session. All calls come from the thread that runs it, and must be short.</summary>
internal interface ISessionView
{
    void Tell(SessionEvent news);

    /// <summary>Comes four times in each second of the stream.</summary>
    void Show(Reading reading);

    /// <summary>The next key that was pressed; null for none.</summary>
    UserCommand? NextCommand();
}
