using QuietField.Broadband.Common;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// Keeps the filter near one whose effect has been heard, while Ĝ is in doubt. With a variance σ for each of G's paths,
/// a filter W is expected to leave M·σ·‖(W − B)·x‖² more than the model says, for the filter B that has been playing.
/// That term is an adaptive regularisation, and is left in the <see cref="SpectralModel"/> for the solver.
/// </summary>
internal sealed class TrustRegion(EstimatorParts parts, KalmanFilter kalman, double[] secondaryGain)
{
    /// <summary>
    /// This share of that term counts, as one σ overstates the doubt in the directions that were tried.
    /// </summary>
    private const double Share = 0.2;

    /// <summary>A filter that has played this long has been heard, so B follows it with this time.</summary>
    private const double AnchorSeconds = 6;

    private readonly SpectralModel _model = parts.Model;

    public Bands Bands { get; } = new(parts.Timing.Taps, parts.Timing.SampleRate);

    /// <summary>Turns σ over a path's gain into the weight over GᴴG's mean eigenvalue.</summary>
    private double BackOffScale => Share * Math.Min(_model.Loudspeakers, _model.Microphones) / _model.Loudspeakers;

    /// <summary>
    /// The weight in each band, as a share of the model's mean gain there. A filter that is held has 1.
    /// </summary>
    public BackOffBand[] BackOff(bool isHeld)
    {
        double Weight(int band)
        {
            double doubt =
                Bands.Sum(kalman.SecondaryVariance, band) / (Bands.Sum(secondaryGain, band) + FrequencyAxis.Tiny);
            return _model.HasTrustRegion ? BackOffScale * doubt : 0;
        }

        return
        [
            .. Enumerable
                .Range(0, Bands.Count)
                .Select(band => new BackOffBand(Bands.Edges[band], Bands.Edges[band + 1], isHeld ? 1 : Weight(band))),
        ];
    }

    /// <summary>The σ at each frequency that some weights of <see cref="BackOff"/> amount to.</summary>
    public double[] VarianceFor(double[] backOff) =>
        [
            .. secondaryGain.Select(
                (gain, k) => gain * backOff.ElementAtOrDefault(Bands.Of((k + 0.5) / _model.Fft.Size)) / BackOffScale
            ),
        ];

    /// <summary>Brings the weight into line with σ.</summary>
    public void Weigh()
    {
        _model.HasTrustRegion = kalman.DoubtsSecondary && parts.Has(Mechanisms.TrustRegion);
        _model.TrustWeight.Set(
            parts.Axis.AtBins(kalman.SecondaryVariance),
            _model.HasTrustRegion ? Share * _model.Microphones : 0
        );
    }

    /// <summary>Moves B towards the solver's filter, for one hop.</summary>
    public void Follow()
    {
        double heard = kalman.DoubtsSecondary ? Math.Min(1, parts.HopSeconds / AnchorSeconds) : 1;
        _model.Anchor.SetSum(1 - heard, _model.Anchor, heard, parts.Filter.Drive);
    }
}
