using QuietField.Narrowband;

namespace QuietField.Broadband;

/// <summary>The settings of a <see cref="BroadbandController"/>. Only the limit depends on the rig.</summary>
/// <param name="Method">How radiation is treated.</param>
/// <param name="Taps">The length of the control filter.</param>
public sealed record BroadbandSettings(Method Method, int Taps)
{
    internal const double DefaultStepSize = 0.1;

    /// <summary>C, in watts for each unit of the references' mean square. <see cref="Method.Riemannian"/> and <see cref="Method.Budget"/> need it.</summary>
    public double Limit { get; init; }

    /// <summary>λ, for <see cref="Method.Penalty"/>. It is the same number as in narrowband.</summary>
    public double PenaltyWeight { get; init; }

    /// <summary>How fast old sound is forgotten, between 0 and 2. Twice the value tracks twice as fast, and settles further from the optimum.</summary>
    public double StepSize { get; init; } = DefaultStepSize;

    /// <summary>γ, as a share of the largest eigenvalue of GᴴG at any frequency. Raise it for a poor model of the secondary path.</summary>
    public double Regularization { get; init; } = NarrowbandSettings.DefaultRegularization;

    /// <summary>The largest magnitude of any output sample; null for none.</summary>
    public double? DriveLimit { get; init; }

    /// <summary>Whether to watch for divergence and howling, and to hold the filter while the references cannot explain the error.</summary>
    public bool Watch { get; init; } = true;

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
    }
}
