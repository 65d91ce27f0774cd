namespace QuietField.Broadband;

/// <summary>
/// Your own broadband algorithm, to run as one of a scenario's controllers on the same plant and meters as the others.
/// Buffers are interleaved, as [sample, channel]. Calls come from one thread at a time, which need not be yours.
/// </summary>
public interface IAlgorithm
{
    /// <summary>Comes before each run, which must start from nothing.</summary>
    /// <param name="rig">What the other controllers are told. Any feedback is already subtracted for you.</param>
    /// <param name="taps">The scenario's filter length.</param>
    /// <param name="limit">C, if the scenario gives this controller a limit to be measured against; else 0.</param>
    void Start(StreamingRig rig, int taps, double limit);

    /// <summary>Gives the drives for a block of references.</summary>
    /// <param name="references">x.</param>
    /// <param name="drives">Receives y.</param>
    void Respond(ReadOnlySpan<double> references, Span<double> drives);

    /// <summary>Takes the errors of that block.</summary>
    /// <param name="errors">e.</param>
    void Adapt(ReadOnlySpan<double> errors);
}
