using System.Numerics;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Orders;

/// <summary>
/// A matrix that changes slowly with frequency, kept on a transform's grid and read between its bins.
/// </summary>
internal sealed class MatrixTable
{
    /// <summary>
    /// The estimate of a place's noise ignores patterns at the microphones 30 dB below the mean, as it would magnify
    /// the errors of Ĝ to follow them.
    /// </summary>
    private const double MicrophoneLoading = 1e-3;

    private readonly Arena _arena = new();
    private readonly Spectra _values;

    /// <summary>The bins in order of frequency, and whether each is held at the negative one.</summary>
    private readonly (int Bin, bool IsMirrored)[] _bins;

    private MatrixTable(RealFft fft, int rows, int columns)
    {
        _values = new(_arena, fft.Bins, rows, columns);
        _bins =
        [
            .. Enumerable
                .Range(0, fft.Bins)
                .OrderBy(bin => Math.Abs(fft.Frequency(bin)))
                .Select(bin => (bin, fft.Frequency(bin) < 0)),
        ];
    }

    /// <summary>A or an error weight.</summary>
    public static MatrixTable Of(RealFft fft, RadiationSpectra weight)
    {
        var table = new MatrixTable(fft, weight.Loudspeakers, weight.Loudspeakers);
        Spectra identity = Spectra.IdentityTile(table._arena, weight.Loudspeakers);
        for (int tile = 0; tile < table._values.Tiles; tile++)
        {
            weight.Apply(tile, identity, table._values.Tile(tile));
        }

        GC.KeepAlive(weight);
        return table;
    }

    /// <summary>The O that gives the noise at some places from that at the microphones, by least squares.</summary>
    public static MatrixTable Estimating(RemoteMicrophones places, int frame)
    {
        CalibrationSpectra spectra = places.Calibration.On(frame, delay: 0);
        Spectra microphones = spectra.Microphones;
        var table = new MatrixTable(spectra.Fft, places.Count, microphones.Rows);
        var row = new Spectra(table._arena, microphones.Bins, 1, microphones.Rows);
        var unused = new Spectra(table._arena, microphones.Bins, 1, spectra.References.Rows);
        microphones.Load(MicrophoneLoading);
        microphones.Factor();
        for (int place = 0; place < places.Count; place++)
        {
            spectra.WithPlace(place, row, unused);
            row.DivideBy(microphones);
            for (int i = 0; i < row.Bins * row.Columns; i++)
            {
                var (bin, m) = Math.DivRem(i, row.Columns);
                table._values[bin, place, m] = Complex.IsFinite(row[bin, 0, m]) ? row[bin, 0, m] : 0;
            }
        }

        GC.KeepAlive(spectra);
        return table;
    }

    /// <summary>
    /// Fills one bin of some matrices with the rows from some on, at a frequency in cycles per sample.
    /// </summary>
    public void Read(double cycles, int firstRow, Spectra matrices, int bin)
    {
        double place = Math.Clamp((2 * _bins.Length * cycles) - 0.5, 0, _bins.Length - 1);
        int below = Math.Min((int)place, _bins.Length - 2);
        for (int entry = 0; entry < matrices.Entries; entry++)
        {
            var (row, column) = Math.DivRem(entry, matrices.Columns);
            Complex from = At(below, firstRow + row, column);
            matrices[bin, row, column] = from + ((place - below) * (At(below + 1, firstRow + row, column) - from));
        }
    }

    private Complex At(int place, int row, int column)
    {
        Complex value = _values[_bins[place].Bin, row, column];
        return _bins[place].IsMirrored ? Complex.Conjugate(value) : value;
    }
}
