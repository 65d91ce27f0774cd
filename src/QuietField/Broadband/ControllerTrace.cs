namespace QuietField.Broadband;

/// <summary>What an FIR controller is doing. The numbers are those of trace.csv.</summary>
public enum Activity
{
    /// <summary>It adapts.</summary>
    Learning = 0,

    /// <summary>It learns the primary path, and makes no filter yet.</summary>
    Starting = 1,

    /// <summary>The noise has paused, so everything is held.</summary>
    Paused = 2,

    /// <summary>It holds its filter, and may fall silent for a moment, to make sure of a fault.</summary>
    Checking = 3,

    /// <summary>The loudspeakers are not heard, so the filter is held.</summary>
    Unheard = 4,

    /// <summary>The supervisor has muted it.</summary>
    Muted = 5,
}

/// <summary>An FIR controller's inner signals, as of its latest frame. Shares are of power.</summary>
public readonly record struct ControllerTrace
{
    /// <summary>What it is doing.</summary>
    public Activity Activity { get; init; }

    /// <summary>
    /// What the model does not explain at the microphones, over the noise: its error and any other sound.
    /// </summary>
    public double Innovation { get; init; }

    /// <summary>The primary path's variance as a share of the noise, or the innovation's if that is less.</summary>
    public double PrimaryUncertainty { get; init; }

    /// <summary>The secondary path's, from 0 to 1. It is 0 while that model is trusted.</summary>
    public double SecondaryUncertainty { get; init; }

    /// <summary>
    /// How well the references predict the innovation, in standard deviations. Above 4, a path is wrong.
    /// </summary>
    public double ChangeScore { get; init; }

    /// <summary>The share of the references that is at frequencies which are usually quiet.</summary>
    public double Novelty { get; init; }

    /// <summary>How much of the shadow filter plays, from 0 to 1.</summary>
    public double ShadowShare { get; init; }

    /// <summary>The mean square of the gain that the limits and muting leave.</summary>
    public double Gain { get; init; }

    /// <summary>The drift of the latency that is being followed, in seconds for each second.</summary>
    public double ClockDrift { get; init; }

    /// <summary>How many sudden changes of gain, polarity or latency have been corrected.</summary>
    public int Corrections { get; init; }
}
