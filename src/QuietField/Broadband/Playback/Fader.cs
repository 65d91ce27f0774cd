using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband.Playback;

/// <summary>
/// A gain that keeps room for its own fade. With R the energy that may still be radiated and p the power of the drives
/// before the gain, it aims at g² = R/(p·T), so what is left always lasts for T more samples and is never used up.
/// </summary>
/// <remarks>
/// The aim falls at once and rises slowly, so it follows the drives' peaks and not their waveform. Two equal one-pole
/// filters smooth it, which leaves no step and no corner in the gain.
/// </remarks>
internal struct Fader
{
    /// <summary>
    /// T, as a share of the time for which an allowance can be saved up. Peaks have several times the mean power, so
    /// with more the gain would seldom be 1.
    /// </summary>
    private const double ReserveShare = 0.08;

    /// <summary>A slower fade than this allows is no smoother to the ear.</summary>
    private const double LongestReserveSeconds = 0.016;

    /// <summary>
    /// The filters' time constant τ over T. The loop through R has the roots of s·T·(1 + s·τ)² + 1, and up to this
    /// value they are real, so R does not overshoot.
    /// </summary>
    private const double SmoothingShare = 4.0 / 27;

    /// <summary>Soon enough to lose little cancellation, and slow enough not to chop the drives.</summary>
    private const double ReleaseSeconds = 0.004;

    /// <summary>
    /// A gain this near to 1 is taken as 1, so that the drives are again the filter's to the last bit.
    /// </summary>
    private const double NearlyOpen = 1 - 1e-6;

    private readonly double _reserve;
    private readonly double _smoothing;
    private readonly double _release;
    private double _aim = 1;
    private double _halfSmoothed = 1;

    /// <summary>Sets up a fader for limits whose allowance can be saved up for at least some samples.</summary>
    public Fader(double sampleRate, int leadIn)
    {
        _reserve = Math.Min(LongestReserveSeconds * sampleRate, ReserveShare * leadIn);
        _smoothing = 1 - Math.Exp(-1 / (SmoothingShare * _reserve));
        _release = 1 / (ReleaseSeconds * sampleRate);
    }

    public double Gain { get; private set; } = 1;

    /// <summary>Moves on by one sample, given R and p.</summary>
    [MethodImpl(Compile.Inline)]
    public void Advance(double room, double power)
    {
        double needed = power * _reserve;
        if (Gain == 1 && _aim == 1 && needed <= room)
        {
            return;
        }

        _aim = double.MinNative(1, _aim + _release);
        if (_aim * _aim * needed > room && needed > 0)
        {
            _aim = Math.Sqrt(double.MaxNative(0, room) / needed);
        }

        _halfSmoothed += _smoothing * (_aim - _halfSmoothed);
        Gain += _smoothing * (_halfSmoothed - Gain);
        if (_aim == 1 && Gain > NearlyOpen)
        {
            Set(1);
        }
    }

    /// <summary>Jumps to a gain, and goes on from there.</summary>
    public void Set(double gain)
    {
        _aim = gain;
        _halfSmoothed = gain;
        Gain = gain;
    }

    public void SaveOrRestore(SavedState state)
    {
        Gain = state.SaveOrRestore("gain", Gain);
        _aim = state.SaveOrRestore("aim", state.IsRestoring ? Gain : _aim);
        _halfSmoothed = state.SaveOrRestore("half_smoothed", state.IsRestoring ? Gain : _halfSmoothed);
    }
}
