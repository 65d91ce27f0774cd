using System.Numerics.Tensors;

namespace QuietField.Simulation;

/// <summary>The largest energy of any second of a signal, wherever it starts.</summary>
internal sealed class LoudestSecond(int second)
{
    private readonly Sliding<Total> _energy = new(second);
    private readonly double[] _energies = new double[StreamRun.LongestBlock];

    public double Energy { get; private set; }

    public void Append(ReadOnlySpan<double> powers)
    {
        for (int count; !powers.IsEmpty; powers = powers[count..])
        {
            count = Math.Min(powers.Length, _energies.Length);
            _energy.Push(powers[..count], _energies);
            Energy = Math.Max(Energy, TensorPrimitives.Max<double>(_energies.AsSpan(0, count)));
        }
    }
}
