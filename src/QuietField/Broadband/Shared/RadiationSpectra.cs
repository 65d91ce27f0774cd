using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// A at each bin of a transform. It is the largest thing that an update reads, so it is kept as one triangle, and
/// without imaginary parts where there are none, as for monopoles: a quarter of the memory traffic. An error weight B
/// is kept in the same way.
/// </summary>
internal sealed unsafe class RadiationSpectra
{
    /// <summary>The share of the kernel's energy that may lie beyond its <see cref="Reach"/>.</summary>
    private const double NegligibleTail = 1e-6;

    /// <summary>The factoring floors a failed pivot at 1e-14 of its diagonal, so this much loss marks one.</summary>
    private const double FailedPivot = 1e12;

    private readonly Arena _arena = new();
    private readonly RealFft _fft;
    private readonly int _entries;
    private readonly double* _real;
    private double* _imaginary;

    /// <summary>Samples A, which is the identity where there is no function for it.</summary>
    /// <exception cref="ArgumentException">A is impossible at some frequency, or zero at all.</exception>
    public RadiationSpectra(
        RealFft fft,
        Func<double, Complex[,]>? radiation,
        double sampleRate,
        int loudspeakers,
        string name = "Radiation"
    )
    {
        _fft = fft;
        Loudspeakers = loudspeakers;
        _entries = loudspeakers * (loudspeakers + 1) / 2;
        _real = _arena.Take<double>((long)fft.Bins * _entries);
        Complex[,] identity = Dense.Identity(loudspeakers).ToArray();
        Complex[,] At(int bin) => radiation is null ? identity : radiation(Hertz(bin));
        double Hertz(int bin) => Math.Abs(fft.Frequency(bin) * sampleRate);
        void Check(int bin) =>
            Semidefinite.Decompose(At(bin), loudspeakers, FormattableString.Invariant($"{name} at {Hertz(bin):G4} Hz"));

        double[] diagonals = new double[fft.Bins];
        for (int bin = 0; bin < fft.Bins; bin++)
        {
            Complex[,] matrix = At(bin);
            Require.Matrix(matrix, loudspeakers, loudspeakers, name);
            if (!Store(bin, matrix, out diagonals[bin]))
            {
                Check(bin);
            }
        }

        // A may vanish in part of the band, as a dipole's does at 0 Hz.
        LargestDiagonal = diagonals.Max();
        if (LargestDiagonal == 0)
        {
            throw Require.Bad($"{name} must be positive semidefinite and not zero; it is zero at every frequency.");
        }

        if (radiation is not null)
        {
            Doubtful(diagonals).ForEach(Check);
        }
    }

    public int Loudspeakers { get; }

    /// <summary>The largest diagonal entry at any bin, which gives A's scale.</summary>
    public double LargestDiagonal { get; }

    /// <summary>result = A·drives, for views that start at some tile.</summary>
    public void Apply(int tile, Spectra drives, Spectra result)
    {
        System.Diagnostics.Debug.Assert(drives.Rows == Loudspeakers && result.HasShapeOf(drives));
        System.Diagnostics.Debug.Assert((tile * Spectra.TileBins) + result.Bins <= _fft.Bins);
        long start = (long)tile * Spectra.TileBins * _entries;
        SpectralKernels.Instance.MultiplyTriangle(_real + start, drives, result, imaginary: false);
        if (_imaginary is not null)
        {
            SpectralKernels.Instance.MultiplyTriangle(_imaginary + start, drives, result, imaginary: true);
        }
    }

    /// <summary>Writes one tile's lower triangle into full matrices, and zeros above it.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Unpack(int tile, Spectra square)
    {
        square.Clear();
        int width = SpectralKernels.Width;
        int size = square.Rows;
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

    /// <summary>
    /// The lag beyond which the kernel of A holds next to nothing: for free radiators, the time that sound takes to
    /// cross the array.
    /// </summary>
    public int Reach()
    {
        var arena = new Arena();
        var one = new Spectra(arena, _fft.Bins, 1, 1);
        double[] energy = new double[_fft.Size];
        for (int entry = 0; entry < _entries; entry++)
        {
            for (int bin = 0; bin < _fft.Bins; bin++)
            {
                long place = Place(bin, entry);
                one[bin, 0, 0] = new(_real[place], _imaginary is null ? 0 : _imaginary[place]);
            }

            Span<double> lags = _fft.Inverse(one, 0);
            TensorPrimitives.MultiplyAdd<double>(lags, lags, energy, energy);
        }

        GC.KeepAlive(arena);
        double spare = NegligibleTail * energy.Sum();
        int reach = _fft.Bins - 1;
        while (reach > 0 && spare >= energy[reach] + energy[^reach])
        {
            spare -= energy[reach] + energy[^reach];
            reach--;
        }

        return reach;
    }

    /// <summary>Keeps a matrix's Hermitian part, and says whether it looks sound without being factored.</summary>
    private bool Store(int bin, Complex[,] matrix, out double largestDiagonal)
    {
        double sign = Math.Sign(_fft.Frequency(bin));
        double power = 0;
        double skew = 0;
        largestDiagonal = 0;
        for (int i = 0, entry = 0; i < Loudspeakers; i++)
        {
            largestDiagonal = Math.Max(largestDiagonal, matrix[i, i].Real);
            for (int j = 0; j <= i; j++, entry++)
            {
                Complex value = (matrix[i, j] + Complex.Conjugate(matrix[j, i])) / 2;
                power += value.Power();
                skew += 8 * (matrix[i, j] - value).Power();
                _real[Place(bin, entry)] = value.Real;
                if (value.Imaginary != 0)
                {
                    _imaginary = _imaginary is null ? _arena.Take<double>((long)_fft.Bins * _entries) : _imaginary;
                    _imaginary[Place(bin, entry)] = sign * value.Imaginary;
                }
            }
        }

        return skew <= Semidefinite.Tolerance * Semidefinite.Tolerance * power && (largestDiagonal > 0 || power == 0);
    }

    /// <summary>
    /// The bins at which A, raised by the tolerance, has no Cholesky factor. That takes a hundredth of the time of
    /// finding every bin's eigenvalues.
    /// </summary>
    private List<int> Doubtful(double[] diagonals)
    {
        var arena = new Arena();
        var square = new Spectra(arena, Spectra.TileBins, Loudspeakers, Loudspeakers);
        List<int> doubtful = [];
        for (int first = 0; first < _fft.Bins; first += Spectra.TileBins)
        {
            Unpack(first / Spectra.TileBins, square);
            for (int bin = 0; bin < Spectra.TileBins; bin++)
            {
                for (int l = 0; l < Loudspeakers; l++)
                {
                    square[bin, l, l] += Semidefinite.Tolerance * diagonals[first + bin];
                }
            }

            square.Factor();
            for (int bin = 0; bin < Spectra.TileBins; bin++)
            {
                // The factor's diagonal holds the inverse roots of the pivots.
                double scale = diagonals[first + bin];
                if (
                    scale > 0
                    && !Enumerable.Range(0, Loudspeakers).All(l => square[bin, l, l].Power() * scale < FailedPivot)
                )
                {
                    doubtful.Add(first + bin);
                }
            }
        }

        GC.KeepAlive(arena);
        return doubtful;
    }

    private long Place(int bin, int entry)
    {
        int width = SpectralKernels.Width;
        return ((((long)(bin / width) * _entries) + entry) * width) + (bin % width);
    }
}
