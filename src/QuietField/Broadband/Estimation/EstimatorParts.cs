using QuietField.Broadband.Common;
using QuietField.Broadband.References;

namespace QuietField.Broadband.Estimation;

/// <summary>What the parts of the <see cref="PathEstimator"/> share.</summary>
/// <param name="Model">Holds P̂ and Ĝ.</param>
/// <param name="Filter">The solver's filter, which they only read.</param>
/// <param name="Frame">The latest frame of the references.</param>
/// <param name="Streams">Hold the drives as they were played, and the errors.</param>
/// <param name="Timing">The controller's lengths.</param>
/// <param name="Axis">That of the model's transform.</param>
/// <param name="Without">The mechanisms that are switched off.</param>
internal sealed record EstimatorParts(
    SpectralModel Model,
    Candidate Filter,
    StreamFrame Frame,
    Streams Streams,
    Timing Timing,
    FrequencyAxis Axis,
    Mechanisms Without
)
{
    /// <summary>A room's response changes little in level over this many hertz, and nor does its variance.</summary>
    private const double BandHertz = 30;

    /// <summary>With fewer bins than this, a band's level is mostly chance.</summary>
    private const double FewestBandBins = 6;

    public double HopSeconds => Timing.Hop / Timing.SampleRate;

    /// <summary>The reach of a smoothing over a band.</summary>
    public double BandBins => Math.Max(FewestBandBins, BandHertz * Timing.Frame / Timing.SampleRate);

    /// <summary>The bins that the errors' window cannot tell apart: its equivalent noise bandwidth.</summary>
    public double ResolutionBins => Timing.Frame / Frame.ErrorDensityScale;

    /// <summary>
    /// Turns an error's product with its prediction from windowed inputs into a density for each microphone.
    /// </summary>
    public double CoherenceScale => 1 / (Model.Microphones * Math.Pow(Frame.Taper(Timing.ResponseLength / 8), 2));

    public bool Has(Mechanisms mechanism) => (Without & mechanism) == 0;

    /// <summary>Work of about so many complex products at each bin, in one step.</summary>
    public Stage AtOnce(double products, Action step) => new(1, 8 * products * Axis.Bins, _ => step());
}
