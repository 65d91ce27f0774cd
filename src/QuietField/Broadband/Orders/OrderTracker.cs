using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using QuietField.Broadband.Playback;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Orders;

/// <summary>
/// Follows each order's complex amplitude a in the noise d̂ at each microphone, and its slope s. With the innovation
/// i = d̂ − Σ Re(a·e^(jkφ)), each sample adds 2μ·i·e^(−jkφ) + s to a, and μ²·i·e^(−jkφ) to s. That is the steady state
/// of a Kalman filter for a slope that wanders, as in Vold-Kalman order tracking. Its damping is 0.7.
/// </summary>
internal sealed class OrderTracker
{
    /// <summary>μ in radians per second, for each unit of step size. The default then gives a notch of 8 Hz.</summary>
    private const double BandwidthPerStep = 240;

    /// <summary>μ times the path's delay stays below this. Sound beside the notch rises by about that share.</summary>
    private const double MostLateness = 0.5;

    /// <summary>μ stays below this share of the distance to the next order, so that each keeps to its own.</summary>
    private const double MostOverlap = 0.2;

    /// <summary>An order fades in or out over this long, which does not click.</summary>
    private const double FadeSeconds = 0.05;

    private readonly Tachometer _tachometer;
    private readonly double _sampleRate;
    private readonly double _widest;
    private readonly double[] _steps;
    private readonly Complex[] _amplitudes;
    private readonly Complex[] _slopes;

    /// <summary>Sets up a tracker whose anti-noise will be some samples late.</summary>
    public OrderTracker(Tachometer tachometer, int microphones, double sampleRate, double stepSize, double delay)
    {
        _tachometer = tachometer;
        _sampleRate = sampleRate;
        _widest = Math.Min(BandwidthPerStep * stepSize / sampleRate, MostLateness / Math.Max(1, delay));
        _steps = new double[tachometer.Count];
        _amplitudes = new Complex[tachometer.Count * microphones];
        _slopes = new Complex[_amplitudes.Length];
        Microphones = microphones;
        Presence = new double[tachometer.Count];
    }

    public int Microphones { get; }

    /// <summary>How much of each order is to be played, from 0 to 1.</summary>
    public double[] Presence { get; }

    /// <summary>Whether an amplitude nears the end of the numbers, as only an unwatched loop's can.</summary>
    public bool HasBlownUp =>
        !(
            TensorPrimitives.SumOfSquares(MemoryMarshal.Cast<Complex, double>(_amplitudes.AsSpan()))
            < FilterFigures.AbsurdAntiNoise
        );

    /// <summary>An order's a at each microphone.</summary>
    public ReadOnlySpan<Complex> Of(int order) => _amplitudes.AsSpan(order * Microphones, Microphones);

    /// <summary>Sets each order's step and presence for the next few samples. A frozen one's amplitudes stay.</summary>
    public void BeginTick(int samples, bool isFrozen, bool mayPlay)
    {
        double fade = samples / (FadeSeconds * _sampleRate);
        for (int k = 0; k < _steps.Length; k++)
        {
            bool isPlayable = mayPlay && _tachometer.IsPlayable(k);
            Presence[k] = Math.Clamp(Presence[k] + (isPlayable ? fade : -fade), 0, 1);
            double room = MostOverlap * 2 * Math.PI * _tachometer.Spacing(k) / _sampleRate;
            _steps[k] = isPlayable && !isFrozen ? Math.Min(_widest, room) : 0;
            if (_steps[k] == 0)
            {
                Array.Clear(_slopes, k * Microphones, Microphones);
            }

            if (Presence[k] == 0)
            {
                Array.Clear(_amplitudes, k * Microphones, Microphones);
            }
        }
    }

    /// <summary>Takes one sample of d̂, for which the tachometer has been advanced.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Hear(SampleBlock noise)
    {
        Complex[] phasors = _tachometer.Phasors;
        for (int m = 0; m < Microphones; m++)
        {
            double innovation = noise.At(m, 0);
            for (int k = 0, at = m; k < phasors.Length; k++, at += Microphones)
            {
                _amplitudes[at] += _slopes[at];
                innovation -= (_amplitudes[at] * phasors[k]).Real;
            }

            for (int k = 0, at = m; k < phasors.Length; k++, at += Microphones)
            {
                Complex step = _steps[k] * innovation * Complex.Conjugate(phasors[k]);
                _amplitudes[at] += 2 * step;
                _slopes[at] += _steps[k] * step;
            }
        }
    }

    public void Clear()
    {
        Array.Clear(_amplitudes);
        Array.Clear(_slopes);
        Array.Clear(_steps);
        Array.Clear(Presence);
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("amplitudes", MemoryMarshal.Cast<Complex, double>(_amplitudes.AsSpan()));
        state.SaveOrRestore("slopes", MemoryMarshal.Cast<Complex, double>(_slopes.AsSpan()));
        state.SaveOrRestore("steps", _steps);
        state.SaveOrRestore("presence", Presence);
    }
}
