using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Broadband.Optimisation;
using QuietField.Signals;

namespace QuietField.Broadband.Orders;

/// <summary>
/// Keeps the orders' loop stable, as a <see cref="LoopMargin"/> does a filter's. A ridge β bounds the gain of
/// (ĜᴴĜ + β)⁻¹Ĝᴴ by 1/(2√β), so β = ‖Δ‖²/2 keeps ‖Δ·W‖ below 0.71. That leaves room for the tracker's peak of 1.3.
/// </summary>
internal sealed class OrderMargin
{
    private readonly SpectralModel _model;
    private readonly PathDoubt _doubt;
    private readonly FrequencyAxis _axis;
    private readonly double _bandBins;

    // The largest eigenvalues of ĜᴴĜ and of any state's ΔᴴΔ, in order of frequency.
    private readonly double[] _gains;
    private readonly double[] _errors;
    private readonly double[] _smooth;
    private double _largestGain;

    public OrderMargin(SpectralModel model, double sampleRate, PathDoubt doubt)
    {
        _model = model;
        _doubt = doubt;
        _axis = new(model.Arena, model.Fft);
        _bandBins = PathDoubt.BandBins(model.Fft, sampleRate);
        _gains = _axis.Take();
        _errors = _axis.Take();
        _smooth = _axis.Take();
        foreach (Responses error in doubt.Errors)
        {
            var arena = new Numerics.Arena();
            Measure(new(arena, model.Fft, error.Resized(model.Fft.Size)));
            TensorPrimitives.Max<double>(_errors, _gains, _errors);
            GC.KeepAlive(arena);
        }
    }

    /// <summary>The share of the gain of Ĝ that Δ may have.</summary>
    public double Share { get; set; }

    /// <summary>Takes the model as it is now. It must not be in the midst of a correction.</summary>
    public void FollowModel()
    {
        Measure(_model.Secondary);
        _largestGain = _model.Secondary.LargestGain;
        Share = _doubt.Widened(_model.MarginFactor);
    }

    /// <summary>β and a regularisation γ together, at a frequency in cycles per sample.</summary>
    public double Ridge(double cycles, double regularization)
    {
        int bin = Math.Min((int)(2 * _gains.Length * cycles), _gains.Length - 1);
        return (regularization * _largestGain) + (Math.Max(Share * Share * _gains[bin], _errors[bin]) / 2);
    }

    private void Measure(PathModel path)
    {
        _axis.Read(path.Gains, _gains);
        FrequencyAxis.Smooth(_gains, _bandBins, _smooth);
        TensorPrimitives.Max<double>(_gains, _smooth, _gains);
    }
}
