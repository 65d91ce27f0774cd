using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// Over every second, at any start: the radiated energy over the references' energy. The latter is the largest of any
/// second that starts up to one filter length earlier, since a causal filter is still playing that.
/// </summary>
internal sealed class WorstSecond(int second, int reach)
{
    private readonly Sliding<Total> _radiation = new(second);
    private readonly Sliding<Total> _references = new(second);
    private readonly Sliding<Largest> _allowance = new(reach + 1);
    private long _samples;

    public double Ratio { get; private set; }

    /// <summary>The largest mean radiation of any second, whatever the references.</summary>
    public double Watts { get; private set; }

    /// <summary>The first sample of the second of <see cref="Ratio"/>.</summary>
    public long Start { get; private set; }

    /// <summary>Takes the next samples' radiated and reference powers.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Append(ReadOnlySpan<double> radiation, ReadOnlySpan<double> references)
    {
        for (int n = 0; n < radiation.Length; n++)
        {
            double radiated = _radiation.Push(radiation[n]);
            double allowance = _allowance.Push(_references.Push(references[n]));
            Watts = double.MaxNative(Watts, radiated / second);
            if (++_samples >= second && allowance > 0 && radiated > Ratio * allowance)
            {
                Ratio = radiated / allowance;
                Start = _samples - second;
            }
        }
    }
}
