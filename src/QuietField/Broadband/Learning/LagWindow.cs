using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Smooths a spectrum to what a filter of some length can resolve, with a triangular lag window. The inverse of the
/// result is the best circulant stand-in for the inverse of that filter's Toeplitz curvature (T. Chan's).
/// </summary>
internal sealed class LagWindow(RealFft from, RealFft to, int taps)
{
    private readonly int _lags = Math.Min(taps, to.Bins);

    /// <summary>
    /// The work of smoothing Hermitian matrices. Only the lower triangle is made, as factoring reads no more.
    /// </summary>
    public Stage Smooth(Spectra fine, Spectra smooth) =>
        new(fine.Entries, (from.Cost + to.Cost) / 2, entry => SmoothLower(fine, smooth, entry));

    [MethodImpl(Compile.Kernel)]
    private void SmoothLower(Spectra fine, Spectra smooth, int entry)
    {
        if (entry % fine.Columns > entry / fine.Columns)
        {
            return;
        }

        // The two transforms may be one, and these two spans the same.
        Span<double> lags = from.Inverse(fine, entry);
        Span<double> windowed = to.Time;
        double slope = 1.0 / _lags;
        windowed[0] = lags[0];
        for (int lag = 1; lag < _lags; lag++)
        {
            windowed[lag] = lags[lag] * (1 - (lag * slope));
            windowed[^lag] = lags[^lag] * (1 - (lag * slope));
        }

        windowed[_lags..^(_lags - 1)].Clear();
        to.Forward(smooth, entry);
    }
}
