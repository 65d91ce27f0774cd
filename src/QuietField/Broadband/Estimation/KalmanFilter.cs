using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// A frequency-domain Kalman filter for the primary and the secondary path together (Enzner and Vary, Signal Processing
/// 86, 2006). Each bin of each frame counts by the inverse of what the model cannot explain there, so talk is hardly
/// learnt from.
/// </summary>
/// <remarks>
/// The drives are nearly a filtered copy of the references, so the microphones show H = P + G·B well, for the filter B
/// that has been playing, and G only through the move U = Y − B·X. The covariance is kept in just that form: Σ of
/// R × R for H, and one variance σ for every entry of G. All microphones share it. With Φ the innovation's density,
/// <code>
///   T = XᴴΣX + σ‖U‖² + Φ,   ΔH = ε·(ΣX)ᴴ/T,   ΔG = ε·σUᴴ/T,   ΔP = ΔH − ΔG·B,
/// </code>
/// and each step is cut to causal taps. A model that was never contradicted has σ = 0, and costs nothing.
/// </remarks>
internal sealed partial class KalmanFilter
{
    /// <summary>Other sound is taken to last at least this long, as a syllable or a room's echo does.</summary>
    private const double OtherSoundSeconds = 0.08;

    /// <summary>
    /// The share of P's prior that is the same for any room. G's is far larger, as its model may have been cut.
    /// </summary>
    private const double GenericPrimary = 0.003;
    private const double GenericSecondary = 0.3;

    /// <summary>A reference with under this share of the references' power is given no wider a prior.</summary>
    private const double FaintestReference = 1e-4;

    /// <summary>
    /// A step of G is dear, and is left out unless the moves account for this share of the innovation.
    /// </summary>
    private const double WorthwhileShare = 0.02;

    /// <summary>
    /// A probe spreads a step of G over all loudspeakers, so each tap may take this much for each of them.
    /// </summary>
    private const double GainPerProbedLoudspeaker = 0.5;

    /// <summary>The inputs' window leaks over this share of the errors' resolution.</summary>
    private const double NearLeakage = 0.3;

    /// <summary>Cutting a step to its taps leaks further: this share of the power within so many bands.</summary>
    private const double FarLeakage = 0.03;
    private const double FarLeakageBands = 3;

    /// <summary>
    /// Between tones a step does far less than the theory of single bins says, so Σ falls at only this share of its
    /// rate. The noise that this leaves in P̂ is averaged away before a filter is made from it.
    /// </summary>
    private const double SettlingRate = 0.2;

    /// <summary>
    /// Before the first filter, and while G is in doubt, nothing is averaged and the rate is nearly all.
    /// </summary>
    private const double UnaveragedRate = 0.8;

    /// <summary>
    /// Below this share of their mean power the references hold mostly their sensors' noise, which is learnt from
    /// slowly, as it would only make P̂ rough at the edges of the band.
    /// </summary>
    private const double Faint = 0.003;

    private readonly EstimatorParts _parts;
    private readonly SpectralModel _model;
    private readonly FrequencyAxis _axis;
    private readonly Innovation _innovation;
    private readonly TapGains _primaryGains;
    private readonly TapGains _secondaryGains;

    /// <summary>Σ.</summary>
    private readonly Spectra _covariance;

    /// <summary>ΣX, and then the same over T.</summary>
    private readonly Spectra _direction;
    private readonly Spectra _gain;
    private readonly Spectra _primaryStep;
    private readonly Spectra _weightedInnovation;
    private readonly Spectra _widening;
    private readonly TileScratch _signedAnchor;
    private readonly double[] _recent;
    private readonly double[] _primaryPart;
    private readonly double[] _envelope;
    private readonly double[] _work;
    private readonly double[] _referenceScales;

    public KalmanFilter(EstimatorParts parts, Innovation innovation, bool hasProbe)
    {
        SpectralModel model = parts.Model;
        Timing timing = parts.Timing;
        int r = model.References;
        _parts = parts;
        _model = model;
        _axis = parts.Axis;
        _innovation = innovation;
        PrimaryTaps = new(model.Microphones, r, timing.ResponseLength);
        _primaryGains = new(parts, timing.ResponseLength, GenericPrimary, largest: 1);
        double largest = hasProbe ? Math.Max(1, GainPerProbedLoudspeaker * model.Loudspeakers) : 1;
        _secondaryGains = new(parts, timing.PathTaps, GenericSecondary, largest);
        _covariance = model.Take(r, r);
        _direction = model.Take(r, 1);
        _gain = model.Take(r, 1);
        _primaryStep = model.Take(model.Microphones, r);
        _weightedInnovation = model.Take(model.Microphones, 1);
        _widening = model.Take(r, r);
        _signedAnchor = model.TakeScratch(model.Loudspeakers, r);
        Move = new(parts, innovation);
        _referenceScales = new double[r];
        _envelope = _axis.Take();
        _recent = _axis.Take();
        _primaryPart = _axis.Take();
        _work = _axis.Take();
        Disturbance = _axis.Take();
        Expected = _axis.Take();
        SecondaryVariance = _axis.Take();
    }

    /// <summary>p̂, which is as long as the filter and the path together, so that it can stand in for ĝ∗w.</summary>
    public Responses PrimaryTaps { get; }

    /// <summary>U and B.</summary>
    public DriveMove Move { get; }

    /// <summary>Φ.</summary>
    public double[] Disturbance { get; }

    /// <summary>XᴴΣX + σ‖U‖²: the innovation's density that the model's variance accounts for.</summary>
    public double[] Expected { get; }

    /// <summary>σ.</summary>
    public double[] SecondaryVariance { get; }

    /// <summary>The mean of XᴴΣX over that of the noise's density.</summary>
    public double PrimaryUncertainty { get; private set; }

    /// <summary>Whether σ is above 0 anywhere.</summary>
    public bool DoubtsSecondary { get; private set; }

    /// <summary>Whether the latest frame has moved the taps of ĝ.</summary>
    public bool MovesSecondary { get; private set; }

    /// <summary>
    /// A copy of P̂ that someone keeps to compare it with, or null. What a step of Ĝ takes from P̂ is taken from that
    /// too, so that the two differ by the change of H, which is what the microphones have shown.
    /// </summary>
    public Spectra? EarlierPrimary { get; set; }

    /// <summary>Works out U and Φ for the frame.</summary>
    public IEnumerable<Stage> Measuring() =>
        [.. Move.Stages().When(() => DoubtsSecondary), _parts.AtOnce(2, MeasureDisturbance), Expecting()];

    /// <summary>Works out what the covariance makes of the frame.</summary>
    public Stage Expecting() => _parts.AtOnce(_model.References * (_model.References + 1), Expect);

    /// <summary>Moves p̂, the taps of ĝ and the covariance.</summary>
    /// <param name="mayMoveSecondary">Gives whether ĝ may change.</param>
    /// <param name="isSettling">Gives whether a filter is being made from P̂.</param>
    /// <param name="primaryUncertainty">Gives P's error as a share of its energy.</param>
    /// <param name="secondaryUncertainty">Gives the same for G.</param>
    public IEnumerable<Stage> Updating(
        Func<bool> mayMoveSecondary,
        Func<bool> isSettling,
        Func<double> primaryUncertainty,
        Func<double> secondaryUncertainty
    )
    {
        int m = _model.Microphones;
        int l = _model.Loudspeakers;
        int r = _model.References;
        RealFft fft = _model.Fft;
        Responses secondary = _model.Secondary.Taps;
        IEnumerable<Stage> movingSecondary =
        [
            new(1, secondary.Values.Length, _ => _secondaryGains.Shape(secondary, secondaryUncertainty())),
            _parts.AtOnce(m + 2, WeighForSecondary),
            _model.ShareTiles(m * l * r, tile => AddAnchoredSecondary(tile, 1)),
            _model.Share(m * l, 2 * fft.Cost, MoveSecondary),
            .. _model.Secondary.Transform(),
            _model.ShareTiles(m * l * r, tile => AddAnchoredSecondary(tile, -1)),
            _model.Share(m * r, fft.Cost, entry =>
                fft.Inverse(_model.Primary, entry)[..PrimaryTaps.Taps].CopyTo(PrimaryTaps[entry])
            ),
        ];
        return
        [
            new(1, 4 * PrimaryTaps.Values.Length, _ => _primaryGains.Shape(PrimaryTaps, primaryUncertainty())),
            Stage.Once(() => MovesSecondary = DoubtsSecondary && mayMoveSecondary() && IsMoveInformative()),
            _parts.AtOnce((m + 2) * r, FindPrimaryStep),
            .. movingSecondary.When(() => MovesSecondary),
            _parts.AtOnce(m * r, () => _model.PrimaryLag.Add(_model.Primary)),
            _model.Share(m * r, 2 * fft.Cost, MovePrimary),
            _parts.AtOnce(m * r, () => _model.PrimaryLag.Add(_model.Primary, -1)),
            _parts.AtOnce((l + r + 1) * r, () =>
                ShrinkCovariance(isSettling() && !DoubtsSecondary ? SettlingRate : UnaveragedRate)
            ),
        ];
    }

    /// <summary>Adds to Σ what would raise XᴴΣX by some variance times the references' density.</summary>
    [MethodImpl(Compile.Kernel)]
    public void WidenPrimary(ReadOnlySpan<double> variance)
    {
        // Each reference gets an equal part, whatever its units.
        double[] powers = _parts.Frame.ReferencePowers;
        double power = _parts.Frame.ReferencePower;
        for (int r = 0; r < powers.Length; r++)
        {
            _referenceScales[r] = power / (powers.Length * (powers[r] + (FaintestReference * power)));
        }

        _widening.Clear();
        _widening.AddToDiagonal(_axis.AtBins(variance), 1);
        _widening.ScaleRows(_referenceScales);
        _covariance.Add(_widening);
    }

    /// <summary>Raises σ to at least some values.</summary>
    public void WidenSecondary(ReadOnlySpan<double> variance)
    {
        if (!DoubtsSecondary)
        {
            Move.Begin();
        }

        TensorPrimitives.Max(SecondaryVariance, variance, SecondaryVariance);
        DoubtsSecondary = true;
    }

    /// <summary>Takes P itself as what is known, and not P + G·B.</summary>
    public void ForgetFilter() => Move.Anchor.Clear();

    /// <summary>Takes ĝ as exact from now on.</summary>
    public void TrustSecondary()
    {
        Array.Clear(SecondaryVariance);
        Array.Clear(Move.Density);
        DoubtsSecondary = false;
    }

    public void Clear()
    {
        TrustSecondary();
        _covariance.Clear();
        _model.Primary.Clear();
        _model.PrimaryLag.Clear();
        Array.Clear(PrimaryTaps.Values);
        Array.Clear(_recent);
        PrimaryUncertainty = 1;
        MovesSecondary = false;
    }

    /// <summary>Brings P̂ into line with its taps.</summary>
    private void TransformPrimary()
    {
        for (int entry = 0; entry < PrimaryTaps.Count; entry++)
        {
            _model.Fft.Forward(PrimaryTaps[entry], _model.Primary, entry);
        }
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestore("primary", PrimaryTaps.Values);
        state.SaveOrRestoreLags("primary_lag", _model.Fft, _model.PrimaryLag);
        state.SaveOrRestoreLags("covariance", _model.Fft, _covariance);
        state.SaveOrRestore("recent_innovation", _recent);
        state.SaveOrRestore("secondary_variance", SecondaryVariance);
        PrimaryUncertainty = state.SaveOrRestore("primary_uncertainty", PrimaryUncertainty);
        DoubtsSecondary = state.SaveOrRestore("doubts_secondary", DoubtsSecondary);
        if (DoubtsSecondary)
        {
            state.SaveOrRestoreLags("heard_filter", _model.Fft, Move.Anchor);
        }

        if (state.IsRestoring)
        {
            TransformPrimary();
        }
    }

    [MethodImpl(Compile.Kernel)]
    private void MeasureDisturbance()
    {
        double taken = 1 - Math.Exp(-_parts.HopSeconds / OtherSoundSeconds);
        TensorPrimitives.Lerp<double>(_recent, _innovation.Density, taken, _recent);
        TensorPrimitives.Max<double>(_recent, _innovation.Density, Disturbance);
        FrequencyAxis.Smooth(Disturbance, _parts.ResolutionBins, Disturbance);
    }

    [MethodImpl(Compile.Kernel)]
    private void Expect()
    {
        Spectra references = _parts.Frame.WindowedReferences;
        _direction.SetProduct(_covariance, references);
        _axis.Dot(references, _direction, 1, _primaryPart);
        TensorPrimitives.MultiplyAdd<double>(SecondaryVariance, Move.Density, _primaryPart, Expected);

        // The model's error is part of the innovation, and on a tone that falls far sooner than the variance does.
        double error = Math.Min(FrequencyAxis.Mean(_primaryPart), _innovation.Power);
        PrimaryUncertainty = error / (error + _innovation.NoisePower + FrequencyAxis.Tiny);

        // A bin that is weaker than its neighbours holds mostly their leakage, which says nothing of the path there.
        double[] density = _innovation.ReferenceDensity;
        FrequencyAxis.Smooth(density, NearLeakage * _parts.ResolutionBins, _work);
        double floor = Faint * _parts.Frame.ReferencePower;
        FrequencyAxis.Smooth(density, FarLeakageBands * _parts.BandBins, _envelope);
        for (int k = 0; k < _work.Length; k++)
        {
            double leaked = _work[k] + (FarLeakage * _envelope[k]) + floor;
            _primaryPart[k] *= double.MaxNative(1, leaked / (density[k] + FrequencyAxis.Tiny));
        }
    }

    /// <summary>T.</summary>
    [MethodImpl(Compile.Inline)]
    private double Total(int k) =>
        _primaryPart[k] + (SecondaryVariance[k] * Move.Density[k]) + Disturbance[k] + FrequencyAxis.Tiny;

    [MethodImpl(Compile.Kernel)]
    private bool IsMoveInformative()
    {
        double share = 0;
        for (int k = 0; k < _work.Length; k++)
        {
            share += _innovation.Relevance[k] * SecondaryVariance[k] * Move.Density[k] / Total(k);
        }

        return share > WorthwhileShare * TensorPrimitives.Sum<double>(_innovation.Relevance);
    }

    /// <summary>
    /// A bin's step spills into its neighbours, so none may take a smaller share of its error than they do. Without
    /// that, the bins between dense tones drive the tones' own away.
    /// </summary>
    [MethodImpl(Compile.Kernel)]
    private void FindPrimaryStep()
    {
        for (int k = 0; k < _work.Length; k++)
        {
            _envelope[k] = _primaryPart[k] / Total(k);
        }

        FrequencyAxis.Smooth(_envelope, _parts.ResolutionBins, _envelope);
        for (int k = 0; k < _work.Length; k++)
        {
            _work[k] = double.MaxNative(1 / Total(k), _envelope[k] / (_primaryPart[k] + FrequencyAxis.Tiny));
        }

        _gain.SetScaled(_direction, _axis.AtBins(_work));
        _primaryStep.SetProduct(_innovation.Spectrum, _gain, Adjoint.Second);
    }

    /// <summary>Leaves ε·σ/T, and takes off σ what the step will remove.</summary>
    [MethodImpl(Compile.Kernel)]
    private void WeighForSecondary()
    {
        double removed = _secondaryGains.Mean / (TapGains.Overrelaxation * _model.Loudspeakers);
        for (int k = 0; k < _work.Length; k++)
        {
            _work[k] = SecondaryVariance[k] / Total(k);
            SecondaryVariance[k] *= 1 - (removed * _work[k] * Move.Density[k]);
        }

        _weightedInnovation.SetScaled(_innovation.Spectrum, _axis.AtBins(_work));
    }

    /// <summary>Adds Ĝ·B to P̂, or takes it off. Around a step of Ĝ, that leaves H alone.</summary>
    private void AddAnchoredSecondary(int tile, double sign)
    {
        Spectra anchor = _signedAnchor.Own;
        anchor.Set(Move.Anchor.Tile(tile), sign);
        _model.Primary.Tile(tile).AddProduct(_model.Path.Tile(tile), anchor);
        EarlierPrimary?.Tile(tile).AddProduct(_model.Path.Tile(tile), anchor);
    }

    private void MoveSecondary(int entry)
    {
        var (microphone, loudspeaker) = Math.DivRem(entry, _model.Loudspeakers);
        Span<double> taps = _model.Secondary.Taps[entry];
        Span<double> step = _model.Correlate(_weightedInnovation, microphone, Move.Spectrum, loudspeaker);
        TensorPrimitives.MultiplyAdd(step[..taps.Length], _secondaryGains.Values, taps, taps);
    }

    private void MovePrimary(int entry)
    {
        Span<double> taps = PrimaryTaps[entry];
        TensorPrimitives.MultiplyAdd(
            _model.Fft.Inverse(_primaryStep, entry)[..taps.Length],
            _primaryGains.Values,
            taps,
            taps
        );
        _model.Fft.Forward(taps, _model.Primary, entry);
    }

    /// <summary>Σ −= ΣX·(ΣX)ᴴ/(XᴴΣX + Φ) and B += U·(ΣX)ᴴ/(XᴴΣX + Φ), each by the share that the taps took.</summary>
    [MethodImpl(Compile.Kernel)]
    private void ShrinkCovariance(double rate)
    {
        for (int k = 0; k < _work.Length; k++)
        {
            _work[k] = _primaryGains.Mean / (_primaryPart[k] + Disturbance[k] + FrequencyAxis.Tiny);
        }

        _gain.SetScaled(_direction, _axis.AtBins(_work));
        if (DoubtsSecondary)
        {
            Move.Anchor.AddProduct(Move.Spectrum, _gain, Adjoint.Second);
        }

        _gain.Set(_gain, -rate / TapGains.Overrelaxation);
        _covariance.AddProduct(_direction, _gain, Adjoint.Second);
    }
}
