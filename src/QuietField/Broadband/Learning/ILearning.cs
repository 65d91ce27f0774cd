namespace QuietField.Broadband;

/// <summary>
/// Learning as the audio thread sees it: the <see cref="Learner"/> itself, or a <see cref="Courier"/>.
/// </summary>
internal interface ILearning
{
    /// <summary>The sample at which the present round ends.</summary>
    long Deadline { get; }

    /// <summary>Whether the latest filter is not fit to be played.</summary>
    bool HasBlownUp { get; }

    bool IsCorrectingModel { get; }

    /// <summary>Trusts the model less everywhere, as control was found to make things louder.</summary>
    void Retreat();

    /// <summary>Forgets the noise, and goes on from silence.</summary>
    void Restart();

    /// <summary>Starts a round.</summary>
    /// <param name="now">Its first sample.</param>
    /// <param name="permission">What may be learnt from the latest samples.</param>
    /// <param name="aim">What playback asks of the filter.</param>
    void Begin(long now, Permission permission, FilterAim aim);

    /// <summary>Does the share of the round's work that is due by some sample.</summary>
    void WorkUntil(long now);
}
