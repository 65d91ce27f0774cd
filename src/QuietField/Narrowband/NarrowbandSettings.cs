namespace QuietField.Narrowband;

/// <summary>The settings that all frequencies of a <see cref="NarrowbandController"/> share.</summary>
/// <param name="Method">How radiation is treated.</param>
/// <param name="References">R, the number of reference signals.</param>
public sealed record NarrowbandSettings(Method Method, int References)
{
    internal const double DefaultRegularization = 1e-4;

    /// <summary>
    /// A rise of this many decibels is no limit at all, and its power ratio is still far from overflow.
    /// </summary>
    internal const double LargestRiseDb = 300;

    /// <summary>μ₀, between 0 and 2.</summary>
    public double StepSize { get; init; } = 1;

    /// <summary>γ, as a share of the largest eigenvalue of GᴴG, with G the path to the target.</summary>
    public double Regularization { get; init; } = DefaultRegularization;

    /// <summary>
    /// Whether <see cref="Method.Riemannian"/> stays silent while its filter would make the target louder.
    /// </summary>
    public bool Muting { get; init; } = true;

    /// <summary>The largest amplitude of any loudspeaker's drive at one frequency; null for none.</summary>
    public double? DriveLimit { get; init; }

    /// <summary>
    /// Whether to watch for divergence, and to hold the filter while the references cannot explain the error.
    /// </summary>
    public bool Watch { get; init; } = true;

    /// <summary>The places to make quiet.</summary>
    public Target Target { get; init; }

    /// <summary>
    /// The most that the mean level of noise and anti-noise together may rise at any of a bin's
    /// <see cref="NarrowbandBin.Listeners"/>, in decibels from 0; null for no such limit.
    /// </summary>
    public double? MaxRiseDb { get; init; }

    /// <summary>The same for the summed power at a bin's error microphones.</summary>
    public double? MaxReboundDb { get; init; }

    /// <summary>The most that any frame radiates in one bin, however loud the references; null for no limit.</summary>
    public double? CeilingWatts { get; init; }

    internal bool HasFurtherLimits => (MaxRiseDb ?? MaxReboundDb ?? CeilingWatts) is not null;

    internal void Check()
    {
        Require.Within((int)Method, (int)Method.Nlms, (int)Method.Fxlms, nameof(Method));
        Require.Within(References, 1, Limits.References);
        Require.NotNegative(Regularization);
        Require.Positive(DriveLimit ?? 1, nameof(DriveLimit));
        Require.Within((int)Target, (int)Target.Microphones, (int)Target.Virtual, nameof(Target));
        Require.Within(MaxRiseDb ?? 0, 0, LargestRiseDb, nameof(MaxRiseDb));
        Require.Within(MaxReboundDb ?? 0, 0, LargestRiseDb, nameof(MaxReboundDb));
        Require.Positive(CeilingWatts ?? 1, nameof(CeilingWatts));
        if (Method == Method.Riemannian && (MaxRiseDb ?? MaxReboundDb) is not null)
        {
            throw Require.Bad(
                $"riemannian forces the loudspeakers to radiate, so it cannot promise that a level will not rise. ",
                $"Use budget with {(MaxRiseDb is null ? nameof(MaxReboundDb) : nameof(MaxRiseDb))}."
            );
        }

        if (!(StepSize > 0 && StepSize < 2))
        {
            throw Require.Bad($"StepSize must lie between 0 and 2, where NLMS is stable; got {StepSize}.");
        }
    }
}
