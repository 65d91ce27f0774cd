using System.Diagnostics;
using QuietField.Numerics;

namespace QuietField.Signals;

/// <summary>
/// The recent past of some channels, addressed by absolute sample number. Every sample is stored twice, so any stretch
/// is contiguous.
/// </summary>
internal sealed unsafe class History
{
    private readonly Arena _arena = new();
    private readonly double* _samples;
    private readonly int _stride;

    /// <summary>
    /// The latest sample that goes first in a row. It alone places a sample, so another thread can read an earlier
    /// stretch while this one appends.
    /// </summary>
    private long _origin;

    /// <summary>Starts with silence behind it.</summary>
    public History(int channels, int capacity)
    {
        // The spare samples let a kernel read whole registers past the end, and keep the channels off each other's
        // cache sets.
        Channels = channels;
        Capacity = capacity;
        _stride = (2 * capacity) + (3 * Arena.LineDoubles);
        _samples = _arena.Take<double>((long)channels * _stride);
    }

    public int Channels { get; }

    public int Capacity { get; }

    /// <summary>The number of the next sample to be written.</summary>
    public long End { get; private set; }

    /// <summary>A channel's <paramref name="count"/> samples before sample <paramref name="end"/>.</summary>
    public ReadOnlySpan<double> Before(long end, int count, int channel)
    {
        Debug.Assert(count >= 0 && end <= End && end - count >= End - Capacity && (uint)channel < (uint)Channels);
        return new(At(end - count, channel), count);
    }

    /// <summary>One sample of the first channel.</summary>
    public double Value(long sample) => Before(sample + 1, 1, 0)[0];

    /// <summary>A copy of the latest samples.</summary>
    public SampleBlock Latest(int count)
    {
        var block = new SampleBlock(Channels, count);
        CopyBefore(End, block);
        return block;
    }

    /// <summary>Fills a block with the samples before some sample.</summary>
    public void CopyBefore(long end, SampleBlock block)
    {
        for (int channel = 0; channel < Channels; channel++)
        {
            Before(end, block.Count, channel).CopyTo(block[channel]);
        }
    }

    /// <summary>Forgets everything, and takes another history's samples before some sample.</summary>
    public void CopyFrom(History other, long end, int count)
    {
        Reset(end - count);
        for (int channel = 0; channel < Channels; channel++)
        {
            Write(other.Before(end, count, channel), channel);
        }

        Advance(count);
    }

    public double* At(long sample, int channel) => _samples + ((long)channel * _stride) + Slot(sample);

    public void Append(SampleBlock block)
    {
        Debug.Assert(block.Channels == Channels);
        for (int channel = 0; channel < Channels; channel++)
        {
            Write(block[channel], channel);
        }

        Advance(block.Count);
    }

    /// <summary>Appends to a history of one channel.</summary>
    public void Append(ReadOnlySpan<double> samples)
    {
        Debug.Assert(Channels == 1);
        Write(samples, 0);
        Advance(samples.Length);
    }

    /// <summary>Takes back the latest samples, which the next append must replace.</summary>
    public void Rewind(int count) => Advance(-count);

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
        _origin = end;
    }

    private void Write(ReadOnlySpan<double> samples, int channel)
    {
        int slot = Slot(End);
        int straight = Math.Min(samples.Length, Capacity - slot);
        var row = new Span<double>(_samples + ((long)channel * _stride), 2 * Capacity);
        samples.CopyTo(row[slot..]);
        samples[..straight].CopyTo(row[(Capacity + slot)..]);
        samples[straight..].CopyTo(row);
    }

    /// <summary>Where a sample within one capacity of the end is stored. It avoids a division, which is slow.</summary>
    private int Slot(long sample)
    {
        int slot = (int)(sample - Volatile.Read(ref _origin));
        return slot < 0 ? slot + Capacity : slot;
    }

    private void Advance(int count)
    {
        End += count;
        if (End - _origin >= Capacity)
        {
            Volatile.Write(ref _origin, _origin + Capacity);
        }
        else if (End < _origin)
        {
            Volatile.Write(ref _origin, _origin - Capacity);
        }
    }
}
