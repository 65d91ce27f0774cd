using System.Numerics;
using QuietField.IO.Formats;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.IO.Scenarios;

/// <summary>Reads <c>[radiation]</c>: the matrix A, as [frequency, loudspeaker, loudspeaker].</summary>
internal sealed class RadiationReader(ReadContext context, Table table)
{
    /// <summary>A broadband A may leave out this share of the band at either end without a warning.</summary>
    private const double UncoveredShare = 0.05;

    public SampledMatrices Read(int loudspeakers)
    {
        table.Only("file", "variable", "frequencies");
        Node fileNode = table.Required("file");
        DataFile file = context.Data(fileNode, context.File(fileNode));
        string? variable = table["variable"]?.Text();
        NumericArray array = PathFile.Placed(table["variable"] ?? fileNode, () =>
            file.ReadAsStored(variable ?? PathVariables.Choose(file))
        );
        int count = array.Axes switch
        {
            [int rows, int columns] when rows == loudspeakers && columns == loudspeakers => 1,
            [> 0 and int each, int rows, int columns] when rows == loudspeakers && columns == loudspeakers => each,
            _ => throw fileNode.Error(
                $"A must be [frequency, loudspeaker, loudspeaker] for {Words.Count(loudspeakers, "loudspeaker")}, "
                    + $"or one such matrix, but {file.Path} holds {file.Listing}."
            ),
        };
        Node? stated = count == 1 ? table["frequencies"] : table.Required("frequencies");
        double[] frequencies = stated is null ? [0] : Frequencies(stated, file, array, count);
        Complex[,] Checked(int index)
        {
            Complex[,] matrix = Matrix(array, index, loudspeakers);
            string name = stated is null ? "A" : $"A at {Hertz(frequencies[index])}";
            fileNode.Blame(() => Semidefinite.Decompose(matrix, loudspeakers, name));
            return matrix;
        }

        return new(frequencies, [.. Enumerable.Range(0, count).Select(Checked)]);
    }

    private static string Hertz(double frequency) => $"{Words.Number(frequency, 6)} Hz";

    private static Complex[,] Matrix(NumericArray array, int index, int size)
    {
        Complex Entry(int at) => new(array.Values[at], array.ImaginaryValues?[at] ?? 0);
        return Dense.Of(size, size, (row, column) => Entry((((index * size) + row) * size) + column)).ToArray();
    }

    private double[] Frequencies(Node node, DataFile file, NumericArray array, int count)
    {
        double[] given = SpectrumPaths.Stated(file, node, array);
        if (given.Length != count)
        {
            throw node.Error($"there are {given.Length} frequencies, but the first axis of A has length {count}.");
        }

        if (!given.All(one => double.IsFinite(one) && one >= 0) || !Ramp.Rises(given))
        {
            throw node.Error("the frequencies of A must rise, from 0 Hz or more.");
        }

        string range = $"A is given from {Hertz(given[0])} to {Hertz(given[^1])}";
        if (context.Frequencies is { } wanted)
        {
            CheckNarrowband(node, given, wanted, range);
        }
        else if (context.SampleRate / 2 is double top && Math.Max(given[0], top - given[^1]) > UncoveredShare * top)
        {
            context.Warn(
                $"[radiation]: {range}, and the controller works from 0 to {Hertz(top)}. "
                    + "Outside that range the nearest matrix stands in, so the radiation there is made up."
            );
        }

        return given;
    }

    private void CheckNarrowband(Node node, double[] given, double[] wanted, string range)
    {
        bool IsGiven(double frequency) =>
            given.Any(one => Math.Abs(one - frequency) <= SpectralSet.FrequencyRounding * frequency);
        double[] missing = [.. wanted.Where(frequency => !IsGiven(frequency))];
        if (Array.FindIndex(missing, one => one < given[0] || one > given[^1]) is >= 0 and var outside)
        {
            throw node.Error($"{range}, but the scenario needs {Hertz(missing[outside])}.");
        }

        if (missing.Length > 0)
        {
            context.Warn(
                $"[radiation]: A is not given at {missing.Length} of the scenario's frequencies, such as "
                    + $"{Hertz(missing[0])}, and is interpolated there."
            );
        }
    }
}
