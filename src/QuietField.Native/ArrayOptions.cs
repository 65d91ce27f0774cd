using System.Numerics;
using QuietField.IO.Formats;
using QuietField.IO.Toml;

namespace QuietField.Native;

/// <summary>Reads options as the arrays that the controllers take.</summary>
internal static class ArrayOptions
{
    /// <summary>Impulse responses, whose axes have some names. A lone one may be a vector.</summary>
    public static double[,,] Responses(this Node node, string axes) =>
        node.Blame(() => node.Array().Responses(node.Key, axes));

    public static double[,,] Responses(this NumericArray array, string name, string axes) =>
        array switch
        {
            { ImaginaryValues: null, Axes.Length: 3 } => array.To3D(),
            { ImaginaryValues: null, Axes: [int taps] } => new NumericArray("", [1, 1, taps], array.Values).To3D(),
            _ => throw new ArgumentException($"{name} must be real, as [{axes}]; got {Describe(array)}."),
        };

    /// <summary>Signals as [sample, channel]. A lone one may be a vector.</summary>
    public static double[,] Signals(this Node node)
    {
        NumericArray array = node.Array();
        if (array is not { ImaginaryValues: null, Axes.Length: 1 or 2 })
        {
            throw node.Error($"{node.Key} must be real, as [sample, channel]; got {Describe(array)}.");
        }

        double[,] signals = new double[array.Axes[0], array.Axes is [_, int channels] ? channels : 1];
        Buffer.BlockCopy(array.Values, 0, signals, 0, sizeof(double) * array.Values.Length);
        return signals;
    }

    /// <summary>A matrix for each of some bins, if their number is known. One matrix serves them all.</summary>
    public static Complex[][,] Matrices(this Node node, int? bins) =>
        node.Blame(() => node.Array().Matrices(node.Key, bins));

    public static Complex[][,] Matrices(this NumericArray array, string name, int? bins)
    {
        var (count, rows, columns) = array.Axes switch
        {
            [int height, int width] => (1, height, width),
            [> 0 and int each, int height, int width] when each == (bins ?? each) => (each, height, width),
            _ => throw new ArgumentException(
                $"{name} must be one matrix, or {(bins is null ? "several" : bins)} along a first axis; "
                    + $"got {Describe(array)}."
            ),
        };
        Complex[,] Matrix(int bin)
        {
            var matrix = new Complex[rows, columns];
            for (int i = 0, at = bin % count * matrix.Length; i < matrix.Length; i++, at++)
            {
                matrix[i / columns, i % columns] = new(array.Values[at], array.ImaginaryValues?[at] ?? 0);
            }

            return matrix;
        }

        return [.. Enumerable.Range(0, bins ?? count).Select(Matrix)];
    }

    /// <summary>A number for each of some bins, or one for all; zeros if there is no such option.</summary>
    public static double[] Numbers(this Node? node, int bins) =>
        node?.OneOrMore() switch
        {
            null => new double[bins],
            [var only] => [.. Enumerable.Repeat(only.Number(), bins)],
            var each when each.Count == bins => [.. each.Select(item => item.Number())],
            _ => throw node.Expected($"one number, or {bins}"),
        };

    private static string Describe(NumericArray array) =>
        (array.ImaginaryValues is null ? "" : "complex ")
        + (array.Axes is [] ? "one number" : string.Join(" × ", array.Axes));
}
