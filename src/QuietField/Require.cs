using System.Numerics;
using System.Runtime.CompilerServices;

namespace QuietField;

/// <summary>Argument checks whose messages quote the value.</summary>
internal static class Require
{
    public static double Positive(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        value > 0 && double.IsFinite(value) ? value : throw Bad($"{name} must be positive and finite; got {value}.");

    public static double NotNegative(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        value >= 0 && double.IsFinite(value)
            ? value
            : throw Bad($"{name} must be finite and not negative; got {value}.");

    public static void Within(
        double value,
        double low,
        double high,
        [CallerArgumentExpression(nameof(value))] string name = ""
    )
    {
        if (!(value >= low && value <= high))
        {
            throw Bad($"{name} must be from {low} to {high}; got {value}.");
        }
    }

    public static void Length(int length, int expected, string name)
    {
        if (length != expected)
        {
            throw Bad($"{name} must hold {expected} values; got {length}.");
        }
    }

    /// <summary>Checks that neither a list nor any of its members is null.</summary>
    public static void Members<T>(IReadOnlyList<T> list, [CallerArgumentExpression(nameof(list))] string name = "")
    {
        ArgumentNullException.ThrowIfNull(list, name);
        for (int i = 0; i < list.Count; i++)
        {
            if (list[i] is null)
            {
                throw Bad($"{name}[{i}] is null.");
            }
        }
    }

    /// <summary>Checks that a matrix is finite and not empty, and has the sizes that are given.</summary>
    public static void Matrix(
        Complex[,] matrix,
        int? rows,
        int? columns,
        [CallerArgumentExpression(nameof(matrix))] string name = ""
    )
    {
        ArgumentNullException.ThrowIfNull(matrix, name);
        int height = matrix.GetLength(0);
        int width = matrix.GetLength(1);
        if (matrix.Length == 0 || height != (rows ?? height) || width != (columns ?? width))
        {
            throw Bad(
                $"{name} must be {rows ?? Math.Max(height, 1)} × {columns ?? Math.Max(width, 1)}; got ",
                $"{height} × {width}."
            );
        }

        for (int row = 0; row < height; row++)
        {
            for (int column = 0; column < width; column++)
            {
                if (!Complex.IsFinite(matrix[row, column]))
                {
                    throw Bad($"{name}[{row}, {column}] is not finite.");
                }
            }
        }
    }

    /// <summary>Refuses sizes that would together take more memory than one job may.</summary>
    public static void Memory(double bytes, string what)
    {
        if (bytes > Limits.JobBytes)
        {
            throw Bad(
                $"{what} would take {bytes / (1L << 30):0.#} GiB of memory, and the limit is ",
                $"{Limits.JobBytes >> 30} GiB."
            );
        }
    }

    /// <summary>A refusal whose message is some parts, one after the other.</summary>
    public static ArgumentException Bad(params FormattableString[] message) =>
        new(string.Concat(message.Select(FormattableString.Invariant)));
}
