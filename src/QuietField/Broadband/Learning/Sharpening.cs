using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Decides whether the running spectra may do without the window's smear. Beside a lone tone, the smear is all that
/// holds the filter still, and without it the filter wanders and then diverges. So there must be noise between the
/// tones, and the first sign of harm ends it for a while.
/// </summary>
internal sealed class Sharpening(SpectralModel model, StreamFrame frame, double hopSeconds)
{
    /// <summary>A bin is filled above this share of the peak, −28 dB. The window's side lobes stay below it.</summary>
    private const double Filled = 0.0016;

    /// <summary>A run of this many filled bins is far wider than a tone's, which is about five.</summary>
    private const int WideRun = 24;

    /// <summary>Wide runs must hold this share of the power.</summary>
    private const double WideShare = 0.8;

    /// <summary>The spectrum is averaged over this many frames, so that noise leaves no gaps by chance.</summary>
    private const double Frames = 8;

    /// <summary>A residual this many times its best is beyond what steady noise does.</summary>
    private const double Harm = 3;

    /// <summary>So that a noise that does not suit is tried rarely.</summary>
    private const double RestSeconds = 120;

    /// <summary>The references' smeared spectrum, in order of frequency.</summary>
    private readonly double[] _spectrum = new double[model.Fft.Bins];
    private double _bestResidual;
    private double _restSeconds;

    public bool IsAllowed { get; private set; }

    /// <summary>Takes the frame.</summary>
    /// <param name="isWanted">Whether the noise is so steady, and so deeply cancelled, that the smear matters.</param>
    /// <param name="residual">The recent residual.</param>
    public void Decide(bool isWanted, double residual)
    {
        _restSeconds = Math.Max(0, _restSeconds - hopSeconds);
        if (_bestResidual > 0 && residual > Harm * _bestResidual)
        {
            _restSeconds = RestSeconds;
        }

        IsAllowed = isWanted && _restSeconds == 0 && frame.ReferencePower > Forgetting.Silence && IsDense();
        _bestResidual = IsAllowed ? Math.Min(residual, _bestResidual > 0 ? _bestResidual : residual) : 0;
    }

    public void Clear()
    {
        Array.Clear(_spectrum);
        IsAllowed = false;
        _bestResidual = 0;
        _restSeconds = 0;
    }

    public void Sync(SavedState state)
    {
        state.Sync("spectrum", _spectrum);
        _bestResidual = state.Sync("best_residual", _bestResidual);
        _restSeconds = state.Sync("rest_seconds", _restSeconds);
    }

    private bool IsDense()
    {
        TensorPrimitives.Multiply<double>(_spectrum, 1 - (1 / Frames), _spectrum);
        for (int bin = 0; bin < _spectrum.Length; bin++)
        {
            int place = (int)(2 * Math.Abs(model.Fft.Frequency(bin)) * _spectrum.Length);
            for (int r = 0; r < model.References; r++)
            {
                _spectrum[place] += frame.WindowedReferences[bin, r, 0].Power() / frame.ReferencePower;
            }
        }

        double filled = Filled * TensorPrimitives.Max<double>(_spectrum);
        double wide = 0;
        int start = 0;
        for (int end = 0; end <= _spectrum.Length; end++)
        {
            if (end == _spectrum.Length || _spectrum[end] < filled)
            {
                wide += end - start >= WideRun ? TensorPrimitives.Sum<double>(_spectrum.AsSpan(start..end)) : 0;
                start = end + 1;
            }
        }

        return wide > WideShare * TensorPrimitives.Sum<double>(_spectrum);
    }
}
