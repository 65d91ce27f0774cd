using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using QuietField.Broadband.References;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Orders;

/// <summary>
/// Plays y = Σ Re(W·a·e^(jkφ)) over the orders. Each W moves in a straight line to the next, so that nothing clicks.
/// </summary>
internal sealed class OrderPlayer(Tachometer tachometer, OrderTracker tracker, int loudspeakers)
{
    /// <summary>Each W, as [order, loudspeaker, microphone].</summary>
    private readonly Complex[] _filters = new Complex[tachometer.Count * loudspeakers * tracker.Microphones];
    private readonly Complex[] _steps = new Complex[tachometer.Count * loudspeakers * tracker.Microphones];

    /// <summary>Sets out for some filters, given as −Wᴴ with an order in each bin, to arrive in some samples.</summary>
    public void Aim(Spectra negatedAdjoints, int samples)
    {
        for (int k = 0, at = 0; k < tachometer.Count; k++)
        {
            double share = tracker.Presence[k];
            for (int entry = 0; entry < loudspeakers * tracker.Microphones; entry++, at++)
            {
                var (l, m) = Math.DivRem(entry, tracker.Microphones);
                Complex aim = share > 0 ? -share * Complex.Conjugate(negatedAdjoints[k, m, l]) : 0;

                // Rounding would otherwise leave a filter that has faded just short of silent.
                _filters[at] = aim == 0 && _filters[at].Power() < _steps[at].Power() ? 0 : _filters[at];
                _steps[at] = (aim - _filters[at]) / samples;
            }
        }
    }

    /// <summary>Gives one sample of the drives.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Play(SampleBlock drives)
    {
        for (int at = 0; at < _filters.Length; at++)
        {
            _filters[at] += _steps[at];
        }

        for (int l = 0; l < loudspeakers; l++)
        {
            double drive = 0;
            for (int k = 0; k < tachometer.Count; k++)
            {
                drive += (Amplitude(k, l) * tachometer.Phasors[k]).Real;
            }

            drives.At(l, 0) = drive;
        }
    }

    /// <summary>One loudspeaker's entry of an order's W·a.</summary>
    [MethodImpl(Compile.Inline)]
    public Complex Amplitude(int order, int loudspeaker)
    {
        ReadOnlySpan<Complex> noise = tracker.Of(order);
        ReadOnlySpan<Complex> row = _filters.AsSpan(((order * loudspeakers) + loudspeaker) * noise.Length);
        Complex sum = 0;
        for (int m = 0; m < noise.Length; m++)
        {
            sum += row[m] * noise[m];
        }

        return sum;
    }

    public void Clear()
    {
        Array.Clear(_filters);
        Array.Clear(_steps);
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("filters", MemoryMarshal.Cast<Complex, double>(_filters.AsSpan()));
        state.SaveOrRestore("steps", MemoryMarshal.Cast<Complex, double>(_steps.AsSpan()));
    }
}
