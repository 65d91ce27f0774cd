namespace QuietField;

/// <summary>
/// What a running controller's guards have seen. Times count frames in narrowband and samples in broadband.
/// </summary>
public readonly record struct ControllerStatus
{
    /// <summary>
    /// Whether the output is muted, as control made the error microphones louder three times running. It tries
    /// again after a pause that doubles each time. <see cref="Method.Fxlms"/> is never muted, and for it this says that
    /// its filter has blown up.
    /// </summary>
    public bool Diverged { get; init; }

    /// <summary>
    /// How often control was found to make the error microphones louder. Each time, the filter starts afresh.
    /// </summary>
    public int Restarts { get; init; }

    /// <summary>The time of the first restart, or null if there was none.</summary>
    public long? FirstRestart { get; init; }

    /// <summary>
    /// How many reference or error frames (in broadband, single values) were NaN, infinite or absurd, and were left
    /// out.
    /// </summary>
    public long NonFiniteInputs { get; init; }

    /// <summary>How many output frames or samples were scaled down to respect the drive limit.</summary>
    public long LimitedOutputs { get; init; }

    /// <summary>How often an FIR controller has corrected its model for a sudden change of gain or latency.</summary>
    internal int Corrections { get; init; }
}
