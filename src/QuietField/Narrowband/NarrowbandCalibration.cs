using System.Numerics;

namespace QuietField.Narrowband;

/// <summary>
/// Places that have no microphone during control, at one frequency: how the loudspeakers reach them, and how the noise
/// there goes with the noise at the controller's own sensors.
/// </summary>
/// <remarks>
/// The three noise matrices have the same columns. From paths, each column is one source. From a recording with
/// temporary microphones and control off, each column is one frame.
/// </remarks>
/// <param name="SecondaryPath">From the loudspeakers, as [place, loudspeaker].</param>
/// <param name="Noise">The noise at the places, as [place, column].</param>
/// <param name="Microphones">The noise at the error microphones, as [microphone, column].</param>
/// <param name="References">The references, as [reference, column].</param>
public sealed record NarrowbandCalibration(
    Complex[,] SecondaryPath,
    Complex[,] Noise,
    Complex[,] Microphones,
    Complex[,] References
);
