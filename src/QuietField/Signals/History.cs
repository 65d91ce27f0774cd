using QuietField.Numerics;

namespace QuietField.Signals;

/// <summary>The recent past of some channels, addressed by absolute sample number. Every sample is stored twice, so any stretch is contiguous.</summary>
internal sealed unsafe class History
{
    private readonly Arena _arena = new();
    private readonly double* _samples;
    private readonly int _stride;

    /// <summary>Starts with silence behind it.</summary>
    public History(int channels, int capacity)
    {
        // The spare samples let a kernel read whole registers past the end, and keep the channels off each other's cache sets.
        (Channels, Capacity, _stride) = (channels, capacity, (2 * capacity) + 24);
        _samples = _arena.Take<double>((long)channels * _stride);
    }

    public int Channels { get; }

    public int Capacity { get; }

    /// <summary>The number of the next sample to be written.</summary>
    public long End { get; private set; }

    /// <summary>A channel's <paramref name="count"/> samples before sample <paramref name="end"/>.</summary>
    public ReadOnlySpan<double> Before(long end, int count, int channel) => new(At(end - count, channel), count);

    /// <summary>A copy of the latest samples.</summary>
    public SampleBlock Latest(int count)
    {
        var block = new SampleBlock(Channels, count);
        for (int channel = 0; channel < Channels; channel++)
        {
            Before(End, count, channel).CopyTo(block[channel]);
        }

        return block;
    }

    public double* At(long sample, int channel) => _samples + ((long)channel * _stride) + Slot(sample);

    public void Append(SampleBlock block)
    {
        int slot = Slot(End),
            count = block.Count,
            straight = Math.Min(count, Capacity - slot);
        for (int channel = 0; channel < Channels; channel++)
        {
            var row = new Span<double>(_samples + ((long)channel * _stride), 2 * Capacity);
            ReadOnlySpan<double> samples = block[channel];
            samples.CopyTo(row[slot..]);
            samples[..straight].CopyTo(row[(Capacity + slot)..]);
            samples[straight..].CopyTo(row);
        }

        End += count;
    }

    /// <summary>The sum of squares over all channels of a stretch.</summary>
    public double Energy(long end, int count)
    {
        double sum = 0;
        for (int channel = 0; channel < Channels; channel++)
        {
            sum += System.Numerics.Tensors.TensorPrimitives.SumOfSquares(Before(end, count, channel));
        }

        return sum;
    }

    /// <summary>Forgets everything, and numbers the next sample.</summary>
    public void Reset(long end = 0)
    {
        System.Runtime.InteropServices.NativeMemory.Clear(_samples, (nuint)Channels * (nuint)_stride * sizeof(double));
        End = end;
    }

    private int Slot(long sample) => (int)(((sample % Capacity) + Capacity) % Capacity);
}
