using System.Numerics.Tensors;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>The gains between a scene's physical units and full scale, set as a careful user sets the knobs.</summary>
/// <param name="References">From the scene to the ports, for all references alike.</param>
/// <param name="Microphones">Likewise.</param>
/// <param name="Loudspeakers">From the ports to the scene.</param>
internal readonly record struct RigLevels(double References, double Microphones, double Loudspeakers)
{
    /// <summary>The loudest input's RMS: 28 dB below full scale leaves room for peaks and for a test signal.</summary>
    public const double NoiseLevel = 0.04;

    /// <summary>
    /// For the loudest noise that the scene has. The loudspeakers together then have a gain of 1 to the microphone that
    /// hears them best, so the drives are about as large as the noise.
    /// </summary>
    public static RigLevels Of(BroadbandCase at)
    {
        double[][] amplitudes = [at.Scene.InitialAmplitudes, .. at.Scene.Changes.Select(change => change.Amplitudes)];
        double references = NoiseLevel * Inverse(amplitudes.SelectMany(at.ReferencePowers).DefaultIfEmpty().Max());
        double microphones = NoiseLevel * Inverse(amplitudes.SelectMany(at.MicrophonePowers).Max());
        Responses secondary = at.Rig.Initial.Secondary;
        double pathPower = Enumerable
            .Range(0, at.Scene.Rig.MicrophoneCount)
            .Max(m => TensorPrimitives.SumOfSquares<double>(secondary.Rows(m, 1).Values));
        return new(references, microphones, Inverse(pathPower) / microphones);
    }

    /// <summary>The gain that brings a power to 1. Any will do for silence.</summary>
    private static double Inverse(double power) => power > 0 ? 1 / Math.Sqrt(power) : 1;
}
