using System.Numerics.Tensors;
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
    private readonly double[] _radiated = new double[StreamRun.LongestBlock];
    private readonly double[] _allowed = new double[StreamRun.LongestBlock];
    private long _samples;

    public double Ratio { get; private set; }

    /// <summary>The largest mean radiation of any second, whatever the references.</summary>
    public double Watts { get; private set; }

    /// <summary>The first sample of the second of <see cref="Ratio"/>.</summary>
    public long Start { get; private set; }

    /// <summary>Takes the next samples' radiated and reference powers.</summary>
    public void Append(ReadOnlySpan<double> radiation, ReadOnlySpan<double> references)
    {
        for (int done = 0, count; done < radiation.Length; done += count)
        {
            count = Math.Min(radiation.Length - done, _radiated.Length);
            _radiation.Push(radiation.Slice(done, count), _radiated);
            _references.Push(references.Slice(done, count), _allowed);
            _allowance.Push(_allowed.AsSpan(0, count), _allowed);
            Compare(_radiated.AsSpan(0, count), _allowed);
        }
    }

    [MethodImpl(Compile.Kernel)]
    private void Compare(ReadOnlySpan<double> radiated, ReadOnlySpan<double> allowed)
    {
        Watts = Math.Max(Watts, TensorPrimitives.Max(radiated) / second);
        for (int n = 0; n < radiated.Length; n++)
        {
            if (radiated[n] > Ratio * allowed[n] && allowed[n] > 0 && _samples + n + 1 >= second)
            {
                Ratio = radiated[n] / allowed[n];
                Start = _samples + n + 1 - second;
            }
        }

        _samples += radiated.Length;
    }
}
