namespace QuietField.Broadband;

/// <summary>What a controller's filter takes as its references.</summary>
public enum ControlStructure
{
    /// <summary>The rig's references, which hear the noise before the error microphones do.</summary>
    Feedforward,

    /// <summary>
    /// The noise at each error microphone, as the internal model gives it: d̂ = e − ĝ∗y. Only what can be predicted
    /// over the secondary path's delay is cancelled.
    /// </summary>
    Feedback,

    /// <summary>The rig's references, and after them those of <see cref="Feedback"/>.</summary>
    Hybrid,
}
