using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// A at each bin of a transform. It is the largest thing that an update reads, so it is kept as one triangle, and without
/// imaginary parts where there are none, as for monopoles: a quarter of the memory traffic.
/// </summary>
internal sealed unsafe class RadiationSpectra
{
    private readonly Arena _arena = new();
    private readonly int _entries;
    private readonly double* _real;
    private readonly double* _imaginary;

    /// <summary>Samples A, which is the identity where there is no function for it.</summary>
    public RadiationSpectra(RealFft fft, Func<double, Complex[,]>? radiation, double sampleRate, int loudspeakers)
    {
        _entries = loudspeakers * (loudspeakers + 1) / 2;
        _real = _arena.Take<double>((long)fft.Bins * _entries);
        Complex[,] identity = Dense.Identity(loudspeakers).ToArray();
        for (int bin = 0; bin < fft.Bins; bin++)
        {
            double frequency = fft.Frequency(bin) * sampleRate;
            Complex[,] matrix = radiation is null ? identity : radiation(Math.Abs(frequency));
            Require.Matrix(matrix, loudspeakers, loudspeakers, "Radiation");
            for (int i = 0, entry = 0; i < loudspeakers; i++)
            {
                Require.NotNegative(matrix[i, i].Real, "The diagonal of Radiation");
                for (int j = 0; j <= i; j++, entry++)
                {
                    Complex value = (matrix[i, j] + Complex.Conjugate(matrix[j, i])) / 2;
                    _real[Place(bin, entry)] = value.Real;
                    if (value.Imaginary != 0)
                    {
                        _imaginary = _imaginary is null ? _arena.Take<double>((long)fft.Bins * _entries) : _imaginary;
                        _imaginary[Place(bin, entry)] = Math.Sign(frequency) * value.Imaginary;
                    }
                }
            }
        }
    }

    /// <summary>result = A·drives, for views that start at some tile.</summary>
    public void Apply(int tile, Spectra drives, Spectra result)
    {
        long start = (long)tile * Spectra.TileBins * _entries;
        SpectralKernels.Instance.MultiplyTriangle(_real + start, drives, result, imaginary: false);
        if (_imaginary is not null)
        {
            SpectralKernels.Instance.MultiplyTriangle(_imaginary + start, drives, result, imaginary: true);
        }
    }

    /// <summary>Writes one tile's lower triangle into full matrices, and zeros above it.</summary>
    [System.Runtime.CompilerServices.MethodImpl(Compile.Kernel)]
    public void Unpack(int tile, Spectra square)
    {
        square.Clear();
        int width = SpectralKernels.Width,
            size = square.Rows;
        for (int bin = 0; bin < Spectra.TileBins; bin += width)
        {
            long from = Place((tile * Spectra.TileBins) + bin, 0);
            for (int i = 0; i < size; i++)
            {
                double* to = square.Data + (2L * ((bin * size * size) + (i * size * width)));
                for (int j = 0; j <= i; j++, from += width, to += 2 * width)
                {
                    for (int lane = 0; lane < width; lane++)
                    {
                        to[lane] = _real[from + lane];
                        to[width + lane] = _imaginary is null ? 0 : _imaginary[from + lane];
                    }
                }
            }
        }
    }

    /// <summary>The lag beyond which the kernel of A holds next to nothing: for free radiators, the time that sound takes to cross the array.</summary>
    public int Reach(RealFft fft)
    {
        var arena = new Arena();
        var one = new Spectra(arena, fft.Bins, 1, 1);
        double[] energy = new double[fft.Size];
        for (int entry = 0; entry < _entries; entry++)
        {
            for (int bin = 0; bin < fft.Bins; bin++)
            {
                one[bin, 0, 0] = new(_real[Place(bin, entry)], _imaginary is null ? 0 : _imaginary[Place(bin, entry)]);
            }

            Span<double> lags = fft.Inverse(one, 0);
            TensorPrimitives.MultiplyAdd<double>(lags, lags, energy, energy);
        }

        GC.KeepAlive(arena);
        int reach = fft.Bins - 1;
        for (double spare = 1e-6 * energy.Sum(); reach > 0 && (spare -= energy[reach] + energy[^reach]) >= 0; )
        {
            reach--;
        }

        return reach;
    }

    private long Place(int bin, int entry) =>
        ((((long)(bin / SpectralKernels.Width) * _entries) + entry) * SpectralKernels.Width)
        + (bin % SpectralKernels.Width);
}
