using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Broadband.Common;

/// <summary>
/// What a controller knows of the power that the noise's sources and the loudspeakers radiate together. That is zᴴTz,
/// with z = [sources; drives], whose entries it treats as places without a microphone.
/// </summary>
/// <param name="Radiators">Those places.</param>
/// <param name="Weight">Gives T for a frequency in hertz, in any unit.</param>
/// <param name="Reach">The longest lag, in samples, at which T couples two of them.</param>
/// <param name="IsTarget">Whether it takes the place of the virtual microphones.</param>
internal sealed record Emission(RemoteMicrophones Radiators, Func<double, Complex[,]> Weight, int Reach, bool IsTarget)
{
    /// <summary>
    /// The Hermitian square root of T, whose rows are places with the total power for their summed level.
    /// </summary>
    public static Matrix<Complex> Root(Complex[,] weight) =>
        Dense.Apply(Dense.From(weight), value => Math.Sqrt(Math.Max(value, 0)));

    /// <summary>Turns a calibration of the radiators' signals at one frequency into that of those places.</summary>
    public static NarrowbandCalibration Radiated(NarrowbandCalibration signals, Complex[,] weight)
    {
        Matrix<Complex> root = Root(weight);
        return signals with
        {
            SecondaryPath = (root * Dense.From(signals.SecondaryPath)).ToArray(),
            Noise = (root * Dense.From(signals.Noise)).ToArray(),
        };
    }
}
