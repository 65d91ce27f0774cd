using System.Numerics;
using System.Runtime.InteropServices;
using QuietField.IO;
using QuietField.IO.Formats;

namespace QuietField.Native;

/// <summary>As <c>qf_array</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct FlatArray
{
    private const int MostAxes = 4;

    public double* Values;
    public int Axes;
    public int IsComplex;
    public fixed long Shape[MostAxes];

    /// <summary>A copy for the caller to release.</summary>
    public static FlatArray Of(NumericArray array)
    {
        Require.Within(array.Axes.Length, 0, MostAxes, "The number of axes");
        double[]? imaginary = array.ImaginaryValues;
        int width = imaginary is null ? 1 : 2;
        var flat = new FlatArray
        {
            Values = (double*)NativeMemory.Alloc((nuint)array.Values.Length * (nuint)width, sizeof(double)),
            Axes = array.Axes.Length,
            IsComplex = width - 1,
        };
        for (int axis = 0; axis < flat.Axes; axis++)
        {
            flat.Shape[axis] = array.Axes[axis];
        }

        for (long i = 0; i < array.Values.Length; i++)
        {
            flat.Values[width * i] = array.Values[i];
            if (imaginary is not null)
            {
                flat.Values[(2 * i) + 1] = imaginary[i];
            }
        }

        return flat;
    }

    public static FlatArray Of(double[,,] values) => Of(NumericArray.Of(values)!);

    /// <summary>Matrices of one size, along a first axis.</summary>
    public static FlatArray Of(IEnumerable<Complex[,]> matrices)
    {
        NumericArray[] each = [.. matrices.Select(matrix => NumericArray.Of(matrix)!)];
        return Of(
            new NumericArray(
                "",
                [each.Length, .. each[0].Axes],
                [.. each.SelectMany(one => one.Values)],
                [.. each.SelectMany(one => one.ImaginaryValues!)]
            )
        );
    }

    /// <summary>A copy of a caller's array, whose sizes are checked before any of it is read.</summary>
    public readonly NumericArray Read(string name)
    {
        Require.Within(Axes, 0, MostAxes, $"The number of axes of {name}");
        int[] shape = new int[Axes];
        double count = 1;
        for (int axis = 0; axis < Axes; axis++)
        {
            Require.Within(Shape[axis], 0, FileLimits.Values, $"Axis {axis} of {name}");
            shape[axis] = (int)Shape[axis];
            count *= shape[axis];
        }

        Require.Within(count, 0, FileLimits.Values, $"The number of values in {name}");
        double* values = count == 0 ? Values : Boundary.Given(Values, $"The values of {name}");
        if (IsComplex == 0)
        {
            return new("", shape, new Span<double>(values, (int)count).ToArray());
        }

        Complex[] numbers = new Span<Complex>(values, (int)count).ToArray();
        return new("", shape, Array.ConvertAll(numbers, z => z.Real), Array.ConvertAll(numbers, z => z.Imaginary));
    }
}
