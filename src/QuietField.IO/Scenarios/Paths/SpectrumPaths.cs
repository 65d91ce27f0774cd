using System.Numerics;
using QuietField.IO.Formats;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Signals;

namespace QuietField.IO.Scenarios;

/// <summary>Reads paths that are given as frequency responses.</summary>
internal static class SpectrumPaths
{
    /// <summary>Above this, in hertz, nothing is sound.</summary>
    private const double HighestFrequency = 1e7;

    private static readonly string[] AngularNames = ["w", "omega"];

    /// <summary>The frequency responses; null if the array does not hold any.</summary>
    public static PathGrid? Read(PathFile file, NumericArray array)
    {
        if (Frequencies(file, array) is not { } frequencies)
        {
            return null;
        }

        file.Table.Refuse("has no meaning for a frequency response", "denominator");
        double? rate =
            file.Table["sample_rate"] is null && file.Data.RateOf(array.Name) is null && file.AddedDelay(array) == 0
                ? null
                : PathsReader.SampleRate(file.Table, file.Data, array.Name);
        double delay = file.AddedDelay(array) / rate ?? 0;
        Layout layout = Lay(file, array, frequencies.Length);
        int[] used = UsedPoints(file, frequencies, array.FrequencyValues is null ? rate : null);
        double[] imaginary = array.ImaginaryValues ?? new double[array.Values.Length];
        if (!double.IsFinite(delay) || (array.Values.All(value => value == 0) && imaginary.All(value => value == 0)))
        {
            throw file.Error(double.IsFinite(delay) ? "it holds only zeros." : "its delay_samples is not finite.");
        }

        OnePath Path(int output, int input)
        {
            Complex[] values =
            [
                .. layout
                    .Lane(array.Values, output, input)
                    .Zip(layout.Lane(imaginary, output, input), (a, b) => new Complex(a, b)),
            ];
            bool IsSensible(int point) => values[point].Magnitude < FileLimits.Magnitude;

            // An analyser divides by an excitation that has nothing at 0 Hz.
            int[] points = used.Length > 1 && frequencies[used[0]] == 0 && !IsSensible(used[0]) ? used[1..] : used;
            if (points.FirstOrDefault(point => !IsSensible(point), -1) is >= 0 and var bad)
            {
                throw file.Error($"the response at {Words.Number(frequencies[bad])} Hz is not a finite number.");
            }

            var response = new FrequencyResponse(
                [.. points.Select(point => frequencies[point])],
                [.. points.Select(point => values[point])]
            );
            return new SpectralPath(file.Data.Path, response, rate) { Delay = delay };
        }

        return new(layout, Path);
    }

    /// <summary>The frequencies in hertz that the scenario, the format or a vector beside the array gives.</summary>
    private static double[]? Frequencies(PathFile file, NumericArray array)
    {
        if (array.FrequencyValues is not null)
        {
            file.Table.Refuse($"has no effect, as {file.Data.Path} gives its own", "frequencies");
            return array.FrequencyValues;
        }

        if (file.Table["frequencies"] is { } stated)
        {
            return Stated(file.Data, stated, array);
        }

        Variable[] named = PathVariables.Frequencies(file.Data, array);
        if (array.ImaginaryValues is null || (named.Length == 0 && array.ImaginaryValues.All(value => value == 0)))
        {
            if (Array.Find(named, one => one.IsArray) is { } vector)
            {
                string doubt =
                    $"{array.Name} is real and as long as {vector.Name}, so it may be magnitudes, "
                    + "and a path needs their phases too";
                file.Warn(
                    file.Table["variable"] is not null
                        ? $"{doubt}. It was read as taps."
                        : throw file.Error(
                            $"{doubt}. Save the complex response, or if these are taps, name them with variable."
                        )
                );
            }

            return null;
        }

        return named is [var only] ? file.Data.ReadAsStored(only.Name).Values : Guessed(file, array);
    }

    /// <summary>The frequencies of an array, from a variable's name, a list or a range.</summary>
    public static double[] Stated(DataFile file, Node node, NumericArray array)
    {
        if (node.Value is string name)
        {
            return PathFile.Placed(node, () => file.ReadAsStored(name)).Values;
        }

        if (node.Value is not Table range)
        {
            return [.. node.OneOrMore().Select(item => item.Number(0, HighestFrequency))];
        }

        range.Only("from", "to", "step");
        double from = range.Required("from").Number(0, HighestFrequency);
        double step = range.Required("step").Positive();
        double count = Math.Round((range.Required("to").Number(from, HighestFrequency) - from) / step) + 1;
        return count <= array.Values.Length
            ? [.. Enumerable.Range(0, (int)count).Select(point => from + (point * step))]
            : throw node.Error($"these are {Words.Number(count)} frequencies, but {file.Path} holds {file.Listing}.");
    }

    /// <summary>The one rising vector beside a complex array, whatever its name.</summary>
    private static double[] Guessed(PathFile file, NumericArray array)
    {
        bool Rises(Variable one) =>
            file.Data.ReadAsStored(one.Name) is { ImaginaryValues: null } vector && Ramp.Rises(vector.Values);
        Variable[] found = file.Data.Beside(array.Name, one =>
            one.IsArray && PathVariables.Fits(one, array) && Rises(one)
        );
        if (found is not [var only])
        {
            throw file.Error(
                $"it holds {file.Data.Listing}, and a complex array needs its frequencies in hertz. "
                    + "Save them beside it as f, "
                    + "or give frequencies: a variable's name, a list, or { from, to, step }."
            );
        }

        if (AngularNames.Contains(only.OwnName))
        {
            throw file.Error(
                $"{only.Name} may be in hertz or in radians. If in hertz, add frequencies = \"{only.Name}\"; if not, "
                    + "save them in hertz as f."
            );
        }

        double[] frequencies = file.Data.ReadAsStored(only.Name).Values;
        file.Warn(
            $"{only.Name} was read as frequencies, "
                + $"from {Words.Number(frequencies[0])} to {Words.Number(frequencies[^1])} Hz."
        );
        return frequencies;
    }

    private static Layout Lay(PathFile file, NumericArray array, int frequencies)
    {
        int[] shape = array.Axes;
        if (array.FrequencyValues is not null)
        {
            return file.Lay(shape, [file.Data.Contents.TimeAxis!.Value]);
        }

        if (frequencies == 1)
        {
            return file.Lay(shape, []);
        }

        int[] matching = [.. Enumerable.Range(0, shape.Length).Where(axis => shape[axis] == frequencies)];
        return matching.Length > 0
            ? file.Lay(shape, matching)
            : throw file.Error(
                $"it holds {file.Data.Listing}, and no axis of {array.Name} has {frequencies} values, "
                    + "one for each frequency."
            );
    }

    /// <summary>The points in rising order, less the mirror images that a two-sided FFT has.</summary>
    private static int[] UsedPoints(PathFile file, double[] frequencies, double? rate)
    {
        double mirror = rate / 2 * (1 + SpectralSet.FrequencyRounding) ?? HighestFrequency;
        int[] used =
        [
            .. Enumerable
                .Range(0, frequencies.Length)
                .Where(point => frequencies[point] >= 0 && frequencies[point] <= mirror)
                .OrderBy(point => frequencies[point]),
        ];
        if (used.Length == 0 || !frequencies.All(frequency => Math.Abs(frequency) <= HighestFrequency))
        {
            throw file.Error($"its frequencies must be in hertz, from 0 to {Words.Number(Math.Round(mirror))}.");
        }

        return Ramp.Rises([.. used.Select(point => frequencies[point])])
            ? used
            : throw file.Error("a frequency is given twice.");
    }
}
