using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// Smooths a spectrum to what a filter of some length can resolve, with a triangular lag window. The inverse of the
/// result is the best circulant stand-in for the inverse of that filter's Toeplitz curvature (T. Chan's).
/// </summary>
internal sealed class LagWindow
{
    private readonly RealFft _from;
    private readonly RealFft _to;
    private readonly int _lags;

    // The window from lag 0 on, and before it.
    private readonly double[] _falling;
    private readonly double[] _rising;

    public LagWindow(RealFft from, RealFft to, int taps)
    {
        _from = from;
        _to = to;
        _lags = Math.Min(taps, to.Bins);
        _falling = [.. Enumerable.Range(0, _lags).Select(lag => 1 - ((double)lag / _lags))];
        _rising = [.. _falling.Skip(1).Reverse()];
    }

    /// <summary>
    /// The work of smoothing Hermitian matrices, which are given whole or as <see cref="Spectra.SetLower"/> leaves
    /// them. Only the lower triangle is made, as factoring reads no more.
    /// </summary>
    public Stage Smooth(Spectra fine, Spectra smooth) =>
        new Stage(smooth.Entries, (_from.Cost + _to.Cost) / 2, entry => SmoothLower(fine, smooth, entry)).SharedLike(
            _to
        );

    [MethodImpl(Compile.Kernel)]
    private void SmoothLower(Spectra fine, Spectra smooth, int entry)
    {
        var (row, column) = Math.DivRem(entry, smooth.Columns);
        if (column > row)
        {
            return;
        }

        // The two transforms may be one, and these two spans the same.
        Span<double> lags = _from.Inverse(
            fine,
            fine.Entries == smooth.Entries ? entry : (row * (row + 1) / 2) + column
        );
        Span<double> windowed = _to.Time;
        TensorPrimitives.Multiply(lags[.._lags], _falling, windowed[.._lags]);
        TensorPrimitives.Multiply(lags[^_rising.Length..], _rising, windowed[^_rising.Length..]);
        windowed[_lags..^(_lags - 1)].Clear();
        _to.Forward(smooth, entry);
    }
}
