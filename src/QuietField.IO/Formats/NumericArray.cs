namespace QuietField.IO.Formats;

/// <summary>An array of numbers from or for a file, with the axes in the order that the file's own program shows them.</summary>
public sealed class NumericArray
{
    internal NumericArray(string name, int[] shape, double[] real, double[]? imaginary = null) =>
        (Name, Axes, Values, ImaginaryValues) = (name, shape, real, imaginary);

    /// <summary>The variable's name; empty where the format has none.</summary>
    public string Name { get; }

    /// <summary>The length of each axis.</summary>
    public IReadOnlyList<int> Shape => Axes;

    /// <summary>The real parts, with the last axis running fastest.</summary>
    public ReadOnlyMemory<double> Real => Values;

    /// <summary>The imaginary parts in the same order; empty for a real array.</summary>
    public ReadOnlyMemory<double> Imaginary => ImaginaryValues;

    internal int[] Axes { get; }

    internal double[] Values { get; }

    internal double[]? ImaginaryValues { get; }

    /// <summary>A copy of the real parts with three axes, as controllers take paths and filters. Missing last axes get length 1.</summary>
    /// <exception cref="InvalidOperationException">The array has more than three axes.</exception>
    public double[,,] To3D()
    {
        int[] shape =
            Axes.Length <= 3
                ? [.. Axes, 1, 1, 1]
                : throw new InvalidOperationException($"The array has {Axes.Length} axes, not three.");
        double[,,] values = new double[shape[0], shape[1], shape[2]];
        Buffer.BlockCopy(Values, 0, values, 0, sizeof(double) * Values.Length);
        return values;
    }

    /// <summary>An array whose values come with the first axis running fastest, as MATLAB and Fortran store them.</summary>
    internal static NumericArray FromColumns(string name, int[] shape, double[] real, double[]? imaginary)
    {
        int[] reversed = [.. Enumerable.Reverse(shape)];
        return new(name, shape, Transpose(real, reversed), imaginary is null ? null : Transpose(imaginary, reversed));
    }

    /// <summary>Reverses the order of the axes, which turns row-major values into column-major ones and back.</summary>
    internal static double[] Transpose(double[] values, int[] shape)
    {
        if (shape.Count(length => length != 1) <= 1 || values.Length == 0)
        {
            return values;
        }

        double[] turned = new double[values.Length];
        int[] index = new int[shape.Length],
            strides = new int[shape.Length];
        for (int axis = 0, stride = 1; axis < shape.Length; stride *= shape[axis++])
        {
            strides[axis] = stride;
        }

        int target = 0;
        foreach (double value in values)
        {
            turned[target] = value;
            for (int axis = shape.Length - 1; axis >= 0; axis--)
            {
                target += strides[axis];
                if (++index[axis] < shape[axis])
                {
                    break;
                }

                target -= strides[axis] * shape[axis];
                index[axis] = 0;
            }
        }

        return turned;
    }
}
