namespace QuietField.Simulation;

/// <summary>From a frame or a second on, the sources have these amplitudes. The controllers are not told.</summary>
internal sealed record Change(double At, double[] Amplitudes)
{
    /// <summary>The seconds that it takes. Amplitudes and paths are cross-faded in a straight line.</summary>
    public double Over { get; init; }

    /// <summary>The true rig from then on; null if the paths stay.</summary>
    public World? World { get; init; }

    /// <summary>How much of the change has happened at a time, from 0 to 1.</summary>
    public double DoneAt(double time) => Over > 0 ? Math.Clamp((time - At) / Over, 0, 1) : Convert.ToDouble(time >= At);
}

/// <summary>
/// All that decides the true paths of a broadband scene: a rig, and the electronics' delay in seconds.
/// </summary>
internal sealed record World(Rig Rig, double Latency)
{
    /// <summary>How each loudspeaker differs from its nominal self; empty if none does.</summary>
    public IReadOnlyList<Flaw> Flaws { get; init; } = [];
}

/// <summary>A loudspeaker's gain, and its delay in seconds.</summary>
internal readonly record struct Flaw(double Gain, double Delay);
