using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Broadband.Tones;

/// <summary>
/// Foretells two sources that beat within one reference. At each null of the beat the phase flips, which a
/// <see cref="PhaseTracker"/> cannot follow. But about the mean frequency the amplitude passes through 0 in a straight
/// line, so this extends the line through the last two frames. Times are in frames.
/// </summary>
internal struct BeatForecast
{
    /// <summary>The frames over which the mean frequency and the errors are taken: longer than most beats.</summary>
    private const double MeanFrames = 64;

    /// <summary>It is used only if it halves the error, as it has no memory to average noise with.</summary>
    private const double Clearly = 2;

    /// <summary>
    /// No frame's error counts for more than this many times the tone's mean power, as a jump's would.
    /// </summary>
    private const double LargestError = 0.5;

    private Complex _amplitude;
    private Complex _change;

    /// <summary>The mean of a(n)·a(n − 1)*, whose phase is the mean frequency.</summary>
    private Complex _overlap;
    private double _error;
    private double _rivalError;

    /// <summary>Whether it has lately foretold the tone better than its rival.</summary>
    public readonly bool IsBetter => Clearly * _error < _rivalError;

    /// <summary>The mean frequency, in radians a frame.</summary>
    public double Rate { get; private set; }

    public readonly Complex After(double frames) =>
        (_amplitude + (frames * _change)) * Complex.FromPolarCoordinates(1, frames * Rate);

    /// <summary>Starts on a tone that has just been found.</summary>
    public static BeatForecast From(Complex amplitude, double rate) => new() { _amplitude = amplitude, Rate = rate };

    /// <summary>Takes a frame, and what the rival foretold for it.</summary>
    public void Observe(Complex amplitude, Complex rival)
    {
        double power = Math.Max(_overlap.Magnitude, amplitude.Power());
        double Error(Complex foretold) =>
            power > 0 ? Math.Min((amplitude - foretold).Power() / power, LargestError) : 0;
        _error = double.Lerp(_error, Error(After(1)), 1 / MeanFrames);
        _rivalError = double.Lerp(_rivalError, Error(rival), 1 / MeanFrames);
        _overlap += ((amplitude * Complex.Conjugate(_amplitude)) - _overlap) / MeanFrames;
        Rate += Math.IEEERemainder(_overlap.Phase - Rate, 2 * Math.PI);
        _change = amplitude - (_amplitude * Complex.FromPolarCoordinates(1, Rate));
        _amplitude = amplitude;
    }

    public void SaveOrRestore(SavedState state)
    {
        _amplitude = state.SaveOrRestore("amplitude", _amplitude);
        _change = state.SaveOrRestore("change", _change);
        _overlap = state.SaveOrRestore("overlap", _overlap);
        _error = state.SaveOrRestore("error", _error);
        _rivalError = state.SaveOrRestore("rival_error", _rivalError);
        Rate = state.SaveOrRestore("rate", Rate);
    }
}
