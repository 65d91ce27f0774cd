using QuietField.Options;

namespace QuietField.Narrowband;

/// <summary>The settings that all frequencies of a <see cref="NarrowbandController"/> share.</summary>
/// <param name="Method">How radiation is treated.</param>
/// <param name="References">R, the number of reference signals.</param>
public sealed record NarrowbandSettings(Method Method, int References)
{
    /// <summary>μ₀, between 0 and 2.</summary>
    public double StepSize
    {
        get => Options.Get(ControllerOptions.StepSize) ?? 1;
        init => Options = Options.With(ControllerOptions.StepSize, value == 1 ? null : value);
    }

    /// <summary>γ, as a share of the largest eigenvalue of GᴴG, with G the path to the target.</summary>
    public double Regularization
    {
        get => Options.Get(ControllerOptions.Regularization);
        init => Options = Options.With(ControllerOptions.Regularization, value);
    }

    /// <summary>
    /// Whether <see cref="Method.Riemannian"/> stays silent while its filter would make the target louder.
    /// </summary>
    public bool Muting
    {
        get => Options.Get(ControllerOptions.Muting);
        init => Options = Options.With(ControllerOptions.Muting, value);
    }

    /// <summary>The largest amplitude of any loudspeaker's drive at one frequency; null for none.</summary>
    public double? DriveLimit
    {
        get => Options.Get(ControllerOptions.DriveLimit);
        init => Options = Options.With(ControllerOptions.DriveLimit, value);
    }

    /// <summary>
    /// Whether to watch for divergence, and to hold the filter while the references cannot explain the error.
    /// </summary>
    public bool Watch
    {
        get => Options.Get(ControllerOptions.Watch);
        init => Options = Options.With(ControllerOptions.Watch, value);
    }

    /// <summary>The places to make quiet.</summary>
    public Target Target
    {
        get => Options.Get(ControllerOptions.Target);
        init => Options = Options.With(ControllerOptions.Target, value);
    }

    /// <summary>
    /// The most that the mean level of noise and anti-noise together may rise at any of a bin's
    /// <see cref="NarrowbandBin.Listeners"/>, in decibels from 0; null for no such limit.
    /// </summary>
    public double? MaxRiseDb
    {
        get => Options.Get(ControllerOptions.MaxRiseDb);
        init => Options = Options.With(ControllerOptions.MaxRiseDb, value);
    }

    /// <summary>The same for the summed power at a bin's error microphones.</summary>
    public double? MaxReboundDb
    {
        get => Options.Get(ControllerOptions.MaxReboundDb);
        init => Options = Options.With(ControllerOptions.MaxReboundDb, value);
    }

    /// <summary>The most that any frame radiates in one bin, however loud the references; null for no limit.</summary>
    public double? CeilingWatts
    {
        get => Options.Get(ControllerOptions.CeilingWatts);
        init => Options = Options.With(ControllerOptions.CeilingWatts, value);
    }

    /// <summary>What the properties above are views of.</summary>
    internal OptionValues Options { get; init; } = OptionValues.Defaults;

    /// <summary>The most that a bin's <see cref="NarrowbandBin.TotalPower"/> may rise.</summary>
    internal double? MaxTotalRiseDb
    {
        get => Options.Get(ControllerOptions.MaxTotalRiseDb);
        init => Options = Options.With(ControllerOptions.MaxTotalRiseDb, value);
    }

    internal bool HasFurtherLimits => (MaxRiseDb ?? MaxReboundDb ?? MaxTotalRiseDb ?? CeilingWatts) is not null;

    /// <summary>Refuses what cannot be used on some kind of controller, and gives the warnings.</summary>
    internal string[] Check(ControllerKind kind = ControllerKind.Narrowband)
    {
        Require.Within((int)Method, (int)Method.Nlms, (int)Method.Fxlms, nameof(Method));
        Require.Within(References, 1, Limits.References);
        return Options.Check(new(kind, Method, HasLimit: Method is Method.Budget or Method.Riemannian));
    }
}
