using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband.Common;

/// <summary>
/// Carries real numbers between a transform's bins, which are in the order of its butterflies, and plain arrays in
/// order of frequency, in which neighbours can be averaged.
/// </summary>
internal sealed unsafe class FrequencyAxis
{
    /// <summary>Added to a divisor that may be 0. It is far below the square of any power that counts.</summary>
    public const double Tiny = 1e-290;

    private readonly Spectra _numbers;

    /// <summary>For each frequency, where its real part lies in <see cref="_numbers"/>.</summary>
    private readonly int[] _places;

    public FrequencyAxis(Arena arena, RealFft fft)
    {
        int width = SpectralKernels.Width;
        _numbers = new(arena, fft.Bins, 1, 1);
        _places = new int[fft.Bins];
        for (int bin = 0; bin < fft.Bins; bin++)
        {
            _places[(int)(Math.Abs(fft.Frequency(bin)) * fft.Size)] = (2 * width * (bin / width)) + (bin % width);
        }
    }

    public int Bins => _places.Length;

    /// <summary>
    /// Averages over neighbouring bins, with weights that fall by e in every so many. What is not negative stays so.
    /// </summary>
    public static void Smooth(ReadOnlySpan<double> values, double bins, Span<double> smooth)
    {
        double kept = Math.Exp(-1 / bins);
        values.CopyTo(smooth);
        Follow(smooth[..values.Length], kept, first: 0, step: 1);
        Follow(smooth[..values.Length], kept, first: values.Length - 1, step: -1);
    }

    public static double Mean(ReadOnlySpan<double> values) => TensorPrimitives.Sum(values) / values.Length;

    /// <summary>An array with room for a number at each frequency.</summary>
    public double[] Take() => new double[Bins];

    /// <summary>values = scale times the real part of a number at each bin.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Read(Spectra numbers, Span<double> values, double scale = 1)
    {
        for (int k = 0; k < _places.Length; k++)
        {
            values[k] = scale * numbers.Data[_places[k]];
        }
    }

    /// <summary>values = scale·Re tr(aᴴ·b).</summary>
    public void Dot(Spectra a, Spectra b, double scale, Span<double> values)
    {
        _numbers.SetProduct(a.Stacked, b.Stacked, Adjoint.First);
        Read(_numbers, values, scale);
    }

    /// <summary>values = scale·‖a‖².</summary>
    public void Power(Spectra a, double scale, Span<double> values) => Dot(a, a, scale, values);

    /// <summary>The values at the transform's bins, until the next call of any member.</summary>
    [MethodImpl(Compile.Kernel)]
    public Spectra AtBins(ReadOnlySpan<double> values)
    {
        _numbers.Clear();
        for (int k = 0; k < _places.Length; k++)
        {
            _numbers.Data[_places[k]] = values[k];
        }

        return _numbers;
    }

    /// <summary>
    /// m ← kept·m + (1 − kept)·value, in place. It takes four values at once, so that the next m waits for one product
    /// and not for four.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private static void Follow(Span<double> values, double kept, int first, nint step)
    {
        double taken = 1 - kept;
        var (kept2, kept3, kept4) = (kept * kept, kept * kept * kept, kept * kept * kept * kept);
        fixed (double* start = &values[first])
        {
            double mean = *start;
            double* value = start;
            int left = values.Length;
            for (; left >= 4; left -= 4, value += 4 * step)
            {
                double one = taken * value[0];
                double two = double.MultiplyAddEstimate(kept, one, taken * value[step]);
                double three = double.MultiplyAddEstimate(kept, two, taken * value[2 * step]);
                double four = double.MultiplyAddEstimate(kept, three, taken * value[3 * step]);
                value[0] = double.MultiplyAddEstimate(kept, mean, one);
                value[step] = double.MultiplyAddEstimate(kept2, mean, two);
                value[2 * step] = double.MultiplyAddEstimate(kept3, mean, three);
                value[3 * step] = mean = double.MultiplyAddEstimate(kept4, mean, four);
            }

            for (; left > 0; left--, value += step)
            {
                *value = mean = double.MultiplyAddEstimate(kept, mean, taken * *value);
            }
        }
    }
}
