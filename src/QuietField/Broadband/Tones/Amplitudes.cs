using System.Numerics;
using System.Runtime.InteropServices;
using QuietField.Numerics;

namespace QuietField.Broadband.Tones;

/// <summary>
/// Algebra on short vectors of complex amplitudes, with no allocation. Matrices are stored row by row.
/// </summary>
internal static class Amplitudes
{
    /// <summary>‖a‖².</summary>
    public static double Power(ReadOnlySpan<Complex> a) => Inner(a, a).Real;

    /// <summary>aᴴb.</summary>
    public static Complex Inner(ReadOnlySpan<Complex> a, ReadOnlySpan<Complex> b)
    {
        Complex sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += Complex.Conjugate(a[i]) * b[i];
        }

        return sum;
    }

    /// <summary>‖a − factor·b‖².</summary>
    public static double Distance(ReadOnlySpan<Complex> a, ReadOnlySpan<Complex> b, Complex factor)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += (a[i] - (factor * b[i])).Power();
        }

        return sum;
    }

    /// <summary>result = matrix·vector.</summary>
    public static void Multiply(ReadOnlySpan<Complex> matrix, ReadOnlySpan<Complex> vector, Span<Complex> result)
    {
        for (int row = 0; row < result.Length; row++)
        {
            Complex sum = 0;
            for (int column = 0; column < vector.Length; column++)
            {
                sum += matrix[(row * vector.Length) + column] * vector[column];
            }

            result[row] = sum;
        }
    }

    /// <summary>The factor that brings one frame's references nearest to another's.</summary>
    public static Complex Turn(ReadOnlySpan<Complex> from, ReadOnlySpan<Complex> to) =>
        Power(from) is > 0 and double power ? Inner(from, to) / power : 0;

    /// <summary>Complex values go as pairs of a real and an imaginary part.</summary>
    public static void SaveOrRestore(this SavedState state, string name, Complex[] values) =>
        state.SaveOrRestore(name, MemoryMarshal.Cast<Complex, double>(values.AsSpan()));

    public static Complex SaveOrRestore(this SavedState state, string name, Complex value)
    {
        Span<double> parts = [value.Real, value.Imaginary];
        state.SaveOrRestore(name, parts);
        return new(parts[0], parts[1]);
    }
}
