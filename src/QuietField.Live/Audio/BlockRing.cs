using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// Cuts the stream into blocks, and carries them from the audio thread to one reader. If that falls too far behind,
/// the newest blocks are lost.
/// </summary>
internal sealed class BlockRing
{
    /// <summary>Short enough for a lively display, and long enough that the pipe costs little.</summary>
    private const double BlockSeconds = 0.032;

    /// <summary>Eight seconds, in which a reader may fit paths or draw a report.</summary>
    private const int Blocks = 250;

    private readonly Block[] _ring;
    private long _written;
    private long _read;
    private int _filled;

    public BlockRing(int channels, double sampleRate) =>
        _ring = [.. Enumerable.Range(0, Blocks).Select(_ => new Block(channels, SamplesAt(sampleRate)))];

    /// <summary>The blocks that wait for the reader. Any thread may read it.</summary>
    public int Waiting => (int)(Volatile.Read(ref _written) - Volatile.Read(ref _read));

    /// <summary>For the audio thread: the block that is being filled.</summary>
    public Block Open => _ring[_written % Blocks];

    /// <summary>For the reader; null if none waits.</summary>
    public Block? Oldest => Waiting > 0 ? _ring[_read % Blocks] : null;

    public bool IsOpenBlockFull => _filled == Open.Signals.Count;

    private long LostSamples { get; set; }

    public static int SamplesAt(double sampleRate) => (int)Math.Ceiling(BlockSeconds * sampleRate);

    /// <summary>Adds as many samples as the open block has room for, and says how many.</summary>
    public int Append(SampleBlock signals)
    {
        int count = Math.Min(signals.Count, Open.Signals.Count - _filled);
        signals.Take(count).CopyTo(Open.Signals.Slice(_filled, count));
        _filled += count;
        return count;
    }

    /// <summary>Ends the open block, and starts the next.</summary>
    public void Close(in LinkStatus status, long signalTaken)
    {
        if (Waiting < Blocks - 1)
        {
            Open.Status = status with { LostSamples = LostSamples };
            Open.SignalTaken = signalTaken;
            Volatile.Write(ref _written, _written + 1);
        }
        else
        {
            LostSamples += _filled;
        }

        _filled = 0;
        Array.Clear(Open.Peaks);
    }

    /// <summary>For the reader, once it has done with the oldest block.</summary>
    public void Release() => Volatile.Write(ref _read, _read + 1);

    /// <summary>The references, the microphones and then the drives.</summary>
    internal sealed class Block
    {
        public Block(int channels, int samples)
        {
            // The system provides memory when it is first written, which must not be in an audio call.
            Values = new double[channels * samples];
            Array.Fill(Values, 1);
            Signals = SampleBlock.Over(Values, channels);
            Peaks = new double[channels];
        }

        public double[] Values { get; }

        public SampleBlock Signals { get; }

        public double[] Peaks { get; }

        public LinkStatus Status { get; set; }

        /// <summary><see cref="SignalQueue.Taken"/> at its end.</summary>
        public long SignalTaken { get; set; }
    }
}
