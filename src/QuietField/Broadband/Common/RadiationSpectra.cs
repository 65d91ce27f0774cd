using System.Numerics;
using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Broadband.Common;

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
    private Triangles _real;

    /// <summary>It has no data if A is real.</summary>
    private Triangles _imaginary;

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
        _real = new(_arena, fft.Bins, loudspeakers);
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

    private bool IsComplex => _imaginary.Data is not null;

    /// <summary>
    /// Has products with a large, real A read it in single precision. Its diagonal is raised by the most that rounding
    /// can take off any drive's radiation, so that none is understated and no drive radiates less than nothing.
    /// </summary>
    public RadiationSpectra Rounded()
    {
        if (_real.IsLarge && !IsComplex && !Singles.AreShunned)
        {
            var rounded = new Singles(_arena, _fft.Bins, _real.Count);
            for (int bin = 0; bin < _fft.Bins; bin++)
            {
                for (int l = 0; l < Loudspeakers; l++)
                {
                    _real[bin, l, l] *= 1 + (Loudspeakers * Singles.Precision);
                }
            }

            SpectralKernels.Instance.Round(_real.Data, _fft.Bins, _real.Count, rounded);
            _real = new(_real.Data, Loudspeakers, rounded);
        }

        return this;
    }

    /// <summary>result = A·drives, for views that start at some tile.</summary>
    public void Apply(int tile, Spectra drives, Spectra result)
    {
        int first = tile * Spectra.TileBins;
        System.Diagnostics.Debug.Assert(drives.Rows == Loudspeakers && result.HasShapeOf(drives));
        System.Diagnostics.Debug.Assert(first + result.Bins <= _fft.Bins);
        SpectralKernels.Instance.MultiplyTriangles(_real.From(first), drives, result, imaginary: false);
        if (IsComplex)
        {
            SpectralKernels.Instance.MultiplyTriangles(_imaginary.From(first), drives, result, imaginary: true);
        }
    }

    /// <summary>Writes a multiple of one tile's lower triangle into full matrices, and nothing above it.</summary>
    public void Unpack(int tile, Spectra square, double factor = 1)
    {
        int first = tile * Spectra.TileBins;
        SpectralKernels.Instance.Unpack(_real.From(first), _imaginary.From(IsComplex ? first : 0), factor, square);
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
        int width = SpectralKernels.Width;
        for (int i = 0; i < Loudspeakers; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                for (int bin = 0; bin < _fft.Bins; bin += width)
                {
                    double* target = one.Data + (2 * bin);
                    new Span<double>(_real.Lanes(bin, i, j), width).CopyTo(new(target, width));
                    if (IsComplex)
                    {
                        new Span<double>(_imaginary.Lanes(bin, i, j), width).CopyTo(new(target + width, width));
                    }
                }

                Span<double> lags = _fft.Inverse(one, 0);
                TensorPrimitives.MultiplyAdd<double>(lags, lags, energy, energy);
            }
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
        for (int i = 0; i < Loudspeakers; i++)
        {
            largestDiagonal = Math.Max(largestDiagonal, matrix[i, i].Real);
            for (int j = 0; j <= i; j++)
            {
                Complex value = (matrix[i, j] + Complex.Conjugate(matrix[j, i])) / 2;
                power += value.Power();
                skew += 8 * (matrix[i, j] - value).Power();
                _real.Set(bin, i, j, value.Real, value.Real);
                if (value.Imaginary != 0)
                {
                    _imaginary = IsComplex ? _imaginary : new(_arena, _fft.Bins, Loudspeakers);
                    _imaginary.Set(bin, i, j, sign * value.Imaginary, -sign * value.Imaginary);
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
}
