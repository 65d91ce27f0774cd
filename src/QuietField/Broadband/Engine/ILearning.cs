using QuietField.Broadband.Common;
using QuietField.Broadband.Playback;
using QuietField.Broadband.Supervision;

namespace QuietField.Broadband.Engine;

/// <summary>
/// Learning as the audio thread sees it: the <see cref="Learner"/> itself, or a <see cref="FrameQueue"/>.
/// </summary>
internal interface ILearning
{
    /// <summary>The sample at which the present round ends.</summary>
    long Deadline { get; }

    /// <summary>Whether the latest filter is not fit to be played.</summary>
    bool HasBlownUp { get; }

    /// <summary>What the filter is meant to do at the microphones.</summary>
    Intent Intent { get; }

    /// <summary>The probe that a loop's check asks for; null with no loop.</summary>
    ProbeColour? Probe { get; }

    /// <summary>How many sudden faults have been corrected.</summary>
    int Corrections { get; }

    /// <summary>Doubts the paths, forgets the noise and goes on from silence, as control made things louder.</summary>
    void Restart();

    /// <summary>Starts a round.</summary>
    /// <param name="now">Its first sample.</param>
    /// <param name="permission">What may be learnt from the latest samples.</param>
    /// <param name="aim">What playback asks of the filter.</param>
    void Begin(long now, Permission permission, FilterAim aim);

    /// <summary>Does the share of the round's work that is due by some sample.</summary>
    void WorkUntil(long now);
}
