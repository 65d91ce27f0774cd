using QuietField.Narrowband;

namespace QuietField.Broadband;

/// <summary>The settings of a <see cref="BroadbandController"/>. Only the limit depends on the rig.</summary>
/// <param name="Method">How radiation is treated.</param>
/// <param name="Taps">The length of the control filter.</param>
public sealed record BroadbandSettings(Method Method, int Taps)
{
    internal const double DefaultStepSize = 0.1;

    /// <summary>
    /// C, in watts for each unit of the references' mean square. <see cref="Method.Riemannian"/> and
    /// <see cref="Method.Budget"/> need it.
    /// </summary>
    public double Limit { get; init; }

    /// <summary>λ, for <see cref="Method.Penalty"/>. It is the same number as in narrowband.</summary>
    public double PenaltyWeight { get; init; }

    /// <summary>
    /// How fast old sound is forgotten, between 0 and 2. Twice the value tracks twice as fast, and settles further from
    /// the optimum. For <see cref="Method.Fxlms"/> it is the normalised step μ.
    /// </summary>
    public double StepSize { get; init; } = DefaultStepSize;

    /// <summary>
    /// γ, as a share of the largest eigenvalue of GᴴG at any frequency. The controller adds to it where it finds its
    /// model of the secondary path wrong.
    /// </summary>
    public double Regularization { get; init; } = NarrowbandSettings.DefaultRegularization;

    /// <summary>The largest magnitude of any output sample; null for none.</summary>
    public double? DriveLimit { get; init; }

    /// <summary>
    /// Whether to watch for a wrong model, divergence and howling, and to hold the filter while the references cannot
    /// explain the error. <see cref="Method.Fxlms"/> never does.
    /// </summary>
    public bool Watch { get; init; } = true;

    /// <summary>
    /// Whether to keep measuring the secondary path while controlling. It adds a probe sound, which fades while the
    /// model is good. The rig's secondary path is then only a start, and may be all zeros.
    /// </summary>
    public bool TrackPaths { get; init; }

    /// <summary>
    /// The length of the tracked model. By default it is the longest of the rig's path, twice the filter, and 256.
    /// </summary>
    public int? TrackedTaps { get; init; }

    /// <summary>
    /// For <see cref="Method.Fxlms"/>: the share of the filter that is lost at each sample, from 0 to 1.
    /// </summary>
    public double Leakage { get; init; }

    internal bool IsLimited => Method is Method.Riemannian or Method.Budget;

    internal void Check()
    {
        new NarrowbandSettings(Method, 1)
        {
            StepSize = StepSize,
            Regularization = Regularization,
            DriveLimit = DriveLimit,
        }.Check();
        Require.Within(Taps, 1, Limits.FilterTaps);
        Require.NotNegative(PenaltyWeight);
        Require.Within(Leakage, 0, 1);
        Require.Within(TrackedTaps ?? 1, 1, Limits.PathTaps, nameof(TrackedTaps));
        if (TrackPaths && Method == Method.Fxlms)
        {
            throw Require.Bad($"Fxlms is the textbook algorithm, and cannot track paths.");
        }
    }
}
