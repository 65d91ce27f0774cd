using QuietField.IO.Live;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>A stretch of the stream, kept up to some length.</summary>
internal sealed class Take(LivePorts ports, int capacity)
{
    private readonly SampleBlock _samples = new(ports.Labels.Length, capacity);
    private readonly bool[] _usable = new bool[capacity];
    private readonly SampleBlock? _speed = ports.Tachometer is null ? null : new(1, capacity);
    private int _spoiltUntil;

    public int Count { get; private set; }

    public bool IsFull => Count == capacity;

    public SampleBlock References => _samples.Take(Count).Rows(0, ports.References.Length);

    public SampleBlock Microphones => _samples.Take(Count).Rows(ports.References.Length, ports.Microphones.Length);

    /// <inheritdoc cref="LinkBlock.Speed"/>
    public SampleBlock? Speed => _speed?.Take(Count);

    /// <summary>The references, and then the microphones.</summary>
    public SampleBlock Inputs => _samples.Take(Count).Rows(0, ports.Inputs);

    public SampleBlock Drives => _samples.Take(Count).Rows(ports.Inputs, ports.Loudspeakers.Length);

    /// <summary>Which samples of the inputs follow from the drives, with no xrun or clipping between.</summary>
    public bool[] Usable => _usable[..Count];

    public int UsableCount => _usable.AsSpan(0, Count).Count(true);

    public void Append(LinkBlock block)
    {
        int start = Count;
        int count = Math.Min(block.Drives.Count, capacity - start);
        Count += count;
        block.References.Take(count).CopyTo(References.Slice(start, count));
        block.Microphones.Take(count).CopyTo(Microphones.Slice(start, count));
        block.Drives.Take(count).CopyTo(Drives.Slice(start, count));
        block.Speed?.Take(count).CopyTo(_speed!.Value.Slice(start, count));
        for (int n = start; n < Count; n++)
        {
            _usable[n] = n >= _spoiltUntil;
        }
    }

    /// <summary>Leaves out some of the latest samples, and some that are still to come.</summary>
    public void Spoil(int before, int after)
    {
        _usable.AsSpan(Math.Max(0, Count - before)..Count).Clear();
        _spoiltUntil = Math.Max(_spoiltUntil, Count + after);
    }

    /// <summary>Counts every sample as usable, but for some at the start.</summary>
    public void UseAllFrom(int first) => _usable.AsSpan(Math.Min(first, Count)..Count).Fill(true);
}
