using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Broadband.Tones;

/// <summary>
/// Finds the factor κ by which the true secondary path differs from its model at one tone: −1 after a reversal, a turn
/// of phase on a cold day, and 0 with dead amplifiers. Under a wrong model, d̂ = e − Ĝ·y moves with the controller's
/// own sound. So when d̂ has moved far and the error is still loud, the tone is muted for some frames to hear d itself,
/// and κ = âᴴ(e − d)/‖â‖², with e and â = Ĝ·y from the frame before.
/// </summary>
internal sealed class PathCheck(int microphones, int references, double frameSeconds)
{
    /// <summary>A move of the noise, and an error, of this share of the noise's power call for a check.</summary>
    private const double Far = 0.4;

    /// <summary>With dead amplifiers nobody hears a check, so this small a move does.</summary>
    private const double FarWhileDead = 0.02;

    /// <summary>An error below this share of the noise shows that the model is good enough.</summary>
    private const double Working = 0.1;

    /// <summary>The anti-noise has died away at this share of what it was.</summary>
    private const double Silent = 0.01;

    /// <summary>The noise is heard clearly if it changes by less than this share from one frame to the next.</summary>
    private const double Clear = 0.03;

    /// <summary>It must be so for this long, which a voice is not.</summary>
    private const double ClearSeconds = 0.09;

    /// <summary>If it never is, the check ends after this long a silence, with the model's mean over that.</summary>
    private const double LongestSeconds = 1;

    /// <summary>Loudspeakers with less than this share of the model's amplitude count as dead.</summary>
    private const double Dead = 0.2;

    /// <summary>
    /// A factor must explain this share of what the loudspeakers did, or their fault is not a common one.
    /// </summary>
    private const double Fitting = 0.8;

    /// <summary>A factor within this share of the present one changes nothing, as adaptation makes up for it.</summary>
    private const double Tolerated = 0.3;

    /// <summary>A check finds control louder than silence from this factor on: 1 dB.</summary>
    private const double Louder = 1.26;

    /// <summary>This many such checks, with no good control between them, show a fault that no factor mends.</summary>
    private const int MostFailures = 6;

    /// <summary>P̂ when it was last known to be right.</summary>
    private readonly Complex[] _trusted = new Complex[microphones * references];
    private readonly Complex[] _expected = new Complex[microphones];
    private readonly Complex[] _noise = new Complex[microphones];

    // The last frame before the check.
    private readonly Complex[] _heard = new Complex[references];
    private readonly Complex[] _error = new Complex[microphones];
    private readonly Complex[] _antiNoise = new Complex[microphones];
    private double _silentSeconds;
    private double _clearSeconds;
    private int _failures;

    /// <summary>κ when the loudspeakers last sounded.</summary>
    public Complex Factor { get; private set; } = 1;

    public bool IsDead { get; private set; }

    /// <summary>Whether the tone must be muted.</summary>
    public bool IsListening { get; private set; }

    /// <summary>Whether control keeps being louder than silence, however the path is corrected.</summary>
    public bool HasFailed => _failures >= MostFailures;

    /// <summary>Takes a frame that the model has just learnt from.</summary>
    public void Observe(
        NoiseModel model,
        ReadOnlySpan<Complex> heard,
        ReadOnlySpan<Complex> error,
        ReadOnlySpan<Complex> antiNoise
    )
    {
        if (IsListening)
        {
            Listen(model, heard, error, Amplitudes.Power(antiNoise));
            return;
        }

        Amplitudes.Multiply(_trusted, heard, _expected);
        Amplitudes.Multiply(model.Path, heard, _noise);
        double expected = Amplitudes.Power(_expected);
        double moved = Amplitudes.Distance(_noise, _expected, 1);
        double left = Amplitudes.Power(error);
        bool isPlaying = Amplitudes.Power(antiNoise) > Silent * expected;
        _failures = isPlaying && left < Far * expected && moved < Working * expected ? 0 : _failures;
        if (!model.IsKnown || !isPlaying || expected == 0 || (!IsDead && left < Working * expected))
        {
            model.Path.CopyTo(_trusted);
        }
        else if (model.WasClean && (IsDead ? moved > FarWhileDead * expected : Math.Min(moved, left) > Far * expected))
        {
            heard.CopyTo(_heard);
            error.CopyTo(_error);
            antiNoise.CopyTo(_antiNoise);
            _silentSeconds = 0;
            _clearSeconds = 0;
            IsListening = true;
        }
    }

    public void Reset()
    {
        Array.Clear(_trusted);
        _failures = 0;
        Factor = 1;
        IsDead = false;
        IsListening = false;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("trusted", _trusted);
        state.SaveOrRestore("heard", _heard);
        state.SaveOrRestore("error", _error);
        state.SaveOrRestore("anti_noise", _antiNoise);
        _silentSeconds = state.SaveOrRestore("silent_seconds", _silentSeconds);
        _clearSeconds = state.SaveOrRestore("clear_seconds", _clearSeconds);
        _failures = state.SaveOrRestore("failures", _failures);
        Factor = state.SaveOrRestore("factor", Factor);
        IsDead = state.SaveOrRestore("dead", IsDead);
        IsListening = state.SaveOrRestore("listening", IsListening);
    }

    private void Listen(NoiseModel model, ReadOnlySpan<Complex> heard, ReadOnlySpan<Complex> error, double antiNoise)
    {
        if (antiNoise * Amplitudes.Power(_heard) > Silent * Amplitudes.Power(_antiNoise) * Amplitudes.Power(heard))
        {
            return;
        }

        Amplitudes.Multiply(_trusted, heard, _expected);
        double tolerance = Clear * Amplitudes.Power(error);
        bool isAsBefore = Amplitudes.Distance(error, _expected, 1) < tolerance;
        _clearSeconds = isAsBefore || model.Change < tolerance ? _clearSeconds + frameSeconds : 0;
        bool isClear = _clearSeconds >= ClearSeconds;
        if (isClear || _silentSeconds == 0)
        {
            model.Settle(_trusted);
        }

        if (isClear || _silentSeconds >= LongestSeconds)
        {
            Amplitudes.Multiply(model.Path, heard, _noise);
            Conclude(heard, _noise, isClear && isAsBefore);
            model.Path.CopyTo(_trusted);
            IsListening = false;
        }

        _silentSeconds += frameSeconds;
    }

    /// <summary>
    /// The noise of the frame before the check follows from the trusted path if that still holds, or else from this
    /// frame's if the references are in the same mix.
    /// </summary>
    private void Conclude(ReadOnlySpan<Complex> heard, ReadOnlySpan<Complex> noise, bool isAsBefore)
    {
        Complex turn = Amplitudes.Turn(heard, _heard);
        IsDead = false;
        if (isAsBefore)
        {
            Amplitudes.Multiply(_trusted, _heard, _expected);
            Judge(_expected, 1);
        }
        else if (Amplitudes.Distance(_heard, heard, turn) < Silent * Amplitudes.Power(_heard))
        {
            Judge(noise, turn);
        }
    }

    /// <summary>Takes a noise, and the factor that makes it that of the frame before the check.</summary>
    private void Judge(ReadOnlySpan<Complex> noise, Complex turn)
    {
        double modelled = Amplitudes.Power(_antiNoise);
        double effect = Amplitudes.Distance(_error, noise, turn);
        Complex overlap = Amplitudes.Inner(_antiNoise, _error) - (turn * Amplitudes.Inner(_antiNoise, noise));
        Complex factor = overlap / modelled;
        _failures += Amplitudes.Power(_error) > Louder * turn.Power() * Amplitudes.Power(noise) ? 1 : 0;
        IsDead = effect < Dead * Dead * modelled;
        bool fits = overlap.Power() > Fitting * effect * modelled;
        if (!IsDead && fits && (factor - Factor).Magnitude > Tolerated * Factor.Magnitude)
        {
            Factor = factor;
        }
    }
}
