using System.Numerics;
using QuietField.Signals;

namespace QuietField.IO.Formats;

/// <summary>
/// An array of numbers from or for a file, with the axes in the order that the file's own program shows them.
/// </summary>
public sealed class NumericArray
{
    internal NumericArray(string name, int[] shape, double[] real, double[]? imaginary = null)
    {
        Name = name;
        Axes = shape;
        Values = real;
        ImaginaryValues = imaginary;
    }

    /// <summary>The variable's name; empty where the format has none.</summary>
    public string Name { get; }

    /// <summary>The length of each axis.</summary>
    public IReadOnlyList<int> Shape => Axes;

    /// <summary>The real parts, with the last axis running fastest.</summary>
    public ReadOnlyMemory<double> Real => Values;

    /// <summary>The imaginary parts in the same order; empty for a real array.</summary>
    public ReadOnlyMemory<double> Imaginary => ImaginaryValues;

    /// <summary>
    /// The time of the first sample, in samples. It is 0 unless the file gives a start time, or a SOFA file's delays
    /// reach back before time 0.
    /// </summary>
    public double Start { get; internal init; }

    /// <summary>
    /// The frequencies in hertz, where the format says that this is a frequency response; else empty.
    /// </summary>
    public ReadOnlyMemory<double> Frequencies => FrequencyValues;

    internal int[] Axes { get; }

    internal double[] Values { get; }

    internal double[]? ImaginaryValues { get; }

    internal double[]? FrequencyValues { get; init; }

    /// <summary>Whether the format says that each response is second-order sections, six numbers to each.</summary>
    internal bool IsSections { get; init; }

    /// <summary>A delay in samples for each response: an array of this shape, but of length 1 along time.</summary>
    internal NumericArray? Delays { get; init; }

    /// <summary>
    /// A copy of the real parts with three axes, as controllers take paths and filters. Missing last axes get length 1.
    /// </summary>
    /// <exception cref="InvalidOperationException">The array has more than three axes.</exception>
    public double[,,] To3D()
    {
        if (Axes.Length > 3)
        {
            throw new InvalidOperationException($"The array has {Axes.Length} axes, not three.");
        }

        int[] shape = [.. Axes, 1, 1, 1];
        double[,,] values = new double[shape[0], shape[1], shape[2]];
        Buffer.BlockCopy(Values, 0, values, 0, sizeof(double) * Values.Length);
        return values;
    }

    /// <summary>A copy of a .NET array of real or complex numbers; null if it holds anything else.</summary>
    internal static NumericArray? Of(Array values)
    {
        int[] shape = [.. Enumerable.Range(0, values.Rank).Select(values.GetLength)];
        Type type = values.GetType().GetElementType()!;
        if (type == typeof(Complex))
        {
            Complex[] numbers = [.. values.Cast<Complex>()];
            return new("", shape, [.. numbers.Select(z => z.Real)], [.. numbers.Select(z => z.Imaginary)]);
        }

        if (type == typeof(double))
        {
            double[] real = new double[values.Length];
            Buffer.BlockCopy(values, 0, real, 0, checked(sizeof(double) * real.Length));
            return new("", shape, real);
        }

        return type == typeof(float) || type == typeof(int)
            ? new("", shape, [.. values.Cast<IConvertible>().Select(value => value.ToDouble(null))])
            : null;
    }

    /// <summary>An array whose values come with the first axis fastest, as MATLAB and Fortran store them.</summary>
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
        int[] index = new int[shape.Length];
        int[] strides = [.. shape.Select((_, axis) => Product(shape[..axis]))];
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

    /// <summary>The same array in another unit.</summary>
    internal NumericArray Scaled(double factor, double offset = 0) =>
        new(
            Name,
            Axes,
            Array.ConvertAll(Values, value => (value * factor) + offset),
            ImaginaryValues is null ? null : Array.ConvertAll(ImaginaryValues, value => value * factor)
        );

    /// <summary>How far apart the neighbours along an axis lie in <see cref="Values"/>.</summary>
    internal int Stride(int axis) => Product(Axes[(axis + 1)..]);

    /// <summary>The part at one index of an axis, which is left with length 1.</summary>
    internal NumericArray Slice(int axis, int index)
    {
        int stride = Stride(axis);
        double[] Part(double[] all) => [.. all.Where((_, at) => at / stride % Axes[axis] == index)];
        return new(Name, WithLength(axis, 1), Part(Values), ImaginaryValues is null ? null : Part(ImaginaryValues))
        {
            Start = Start,
            FrequencyValues = FrequencyValues,
            IsSections = IsSections,
            Delays = Delays?.Slice(axis, index),
        };
    }

    /// <summary>The responses with their <see cref="Delays"/> put in, starting early enough to lose nothing.</summary>
    internal NumericArray Delayed(int timeAxis)
    {
        if (Delays is null || IsSections || Values.Length == 0)
        {
            return this;
        }

        double start = Math.Min(0, Delays.Values.Min(delay => Math.Floor(delay) - Resampler.Spread(delay)));
        double end = Axes[timeAxis] + Delays.Values.Max(delay => Math.Ceiling(delay) + Resampler.Spread(delay));
        int[] shape = WithLength(timeAxis, (int)(end - start));
        double[] delayed = new double[NumberType.Count([.. shape.Select(length => (long)length)])];
        double[] one = new double[shape[timeAxis]];
        int stride = Stride(timeAxis);
        foreach (var (response, delay) in Delays.Values.Index())
        {
            int Place(int tap, int taps) => (((response / stride * taps) + tap) * stride) + (response % stride);
            Array.Clear(one);
            for (int tap = 0; tap < Axes[timeAxis]; tap++)
            {
                Resampler.AddImpulse(one, tap + delay - start, Values[Place(tap, Axes[timeAxis])]);
            }

            for (int tap = 0; tap < one.Length; tap++)
            {
                delayed[Place(tap, one.Length)] = one[tap];
            }
        }

        return new(Name, shape, delayed) { Start = start };
    }

    private static int Product(int[] lengths) => lengths.Aggregate(1, (product, length) => product * length);

    private int[] WithLength(int axis, int length) => [.. Axes[..axis], length, .. Axes[(axis + 1)..]];
}
