using System.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>What a streaming controller knows of its rig.</summary>
/// <param name="SampleRate">In hertz.</param>
/// <param name="SecondaryPath">
/// The impulse responses from the controller's outputs to its error inputs, as [microphone, loudspeaker, tap]. They
/// must hold every delay in that loop: converters and audio buffers as well as the air. </param>
/// <param name="References">
/// R, the number of reference signals. It may be 0 for <see cref="ControlStructure.Feedback"/>, which ignores them.
/// </param>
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

    /// <summary>
    /// Gives a Hermitian B for a frequency in hertz, as [microphone, microphone], that makes a controller's cost
    /// eᴴBe, as for a region. Null means the identity. It is called during set-up only.
    /// </summary>
    public Func<double, Complex[,]>? ErrorWeight { get; init; }

    /// <summary>The places that <see cref="Target.Virtual"/> makes quiet.</summary>
    public RemoteMicrophones? VirtualMicrophones { get; init; }

    /// <summary>The places that <see cref="BroadbandSettings.MaxRiseDb"/> protects.</summary>
    public RemoteMicrophones? Listeners { get; init; }

    /// <summary>What gives the total radiated power, where that is the cost or a limit.</summary>
    internal Common.Emission? Emission { get; init; }

    /// <summary>The places that <see cref="Target.Virtual"/> stands for.</summary>
    internal RemoteMicrophones? VirtualTarget =>
        Emission is { IsTarget: true } ? Emission.Radiators : VirtualMicrophones;

    /// <summary>
    /// The secondary path in other states of the rig, each as [microphone, loudspeaker, tap]. A controller with
    /// feedback keeps its loop stable in all of them.
    /// </summary>
    public IReadOnlyList<double[,,]>? States { get; init; }

    internal IEnumerable<Responses> OtherPaths() =>
        (States ?? []).Select(
            (state, i) => Responses.From(state, $"States[{i}]", SecondaryPath.GetLength(0), SecondaryPath.GetLength(1))
        );

    /// <summary>The rig as a filter of some structure sees it, with the microphones among its references.</summary>
    internal StreamingRig SeenBy(ControlStructure structure) =>
        structure == ControlStructure.Feedforward
            ? this
            : this with
            {
                References = SecondaryPath.GetLength(0) + (structure == ControlStructure.Hybrid ? References : 0),
                VirtualMicrophones = VirtualMicrophones?.SeenBy(structure),
                Listeners = Listeners?.SeenBy(structure),
            };
}
