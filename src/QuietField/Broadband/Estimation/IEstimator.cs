using QuietField.Broadband.Common;
using QuietField.Signals;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// The stage of estimation, as the rest of learning sees it. It leaves P̂ and Ĝ in the <see cref="SpectralModel"/>.
/// The <see cref="PathEstimator"/> is for references that the loudspeakers do not move, and the
/// <see cref="LoopEstimator"/> for those of an internal model.
/// </summary>
internal interface IEstimator
{
    /// <summary>Whether the model is good enough to make a filter from.</summary>
    bool IsReady { get; }

    /// <summary>Whether the latest frame held no noise to learn from.</summary>
    bool IsPaused { get; }

    FaultState Fault { get; }

    /// <summary>How many sudden faults have been corrected.</summary>
    int Corrections { get; }

    /// <summary>Its part of the trace.</summary>
    ControllerTrace Trace { get; }

    /// <summary>Whether the latest frame shows the noise as it is.</summary>
    bool HasLearnt { get; }

    /// <summary>Whether the latest frame changed Ĝ.</summary>
    bool HasMovedSecondary { get; }

    /// <summary>Whether it did so to follow a drifting clock.</summary>
    bool HasDrifted { get; }

    /// <summary>Whether it did so by much.</summary>
    bool HasJumped { get; }

    /// <summary>Whether the filter should start again from silence.</summary>
    bool WantsRetrial { get; }

    /// <summary>
    /// The innovation's power that the model's variance accounts for, for each unit of reference power.
    /// </summary>
    double ExpectedError { get; }

    /// <summary>How far Ĝ can be relied on in every direction, from 0 to 1.</summary>
    double Trust { get; }

    /// <summary>Whether the noise has moved to frequencies that were quiet.</summary>
    bool IsNoiseNew { get; }

    /// <summary>Whether it stays at its usual frequencies.</summary>
    bool IsNoiseSteady { get; }

    /// <summary>Whether neither the references' spectrum nor Ĝ is in question.</summary>
    bool IsSettled { get; }

    /// <summary>Whether the filter may move faster than the microphones can confirm.</summary>
    bool BearsFastMoves { get; }

    /// <summary>Whether a frame that ends at some sample is wanted, though no hop ends there.</summary>
    bool IsWaitingFor(long end);

    /// <summary>Says what the next frame is for. A frozen controller's model of G is left alone.</summary>
    void Aim(bool isHop, bool isFrozen);

    /// <summary>Takes the frame, whose references have been transformed.</summary>
    IEnumerable<Stage> Stages();

    /// <inheritdoc cref="TrustRegion.BackOff"/>
    BackOffBand[] BackOff();

    /// <inheritdoc cref="ModelTrial.Compare"/>
    void Compare(double noise, double residual);

    /// <summary>Puts the model to the test again, with the filter silent.</summary>
    void Retry(bool hasDiverged);

    /// <summary>Forgets what was learnt of the rig, and goes back to a model that may be suspect already.</summary>
    void Clear(Responses given, bool isSuspect);

    void SaveOrRestore(SavedState state);
}
