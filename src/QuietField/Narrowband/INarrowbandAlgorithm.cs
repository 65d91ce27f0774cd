using System.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// Your own narrowband algorithm, to run as one of a scenario's controllers on the same plant, noise and meters as the
/// others. Each call holds one frame of every frequency, bin by bin, as for <see cref="NarrowbandController"/>. Calls
/// come from one thread at a time, which need not be yours.
/// </summary>
public interface INarrowbandAlgorithm
{
    /// <summary>Comes before each run, which must start from nothing.</summary>
    /// <param name="frequencies">Each bin's, in hertz.</param>
    /// <param name="bins">Each one's model of the secondary path, its A, and its C or 0.</param>
    /// <param name="references">How many there are.</param>
    void Start(IReadOnlyList<double> frequencies, IReadOnlyList<NarrowbandBin> bins, int references);

    /// <summary>Gives the drives for a frame's references.</summary>
    /// <param name="references">x, as [bin, reference].</param>
    /// <param name="drives">Receives y, as [bin, loudspeaker].</param>
    void Respond(ReadOnlySpan<Complex> references, Span<Complex> drives);

    /// <summary>Takes the errors of that frame.</summary>
    /// <param name="errors">e, as [bin, microphone].</param>
    void Adapt(ReadOnlySpan<Complex> errors);
}
