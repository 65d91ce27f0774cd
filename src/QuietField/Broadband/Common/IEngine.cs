using QuietField.Broadband.Playback;
using QuietField.Signals;

namespace QuietField.Broadband.Common;

/// <summary>
/// One algorithm on screened, channel-by-channel samples. It holds all of a controller's memory, so it must be kept
/// reachable until a call on it has returned.
/// </summary>
internal interface IEngine
{
    /// <summary>All but the count of bad inputs, which never reach an engine.</summary>
    ControllerStatus Status { get; }

    /// <summary>
    /// Does what is due before the next sample, and says how many can follow before something else is.
    /// </summary>
    int BeginStretch(Commands commands);

    void Drive(SampleBlock references, SampleBlock drives);

    void Hear(SampleBlock errors);

    void Clear();
}

/// <summary>An engine whose state can be saved.</summary>
internal interface ISavedEngine : IEngine
{
    Streams Streams { get; }

    void SaveOrRestore(SavedState state);
}

/// <summary>An engine of a <see cref="BroadbandController"/>: it adapts an FIR filter, or follows orders.</summary>
internal interface IFilterEngine : ISavedEngine
{
    int MaxLead { get; }

    /// <summary>The filter that is playing.</summary>
    Responses Filter { get; }

    /// <summary>The model of the secondary path that is in use.</summary>
    Responses SecondaryPath { get; }

    /// <summary>The sizes, beyond the rig's and the filter's, that a saved state must agree on.</summary>
    IEnumerable<(string Name, double Value)> Shape { get; }

    /// <summary>Whether the drives are being kept small, so that they could stop dead within the limit.</summary>
    bool IsRestrained { get; }

    /// <inheritdoc cref="RadiationLimiter.Waste"/>
    double LimiterWaste { get; }

    BackOffBand[] BackOff();

    /// <summary>The inner signals; all 0 for an engine that has none.</summary>
    ControllerTrace Trace => default;

    /// <summary>Grows whenever <see cref="SecondaryPath"/> has changed.</summary>
    long PathEdition => 0;

    /// <summary>Forgets the noise, and plays some taps, if it has a filter.</summary>
    void Start(Responses taps) { }

    /// <summary>Takes another model as the rig's, for the next clearing. It allocates nothing.</summary>
    void Give(Responses path) => throw new InvalidOperationException("The textbook algorithm keeps its model.");
}

/// <summary>What other threads have asked for. The audio thread reads it, and never writes it.</summary>
internal readonly record struct Commands(bool Frozen, double Limit, double Gain);
