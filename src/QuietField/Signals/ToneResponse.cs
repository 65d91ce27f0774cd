using System.Numerics;
using System.Numerics.Tensors;

namespace QuietField.Signals;

/// <summary>Works out paths' responses at one frequency after another, and allocates nothing.</summary>
/// <param name="taps">The length of the longest path.</param>
internal sealed class ToneResponse(int taps)
{
    private readonly double[] _cosines = new double[taps];
    private readonly double[] _sines = new double[taps];

    /// <summary>Chooses the frequency, in cycles per sample.</summary>
    public void Tune(double cycles)
    {
        var step = Complex.FromPolarCoordinates(1, -2 * Math.PI * cycles);
        Complex turn = 1;
        for (int tap = 0; tap < _cosines.Length; tap++)
        {
            _cosines[tap] = turn.Real;
            _sines[tap] = turn.Imaginary;
            turn *= step;
        }
    }

    /// <summary>Σ g(τ)·e^(−jωτ).</summary>
    public Complex Of(ReadOnlySpan<double> path) =>
        new(
            TensorPrimitives.Dot(path, _cosines.AsSpan(0, path.Length)),
            TensorPrimitives.Dot(path, _sines.AsSpan(0, path.Length))
        );
}
