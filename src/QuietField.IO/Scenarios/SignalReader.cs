using QuietField.IO.Formats;
using QuietField.IO.Toml;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>The signals in one file that a scenario's table names, side by side in time.</summary>
internal sealed class SignalReader
{
    private readonly NumericArray _array;
    private readonly int _step;

    public SignalReader(ReadContext context, Table table)
    {
        Node = table.Required("file");
        File = context.Data(Node, context.File(Node));
        _array = PathsReader.RealArray(table, File);
        File.WarningsOn(_array).ToList().ForEach(context.Warn);
        int[] shape = _array.Axes;
        if (shape.Count(axis => axis > 1) > 2)
        {
            throw Node.Error($"{File.Path} holds {File.Listing}, where signals on two axes are needed.");
        }

        int time = File.Contents.TimeAxis ?? Array.IndexOf(shape, shape.DefaultIfEmpty().Max());
        Length = AxisOrder.Length(shape, time);
        Channels = _array.Values.Length / Length;
        _step = shape.Skip(time + 1).Aggregate(1, (product, axis) => product * axis);
        SampleRate = PathsReader.SampleRate(table, File, _array.Name);
    }

    public Node Node { get; }

    public DataFile File { get; }

    /// <summary>The array's name in brackets, if it has one.</summary>
    public string Variable => _array.Name.Length > 0 ? $" ({_array.Name})" : "";

    public int Channels { get; }

    public int Length { get; }

    public double SampleRate { get; }

    public double Seconds => Length / SampleRate;

    /// <summary>The time of its first sample in seconds, which is 0 unless the file gives one.</summary>
    public double Start => _array.Start / SampleRate;

    /// <summary>The channel, from 0, that a node counts from 1.</summary>
    public int Pick(Node node) =>
        node.Number() <= Channels
            ? (int)node.Whole(1, Channels) - 1
            : throw node.Expected($"from 1 to {Channels}, which is how many the file has");

    /// <summary>As much of one channel as a run plays, at its own rate.</summary>
    public double[] Samples(int channel, BroadbandPlan plan)
    {
        int start = _step == 1 ? channel * Length : channel;
        int count = (int)Math.Min(Length, Math.Ceiling(plan.Samples / (plan.SampleRate / SampleRate)));
        return [.. Enumerable.Range(0, count).Select(n => _array.Values[start + (n * _step)])];
    }

    /// <summary>
    /// One channel at a run's rate and at unit RMS, and the RMS that it had. Only what the run plays counts towards the
    /// level and the spectrum.
    /// </summary>
    public (double[] Signal, double Rms) Read(int channel, BroadbandPlan plan)
    {
        double ratio = plan.SampleRate / SampleRate;
        double[] samples = Samples(channel, plan);
        double[] signal = Node.Blame(() => Resampler.Signal(samples, ratio));
        double rms = Math.Sqrt(signal.Average(value => value * value));
        string which = Channels > 1 ? $"Channel {channel + 1} of " : "";
        return rms > 0
            ? (Array.ConvertAll(signal, value => value / rms), rms)
            : throw Node.Error($"{which}{File.Path} is silent in the part that is played.");
    }
}
