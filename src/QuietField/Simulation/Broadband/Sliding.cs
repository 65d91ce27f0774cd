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

    /// <summary>Takes some values, and gives the result after each. The two may be the same memory.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Push(ReadOnlySpan<double> values, Span<double> results)
    {
        for (int count; !values.IsEmpty; values = values[count..], results = results[count..])
        {
            count = Math.Min(values.Length, length - _next);
            Span<double> block = _values.AsSpan(_next, count + 1);
            double head = _head;
            for (int n = 0; n < count; n++)
            {
                block[n] = values[n];
                head = TOperation.Of(head, values[n]);
                results[n] = TOperation.Of(head, block[n + 1]);
            }

            _head = head;
            _next += count;
            if (_next == length)
            {
                CloseBlock();
            }
        }
    }

    [MethodImpl(Compile.Kernel)]
    private void CloseBlock()
    {
        double[] values = _values;
        double tail = 0;
        for (int i = values.Length - 1; i >= 0; i--)
        {
            tail = TOperation.Of(values[i], tail);
            values[i] = tail;
        }

        _head = 0;
        _next = 0;
    }
}
