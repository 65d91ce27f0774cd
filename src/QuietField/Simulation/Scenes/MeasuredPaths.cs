using System.Numerics;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>Measured impulse responses at their own sample rate. <paramref name="Delay"/> is what they leave out, in those samples.</summary>
internal sealed record MeasuredSet(Responses Paths, double SampleRate, double Delay)
{
    public Complex[,] At(double frequency) =>
        (
            Dense.From(Paths.At(frequency / SampleRate))
            * Complex.FromPolarCoordinates(1, -2 * Math.PI * frequency * Delay / SampleRate)
        ).ToArray();
}

/// <summary>A rig's measured paths: from the loudspeakers and from the sources to the error microphones, and whichever others there are.</summary>
internal sealed record MeasuredPaths(MeasuredSet Secondary, MeasuredSet Primary)
{
    /// <summary>What the controllers take for the secondary path.</summary>
    public MeasuredSet? Model { get; init; }

    /// <summary>From the sources to the reference microphones.</summary>
    public MeasuredSet? Reference { get; init; }

    /// <summary>From the loudspeakers to the reference microphones.</summary>
    public MeasuredSet? Feedback { get; init; }

    /// <summary>From the loudspeakers to microphones on a surface around them.</summary>
    public MeasuredSet? Surface { get; init; }

    /// <summary>The part of that surface that each of its microphones stands for, in m².</summary>
    public double[] Areas { get; init; } = [];
}
