using System.Numerics;

namespace QuietField.Narrowband;

/// <summary>What a controller knows of its rig at one frequency, and its limit there.</summary>
/// <param name="SecondaryPath">G, as [microphone, loudspeaker].</param>
/// <param name="Radiation">
/// The Hermitian A, as [loudspeaker, loudspeaker]. Null means the identity, which limits drive power.
/// </param>
public sealed record NarrowbandBin(Complex[,] SecondaryPath, Complex[,]? Radiation = null)
{
    /// <summary>
    /// C, in watts for each unit of ‖x‖². <see cref="Method.Riemannian"/> and <see cref="Method.Budget"/> need it.
    /// </summary>
    public double Limit { get; init; }

    /// <summary>λ, for <see cref="Method.Penalty"/>.</summary>
    public double PenaltyWeight { get; init; }

    /// <summary>
    /// A Hermitian B, as [microphone, microphone], that makes the cost eᴴBe. Null means the identity. It plays no
    /// part where the target is virtual.
    /// </summary>
    public Complex[,]? ErrorWeight { get; init; }

    /// <summary>The places that <see cref="Target.Virtual"/> makes quiet.</summary>
    public NarrowbandCalibration? VirtualMicrophones { get; init; }

    /// <summary>The places that <see cref="NarrowbandSettings.MaxRiseDb"/> protects.</summary>
    public NarrowbandCalibration? Listeners { get; init; }

    /// <summary>
    /// Places whose summed level is the power that the noise's sources and the loudspeakers radiate together. They are
    /// the virtual target where there are no <see cref="VirtualMicrophones"/>.
    /// </summary>
    internal NarrowbandCalibration? TotalPower { get; init; }
}
