using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>What the true secondary path may differ from its model by: the Δ of a <see cref="LoopMargin"/>.</summary>
/// <param name="Share">Anything up to this share of the model's gain at each frequency; 0 for nothing.</param>
/// <param name="Errors">And each of these.</param>
internal sealed record PathDoubt(double Share, Responses[] Errors)
{
    /// <summary>An error of −20 dB, which a careful measurement of a room that stays as it is does not pass.</summary>
    private const double DefaultShare = 0.1;

    /// <summary>
    /// An error does not vanish at a notch of Ĝ, so its gain counts as at least its mean over this band.
    /// </summary>
    private const double BandHertz = 30;

    /// <summary>The reach of a smoothing over that band.</summary>
    public static double BandBins(RealFft fft, double sampleRate) => BandHertz / 2 * fft.Size / sampleRate;

    /// <summary>The share, once divergences have widened it by some factor. One of 0 then grows too.</summary>
    public double Widened(double factor) => Math.Max(Share * factor, DefaultShare * (factor - 1));

    /// <summary>Other states of the rig take the place of the default share.</summary>
    public static PathDoubt Of(double? uncertainty, Responses model, IEnumerable<Responses> states)
    {
        Responses[] errors = [.. states.Select(state => state.Less(model))];
        return new(uncertainty ?? (errors.Length > 0 ? 0 : DefaultShare), errors);
    }
}
