namespace QuietField.Simulation;

internal enum Signal
{
    Tone,
    Noise,
    Recording,
    RunUp,
}

/// <summary>
/// What a noise source emits. Its amplitude is a peak value in narrowband and an RMS value in broadband; its phase is
/// in radians.
/// </summary>
internal sealed record Source(Signal Signal, double Amplitude, double Phase = 0)
{
    /// <summary>Whether the controller gets this source's signal as a reference.</summary>
    public bool IsReference { get; init; } = true;

    /// <summary>Its share of the amplitude at each of a narrowband scene's frequencies; null for 1 at all.</summary>
    public double[]? Spectrum { get; init; }

    /// <summary>Broadband noise's lower and upper edge in hertz; null for white noise.</summary>
    public (double Low, double High)? Band { get; init; }

    /// <summary>A broadband tone's frequencies, which share its power equally.</summary>
    public double[] Frequencies { get; init; } = [];

    /// <summary>A recording at the controller's rate and unit RMS, which is looped.</summary>
    public double[] Recording { get; init; } = [];

    public RunUp? RunUp { get; init; }
}

/// <summary>An engine's orders, whose fundamental moves at a steady rate over the run.</summary>
/// <param name="From">The fundamental at the start, in hertz.</param>
/// <param name="To">And at the end.</param>
/// <param name="Harmonics">The relative amplitudes of orders 1, 2, and so on.</param>
internal sealed record RunUp(double From, double To, double[] Harmonics);
