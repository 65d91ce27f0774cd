using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Playback;

/// <summary>
/// Plays the noise by which an internal model is checked. Each loudspeaker has its own, from a normalised lattice
/// filter (Gray and Markel, IEEE Trans. Acoustics, Speech and Signal Processing 23, 1975), whose level does not depend
/// on its coefficients.
/// </summary>
internal sealed class LoopProbe(int loudspeakers, double sampleRate)
{
    /// <summary>The level moves with this time, so that the probe starts and stops without a click.</summary>
    private const double FadeSeconds = 0.01;

    /// <summary>It has stopped once it has faded to this share of its level, −80 dB.</summary>
    private const double Gone = 1e-4;

    private readonly ProbeColour _colour = new();
    private readonly double[] _cosines = new double[ProbeColour.Order];
    private readonly double[] _states = new double[loudspeakers * (ProbeColour.Order + 1)];
    private readonly double _step = Math.Min(1, 1 / (FadeSeconds * sampleRate));
    private double _level;
    private double _lastLevel;

    /// <summary>Takes the colour from now on; null for silence.</summary>
    public void Aim(ProbeColour? colour)
    {
        _colour.Level = colour?.Level ?? 0;
        if (_colour.Level > 0)
        {
            _lastLevel = _colour.Level;
            colour!.Reflections.CopyTo(_colour.Reflections, 0);
            FindCosines();
        }
    }

    /// <summary>Adds itself to the drives from some sample on.</summary>
    public void AddTo(SampleBlock drives, long start)
    {
        for (int n = 0; n < drives.Count && (_level > 0 || _colour.Level > 0); n++)
        {
            _level = double.Lerp(_level, _colour.Level, _step);
            _level = _level < Gone * _lastLevel ? 0 : _level;
            for (int l = 0; l < drives.Channels; l++)
            {
                double white = (Seeds.Mix((ulong)(start + n), (ulong)l) & 1) == 0 ? 1 : -1;
                drives.At(l, n) += _level * Filter(white, _states.AsSpan(l * (ProbeColour.Order + 1)));
            }
        }
    }

    public void Clear()
    {
        Array.Clear(_states);
        _colour.Level = 0;
        _level = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        _colour.SaveOrRestore(state.Part("colour"));
        state.SaveOrRestore("states", _states);
        _level = state.SaveOrRestore("level", _level);
        _lastLevel = state.SaveOrRestore("last_level", _lastLevel);
        FindCosines();
    }

    private void FindCosines()
    {
        for (int stage = 0; stage < _cosines.Length; stage++)
        {
            _cosines[stage] = Math.Sqrt(1 - Math.Pow(_colour.Reflections[stage], 2));
        }
    }

    /// <summary>Each stage is a rotation, so white noise of unit power gives unit power at every node.</summary>
    private double Filter(double forward, Span<double> backward)
    {
        for (int stage = ProbeColour.Order - 1; stage >= 0; stage--)
        {
            double sine = _colour.Reflections[stage];
            backward[stage + 1] = (_cosines[stage] * backward[stage]) - (sine * forward);
            forward = (_cosines[stage] * forward) + (sine * backward[stage]);
        }

        backward[0] = forward;
        return forward;
    }
}
