using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// Over every second, at any start: the radiated energy over the references' energy. The latter is the largest of any
/// second that starts up to one filter length earlier, since a causal filter is still playing that.
/// </summary>
internal sealed class WorstSecond(int second, int reach)
{
    private readonly Sliding<Sum> _radiation = new(second);
    private readonly Sliding<Sum> _references = new(second);
    private readonly Sliding<Largest> _allowance = new(reach + 1);
    private long _samples;

    private interface IOperation
    {
        static abstract double Of(double a, double b);
    }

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

    private readonly struct Sum : IOperation
    {
        public static double Of(double a, double b) => a + b;
    }

    private readonly struct Largest : IOperation
    {
        public static double Of(double a, double b) => double.MaxNative(a, b);
    }

    /// <summary>
    /// An operation over the latest values, from the tail of one block and the head of the next (van Herk's method).
    /// Nothing is ever subtracted, so a quiet second after a loud one keeps its digits.
    /// </summary>
    private sealed class Sliding<TOperation>(int length)
        where TOperation : IOperation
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
}
