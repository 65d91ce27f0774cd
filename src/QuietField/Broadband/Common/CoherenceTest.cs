using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband.Common;

/// <summary>
/// Measures how much of some outputs their inputs predict, by cross-validation. A regression at each bin is fitted to
/// earlier frames, and tried on one that shares no output sample with them. Sound that the inputs do not hear adds
/// scatter to the result, but no bias, however loud it is.
/// </summary>
/// <remarks>Frames may overlap by half. Each output's window and its input's may differ.</remarks>
internal sealed class CoherenceTest
{
    /// <summary>The regression is held down where the inputs have under this share of their mean power.</summary>
    private const double Loading = 1e-5;

    private readonly FrequencyAxis _axis;
    private readonly double _kept;
    private readonly double _scale;

    // The regression's sums, and the frame that waits to join them.
    private readonly Spectra _cross;
    private readonly double[] _power;
    private readonly Spectra _lastOutputs;
    private readonly Spectra _lastInputs;

    private readonly Spectra _guess;
    private readonly double[] _work;
    private int _frames;

    /// <summary>Sets up a test.</summary>
    /// <param name="arena">Holds its spectra.</param>
    /// <param name="axis">Of the frames' transform.</param>
    /// <param name="outputs">How many signals are predicted.</param>
    /// <param name="inputs">How many they are predicted from.</param>
    /// <param name="frames">The regression's memory.</param>
    /// <param name="scale">
    /// Turns the product of an output with its prediction into a density. Each input is divided by the power of all, so
    /// it should hold the number of independent ones.
    /// </param>
    public CoherenceTest(Arena arena, FrequencyAxis axis, int outputs, int inputs, double frames, double scale)
    {
        _axis = axis;
        _kept = 1 - (1 / frames);
        _scale = scale;
        _cross = new(arena, axis.Bins, outputs, inputs);
        _lastOutputs = new(arena, axis.Bins, outputs, 1);
        _lastInputs = new(arena, axis.Bins, inputs, 1);
        _guess = new(arena, axis.Bins, outputs, 1);
        _power = axis.Take();
        _work = axis.Take();
        Coherent = axis.Take();
    }

    /// <summary>
    /// At each frequency, an unbiased estimate of the latest frame's density that the inputs account for. It is as
    /// often negative as positive if they account for none.
    /// </summary>
    public double[] Coherent { get; }

    /// <summary>Whether the latest frame had an earlier one to be predicted from.</summary>
    public bool HasResult => _frames > 2;

    /// <summary>About the operations of <see cref="Observe"/>.</summary>
    public double Cost => 8.0 * _axis.Bins * ((3 * _cross.Entries) + _guess.Entries + 4);

    [MethodImpl(Compile.Kernel)]
    public void Observe(Spectra outputs, Spectra inputs)
    {
        _guess.SetProduct(_cross, inputs);
        _axis.Dot(_guess, outputs, _scale, Coherent);
        double loading = (Loading * FrequencyAxis.Mean(_power)) + FrequencyAxis.Tiny;
        _axis.Power(_lastInputs, 1, _work);
        for (int k = 0; k < _power.Length; k++)
        {
            Coherent[k] /= _power[k] + loading;
            _power[k] = (_kept * _power[k]) + _work[k];
        }

        _cross.Set(_cross, _kept);
        _cross.AddProduct(_lastOutputs, _lastInputs, Adjoint.Second);
        _lastOutputs.Set(outputs);
        _lastInputs.Set(inputs);
        _frames = Math.Min(_frames + 1, 3);
    }

    /// <summary>
    /// The weighted sum of <see cref="Coherent"/>, and the variance that chance alone would give it if the bins were
    /// independent.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    public (double Sum, double Variance) Total(ReadOnlySpan<double> weights)
    {
        double sum = 0;
        double variance = 0;
        for (int k = 0; k < weights.Length; k++)
        {
            double term = weights[k] * Coherent[k];
            sum += term;
            variance += term * term;
        }

        return (sum, variance);
    }

    public void Clear()
    {
        // Memory that was never used is left untouched, so the system need not provide it.
        if (_frames > 0)
        {
            _cross.Clear();
            _lastOutputs.Clear();
            _lastInputs.Clear();
            Array.Clear(_power);
            Array.Clear(Coherent);
        }

        _frames = 0;
    }

    public void SaveOrRestore(SavedState state, RealFft fft)
    {
        _frames = state.SaveOrRestore("frames", _frames);
        if (_frames > 0)
        {
            state.SaveOrRestoreLags("cross", fft, _cross);
            state.SaveOrRestoreLags("last_outputs", fft, _lastOutputs);
            state.SaveOrRestoreLags("last_inputs", fft, _lastInputs);
            state.SaveOrRestore("power", _power);
        }
    }
}
