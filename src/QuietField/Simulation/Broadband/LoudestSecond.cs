using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>The largest energy of any second of a signal, wherever it starts.</summary>
internal sealed class LoudestSecond(int second)
{
    private readonly Sliding<Total> _energy = new(second);

    public double Energy { get; private set; }

    [MethodImpl(Compile.Kernel)]
    public void Append(ReadOnlySpan<double> powers)
    {
        double loudest = Energy;
        foreach (double power in powers)
        {
            loudest = double.MaxNative(loudest, _energy.Push(power));
        }

        Energy = loudest;
    }
}
