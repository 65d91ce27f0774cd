using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>An associative operation on values that are not negative, for which 0 is neutral.</summary>
internal interface ISlidingOperation
{
    static abstract double Of(double a, double b);
}

internal readonly struct Total : ISlidingOperation
{
    public static double Of(double a, double b) => a + b;
}

internal readonly struct Largest : ISlidingOperation
{
    public static double Of(double a, double b) => double.MaxNative(a, b);
}

/// <summary>
/// An operation over the latest values, from the tail of one block and the head of the next (van Herk's method).
/// Nothing is ever subtracted, so a quiet second after a loud one keeps its digits.
/// </summary>
internal sealed class Sliding<TOperation>(int length)
    where TOperation : ISlidingOperation
{
    /// <summary>This block's values so far, then the last block's tails from each place on, then 0.</summary>
    private readonly double[] _values = new double[length + 1];
    private double _head;
    private int _next;

    [MethodImpl(Compile.Inline)]
    public double Push(double value)
    {
        _head = TOperation.Of(_head, value);
        _values[_next++] = value;
        double result = TOperation.Of(_head, _values[_next]);
        if (_next == length)
        {
            CloseBlock();
        }

        return result;
    }

    [MethodImpl(Compile.Kernel)]
    private void CloseBlock()
    {
        for (int i = length - 1; i >= 0; i--)
        {
            _values[i] = TOperation.Of(_values[i], _values[i + 1]);
        }

        _head = 0;
        _next = 0;
    }
}
