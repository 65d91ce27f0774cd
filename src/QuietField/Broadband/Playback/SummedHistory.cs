using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Signals;

namespace QuietField.Broadband.Playback;

/// <summary>
/// The recent past of one signal, with the sums of its whole chunks, so that a long stretch is summed without being
/// read. Unlike a running sum, this keeps no rounding error from a loud past.
/// </summary>
internal sealed class SummedHistory(int capacity)
{
    /// <summary>
    /// Chunks of 256 samples: about the root of a second at 48 kHz, which makes a second's sum cheapest.
    /// </summary>
    private const int ChunkBits = 8;
    private const int Chunk = 1 << ChunkBits;

    private readonly History _samples = new(1, capacity);

    /// <summary>A ring whose length is a power of two. Chunk k starts at sample k·<see cref="Chunk"/>.</summary>
    private readonly double[] _sums = new double[
        System.Numerics.BitOperations.RoundUpToPowerOf2((uint)(capacity / Chunk) + 2)
    ];

    /// <summary>The sample that came some samples before the next.</summary>
    public double Ago(int age) => _samples.Value(_samples.End - age);

    public ReadOnlySpan<double> Latest(int count) => _samples.Before(_samples.End, count, 0);

    /// <summary>The sum of a stretch that ended some samples ago.</summary>
    public double Sum(int count, int age = 0)
    {
        long end = _samples.End - age;
        long start = end - count;
        long first = (start + Chunk - 1) >> ChunkBits;
        long last = end >> ChunkBits;
        if (first >= last)
        {
            return Direct(start, end);
        }

        double sum = Direct(start, first * Chunk) + Direct(last * Chunk, end);
        for (long chunk = first; chunk < last; chunk++)
        {
            sum += _sums[chunk & (_sums.Length - 1)];
        }

        return sum;
    }

    /// <summary>Appends samples, the first few of which replace the latest.</summary>
    public void Append(ReadOnlySpan<double> samples, int replaced = 0)
    {
        _samples.Rewind(replaced);
        _samples.Append(samples);
        SumChunksSince(_samples.End - samples.Length);
    }

    public void Reset()
    {
        _samples.Reset();
        Array.Clear(_sums);
    }

    public void SaveOrRestore(SavedState state, string name)
    {
        state.SaveOrRestore(name, _samples);
        SumChunksSince(_samples.End - capacity);
    }

    private double Direct(long start, long end) => TensorPrimitives.Sum(_samples.Before(end, (int)(end - start), 0));

    /// <summary>A chunk whose start has been forgotten is never asked for.</summary>
    private void SumChunksSince(long sample)
    {
        long oldest = (_samples.End - capacity + Chunk - 1) >> ChunkBits;
        for (long chunk = Math.Max(oldest, sample >> ChunkBits); chunk < _samples.End >> ChunkBits; chunk++)
        {
            _sums[chunk & (_sums.Length - 1)] = Direct(chunk * Chunk, (chunk + 1) * Chunk);
        }
    }
}
