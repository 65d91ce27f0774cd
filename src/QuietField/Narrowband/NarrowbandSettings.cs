namespace QuietField.Narrowband;

/// <summary>The settings that all frequencies of a <see cref="NarrowbandController"/> share.</summary>
/// <param name="Method">How radiation is treated.</param>
/// <param name="References">R, the number of reference signals.</param>
public sealed record NarrowbandSettings(Method Method, int References)
{
    internal const double DefaultRegularization = 1e-4;

    /// <summary>μ₀, between 0 and 2.</summary>
    public double StepSize { get; init; } = 1;

    /// <summary>γ, as a share of the largest eigenvalue of GᴴG.</summary>
    public double Regularization { get; init; } = DefaultRegularization;

    /// <summary>
    /// Whether <see cref="Method.Riemannian"/> stays silent while its filter would make the microphones louder.
    /// </summary>
    public bool Muting { get; init; } = true;

    /// <summary>The largest amplitude of any loudspeaker's drive at one frequency; null for none.</summary>
    public double? DriveLimit { get; init; }

    /// <summary>
    /// Whether to watch for divergence, and to hold the filter while the references cannot explain the error.
    /// </summary>
    public bool Watch { get; init; } = true;

    internal void Check()
    {
        Require.Within((int)Method, (int)Method.Nlms, (int)Method.Fxlms, nameof(Method));
        Require.Within(References, 1, Limits.References);
        Require.NotNegative(Regularization);
        Require.Positive(DriveLimit ?? 1, nameof(DriveLimit));
        if (!(StepSize > 0 && StepSize < 2))
        {
            throw Require.Bad($"StepSize must lie between 0 and 2, where NLMS is stable; got {StepSize}.");
        }
    }
}
