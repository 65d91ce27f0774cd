using QuietField.Signals;

namespace QuietField.Live;

/// <summary>Test signals on their way from one thread to the audio thread, which never waits for them.</summary>
internal sealed class SignalQueue(int channels, double sampleRate)
{
    /// <summary>Two of the longest signals, so that one can be sent while another plays.</summary>
    private const double Seconds = 40;

    /// <summary>As [sample, channel]. The writer is the first to touch each page of it.</summary>
    private readonly float[] _ring = new float[(long)CapacityAt(sampleRate) * channels];
    private readonly int _capacity = CapacityAt(sampleRate);
    private long _written;
    private long _taken;

    /// <summary>The samples that have been played or dropped since the start.</summary>
    public long Taken => Volatile.Read(ref _taken);

    public static int CapacityAt(double sampleRate) => (int)(Seconds * sampleRate);

    /// <summary>For the writer: the place for each channel of a sample, counted from the end of the queue.</summary>
    public Span<float> Place(int sample) => At(_written + sample);

    /// <summary>For the writer: lets the samples that it has placed be played.</summary>
    public void Commit(int samples) => Volatile.Write(ref _written, _written + samples);

    /// <summary>For the audio thread: gives the next samples, and silence after the last.</summary>
    public void Take(SampleBlock drives)
    {
        int count = (int)Math.Min(drives.Count, Volatile.Read(ref _written) - _taken);
        Samples.Clear(drives);
        for (int sample = 0; sample < count; sample++)
        {
            Span<float> values = At(_taken + sample);
            for (int channel = 0; channel < values.Length; channel++)
            {
                drives.At(channel, sample) = values[channel];
            }
        }

        Volatile.Write(ref _taken, _taken + count);
    }

    /// <summary>For the audio thread.</summary>
    public void Drop() => Volatile.Write(ref _taken, Volatile.Read(ref _written));

    private Span<float> At(long sample) => _ring.AsSpan((int)(sample % _capacity) * channels, channels);
}
