namespace QuietField.Broadband;

/// <summary>
/// The parts of the FIR controller that can be switched off, to see what each is for. docs/real-rooms.md says what is
/// lost without them.
/// </summary>
[Flags]
public enum Mechanisms
{
    /// <summary>None of them.</summary>
    None = 0,

    /// <summary>Offsets are taken off the inputs.</summary>
    OffsetRemoval = 1,

    /// <summary>Nothing is learnt while the noise pauses.</summary>
    PauseDetection = 1 << 1,

    /// <summary>The paths' variance is raised when the references predict the model's error.</summary>
    ChangeDetection = 1 << 2,

    /// <summary>A path is learnt fastest at the taps that hold its energy.</summary>
    DecayPrior = 1 << 3,

    /// <summary>Reversals, gains, latency and dead amplifiers are recognised by their shape.</summary>
    FaultDetection = 1 << 4,

    /// <summary>A secondary path that is in doubt is learnt from the filter's moves.</summary>
    SecondaryLearning = 1 << 5,

    /// <summary>The filter is kept near what has been tried while the secondary path is in doubt.</summary>
    TrustRegion = 1 << 6,

    /// <summary>A second filter follows noise that moves.</summary>
    ShadowFilter = 1 << 7,

    /// <summary>Control is muted when it is louder than none.</summary>
    Supervision = 1 << 8,

    /// <summary>A latency that drifts is followed.</summary>
    ClockTracking = 1 << 9,

    /// <summary>
    /// The filter's first move is taken as a trial of the secondary path, and is repeated if it is stuck.
    /// </summary>
    ModelTrial = 1 << 10,

    /// <summary>An error at frequencies that the noise has just moved to is blamed on the primary path.</summary>
    NoveltyDetection = 1 << 11,

    /// <summary>Steady tones are corrected for the leakage of the window.</summary>
    LeakageCorrection = 1 << 12,

    /// <summary>A converged controller leaves most frames out.</summary>
    Rest = 1 << 13,
}
