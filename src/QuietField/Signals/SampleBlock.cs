using System.Diagnostics;
using System.Numerics.Tensors;

namespace QuietField.Signals;

/// <summary>A view of some samples of some channels, stored channel by channel.</summary>
internal readonly struct SampleBlock
{
    private readonly double[] _samples;
    private readonly int _stride;
    private readonly int _offset;

    public SampleBlock(int channels, int count)
        : this(new double[(long)channels * count], count, 0, channels, count) { }

    private SampleBlock(double[] samples, int stride, int offset, int channels, int count)
    {
        _samples = samples;
        _stride = stride;
        _offset = offset;
        Channels = channels;
        Count = count;
    }

    public int Channels { get; }

    public int Count { get; }

    public Span<double> this[int channel] => _samples.AsSpan(_offset + (channel * _stride), Count);

    /// <summary>A view of values that are already stored channel by channel.</summary>
    public static SampleBlock Over(double[] samples, int channels) =>
        new(samples, samples.Length / channels, 0, channels, samples.Length / channels);

    public ref double At(int channel, int sample)
    {
        Debug.Assert((uint)channel < (uint)Channels && (uint)sample < (uint)Count);
        return ref _samples[_offset + (channel * _stride) + sample];
    }

    public SampleBlock Slice(int start, int count)
    {
        Debug.Assert(start >= 0 && count >= 0 && start + count <= Count);
        return new(_samples, _stride, _offset + start, Channels, count);
    }

    public SampleBlock Take(int count) => Slice(0, count);

    public SampleBlock Rows(int first, int channels) =>
        new(_samples, _stride, _offset + (first * _stride), channels, Count);

    /// <summary>A copy of the samples, channel by channel.</summary>
    public double[] ToArray()
    {
        double[] values = new double[Channels * Count];
        CopyTo(new(values, Count, 0, Channels, Count));
        return values;
    }

    public void CopyTo(SampleBlock target)
    {
        for (int channel = 0; channel < Channels; channel++)
        {
            this[channel].CopyTo(target[channel]);
        }
    }

    public void Clear()
    {
        for (int channel = 0; channel < Channels; channel++)
        {
            this[channel].Clear();
        }
    }

    /// <summary>this += factor·other.</summary>
    public void Add(SampleBlock other, double factor = 1)
    {
        for (int channel = 0; channel < Channels; channel++)
        {
            TensorPrimitives.MultiplyAdd(other[channel], factor, this[channel], this[channel]);
        }
    }

    /// <summary>The sum of squares.</summary>
    public double Energy()
    {
        double sum = 0;
        for (int channel = 0; channel < Channels; channel++)
        {
            sum += TensorPrimitives.SumOfSquares<double>(this[channel]);
        }

        return sum;
    }
}
