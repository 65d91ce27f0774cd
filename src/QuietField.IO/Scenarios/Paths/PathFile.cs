using QuietField.IO.Formats;
using QuietField.IO.Text;
using QuietField.IO.Toml;

namespace QuietField.IO.Scenarios;

/// <summary>
/// One file of a <c>[paths.*]</c> table: which array holds the paths, in what form, and along which axes.
/// </summary>
internal sealed class PathFile(ReadContext context, Table table, DataFile file, Role[] roles)
{
    public Table Table => table;

    public DataFile Data => file;

    public PathGrid Read()
    {
        NumericArray array = Measurement(
            table["variable"] is { } named
                ? Array(named, named.Text())
                : Placed(table.Required("file"), () => file.ReadAsStored(PathVariables.Choose(file)))
        );
        file.WarningsOn(array).ToList().ForEach(context.Warn);
        PathVariables.PassedOver(file, array).ToList().ForEach(Warn);
        if (SpectrumPaths.Read(this, array) is { } spectra)
        {
            return spectra;
        }

        PathsReader.CheckReal(table, file, array);
        return FilterPaths.Read(this, array) ?? ImpulseResponses(array);
    }

    /// <summary>Runs a step that reads a file, and places its refusal at the key that led there.</summary>
    public static T Placed<T>(Node node, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (InputException refusal)
        {
            throw node.Error(refusal.Message);
        }
    }

    public NumericArray Array(Node node, string name) => Placed(node, () => file.ReadAsStored(name));

    public InputException Error(string cause) => table.Required("file").Error($"{file.Path}: {cause}");

    public void Warn(string remark) => context.Warn($"{file.Path}: {remark}");

    /// <summary>Finds an array's axes, given those that its taps may lie on, or null for any.</summary>
    public Layout Lay(int[] shape, int[]? tapAxes) =>
        new AxisOrder(file, shape, roles, tapAxes).Find(table["axes"], table.Required("file"));

    /// <summary>The delay in samples that the scenario, or else a variable of the file, adds to every path.</summary>
    public double AddedDelay(NumericArray array) =>
        table["delay_samples"]?.Number(-FileLimits.DelaySamples, FileLimits.DelaySamples)
        ?? file.Scalar(array.Name, "delay_samples")
        ?? 0;

    /// <summary>Impulse responses at a rate, each with all the delays that the file and the scenario give it.</summary>
    public PathGrid Sampled(NumericArray array, Layout layout, double rate, double start, Func<int, int, double[]> taps)
    {
        double added = AddedDelay(array);
        if (!(Math.Abs(start + added) <= FileLimits.DelaySamples))
        {
            throw Error(
                $"the paths start {Words.Number(start + added)} samples from time 0, and the limit is "
                    + $"{Words.Number(FileLimits.DelaySamples)}. Times must count from when the sound was played."
            );
        }

        if (start != 0 && added != 0)
        {
            Warn(
                $"its times start at sample {Words.Number(start)}, "
                    + $"and delay_samples moves that to {Words.Number(start + added)}."
            );
        }

        double Own(int output, int input) =>
            array.Delays is { } delays ? layout.Over(delays.Axes).Lane(delays.Values, output, input)[0] : 0;
        return new(layout, (output, input) =>
            new SampledPath(file.Path, taps(output, input), rate, start + added + Own(output, input))
        );
    }

    /// <summary>The part of a SOFA file that <c>measurement</c> picks.</summary>
    private NumericArray Measurement(NumericArray array)
    {
        if (file.Contents is not { MeasurementAxis: int axis, Ends: var (_, input) })
        {
            table.Refuse($"picks from a SOFA file, which {file.Path} is not", "measurement");
            return array;
        }

        int count = array.Axes[axis];
        if (table["measurement"] is { } pick)
        {
            return array.Slice(axis, pick.Index(count, "the file"));
        }

        if (count > 1 && input == axis && table["axes"] is null && file.Contents.MeasurementDoubt is { } doubt)
        {
            Warn($"{doubt}. Each measurement was read as a {roles[1].Name} all the same; measurement picks one.");
        }

        return count > 1 && input != axis && table["axes"] is null
            ? throw Error(
                $"it has {count} measurements of {array.Axes[input]} emitters. Pick one with measurement, "
                    + $"from 1 to {count}."
            )
            : array;
    }

    private PathGrid ImpulseResponses(NumericArray array)
    {
        Layout layout = Lay(array.Axes, file.Contents.TimeAxis is int time ? [time] : null);
        Variable? vector =
            PathVariables.Times(file, array) is { } found && found.Shape.Max() == layout.Taps ? found : null;
        Ramp? times = vector is null ? file.Contents.Times : Ramp.OfTimes(file.ReadAsStored(vector.Name).Values);
        double rate = Rate(array, vector is null ? null : times);
        double start = times?.StartAt(rate) ?? times?.Start ?? array.Start;
        if (times is not null && times.StartAt(rate) is null)
        {
            Warn(
                $"its times have steps of {Words.Number(times.Step, 6)}, which is not one sample at "
                    + $"{Words.Number(rate)} Hz in any usual unit. That rate was used all the same."
            );
        }

        if (vector is not null && (times is null || start != 0))
        {
            Warn(
                times is null
                    ? $"the times in {vector.Name} do not rise evenly, and were left out."
                    : $"by {vector.Name}, the responses start at sample {Words.Number(start)}."
            );
        }

        double[] Taps(int output, int input)
        {
            double[] taps = layout.Lane(array.Values, output, input);
            if (
                taps.Length >= Ramp.Convincing
                && (Ramp.Rises(taps) || (taps[0] != 0 && taps.All(tap => tap == taps[0])))
            )
            {
                Warn("one of its paths rises throughout or is constant, so it may be a time, a frequency or a label.");
            }

            return taps;
        }

        return Sampled(array, layout, rate, start, Taps);
    }

    private double Rate(NumericArray array, Ramp? times)
    {
        if (
            table["sample_rate"] is null
            && file.RateOf(array.Name) is null
            && times?.Rate() is >= Limits.LowestSampleRate and <= Limits.HighestSampleRate
        )
        {
            Warn(
                $"its times were taken to be in seconds, which gives a sample rate of {Words.Number(times.Rate())} Hz."
            );
            return times.Rate();
        }

        return PathsReader.SampleRate(table, file, array.Name);
    }
}
