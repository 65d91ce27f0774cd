namespace QuietField.Broadband;

/// <summary>How much the error at each frequency counts.</summary>
public enum Weighting
{
    /// <summary>By its power.</summary>
    Flat,

    /// <summary>By the A-weighting of IEC 61672-1, down to −40 dB.</summary>
    A,

    /// <summary>
    /// Each third octave against its own level without control, down to 60 dB below the loudest.
    /// </summary>
    Relative,
}
