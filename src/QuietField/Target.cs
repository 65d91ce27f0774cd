namespace QuietField;

/// <summary>The places that a controller makes quiet.</summary>
public enum Target
{
    /// <summary>The error microphones, or the region between them if the rig has an error weight.</summary>
    Microphones,

    /// <summary>The rig's virtual microphones: places that had a microphone only during calibration.</summary>
    Virtual,
}
