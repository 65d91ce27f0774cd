using System.Numerics;

namespace QuietField.Broadband;

/// <summary>What a streaming controller knows of its rig.</summary>
/// <param name="SampleRate">In hertz.</param>
/// <param name="SecondaryPath">
/// The impulse responses from the controller's outputs to its error inputs, as [microphone, loudspeaker, tap]. They
/// must hold every delay in that loop: converters and audio buffers as well as the air. </param>
/// <param name="References">R, the number of reference signals.</param>
public sealed record StreamingRig(double SampleRate, double[,,] SecondaryPath, int References)
{
    /// <summary>
    /// Gives the radiation matrix A for a frequency in hertz. Null means the identity, which limits drive power. It is
    /// called during set-up only.
    /// </summary>
    public Func<double, Complex[,]>? Radiation { get; init; }

    /// <summary>
    /// The responses from the outputs to the references, as [reference, loudspeaker, tap], to be subtracted from them.
    /// Tap 0 must be 0.
    /// </summary>
    public double[,,]? FeedbackPath { get; init; }
}
