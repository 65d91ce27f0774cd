using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace QuietField.Numerics;

/// <summary>Real Gaussian numbers of unit variance. The sequence depends on the seed alone.</summary>
internal sealed unsafe class GaussianStream
{
    private const int Batch = 64;
    private const int Length = Batch * 4;
    private readonly Arena _arena = new();
    private readonly NoiseLanes<Lanes128> _noise;
    private readonly ComplexLanes<Lanes128>* _buffer;
    private int _next = Length;

    public GaussianStream(ulong seed)
    {
        _noise = new(_arena);
        _noise.Seed(0, Seeds.Mix(seed, 0));
        _noise.Seed(1, Seeds.Mix(seed, 1));
        _buffer = _arena.Take<ComplexLanes<Lanes128>>(Batch);
    }

    private Span<double> Values => new(_buffer, Length);

    /// <summary>Adds noise of a standard deviation to some samples.</summary>
    [MethodImpl(Compile.Kernel)]
    public void AddTo(Span<double> samples, double deviation)
    {
        for (int count; !samples.IsEmpty; samples = samples[count..])
        {
            Refill();
            count = Math.Min(samples.Length, Length - _next);
            TensorPrimitives.MultiplyAdd(Values.Slice(_next, count), deviation, samples[..count], samples);
            _next += count;
        }

        GC.KeepAlive(this);
    }

    [MethodImpl(Compile.Inline)]
    public double Next()
    {
        Refill();
        double value = Values[_next++];
        GC.KeepAlive(this);
        return value;
    }

    [MethodImpl(Compile.Inline)]
    private void Refill()
    {
        if (_next == Length)
        {
            // Each part of a complex number has half its variance.
            _noise.Fill(_buffer, Batch);
            TensorPrimitives.Multiply(Values, Math.Sqrt(2), Values);
            _next = 0;
        }
    }
}
