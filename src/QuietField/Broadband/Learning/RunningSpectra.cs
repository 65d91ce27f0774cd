using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Keeps the model's spectra S and D up to date from overlapping frames. D is not taken from d̂ directly, which the
/// window would bias, but as E′·Xᴴ − G·W·S. The gradient at the present filter is then exact.
/// </summary>
/// <remarks>
/// S comes from windowed frames, which smear each tone over its neighbours. That overstates the curvature between dense
/// tones, where the filter then creeps. In a deep null, which only steady noise allows, the exact correlation is used.
/// </remarks>
internal sealed class RunningSpectra(SpectralModel model, Candidate filter, StreamFrame frame, Forgetting forgetting)
{
    /// <summary>A residual below this share of the anti-noise, −25 dB, is a deep null.</summary>
    public const double DeepResidual = 0.003;

    /// <summary>
    /// The exact correlation is not quite positive definite, by less the more frames there are. So a share of this
    /// times the root of a frame's weight stays smeared, and never less than the rest of the second value.
    /// </summary>
    private const double SmearKept = 0.5;
    private const double MostSharpness = 0.95;

    private readonly Spectra _frameReference = model.TakeTile(model.References, model.References);
    private readonly Spectra _frameCross = model.TakeTile(model.Microphones, model.References);
    private readonly Spectra _explained = model.TakeTile(model.Microphones, model.References);

    private readonly Spectra _identity = Spectra.IdentityTile(model.Arena, model.References);
    private readonly Spectra _mirrored = model.TakeTile(model.References, model.References);
    private readonly Spectra _latest = model.Take(model.References, 1);

    /// <summary>The frame's exact correlation, at lags from 0 on.</summary>
    private readonly Spectra _exact = model.Take(model.References, model.References);
    private double _exactShare;

    /// <summary>The latest frame's share of the averages; 0 if it did not count.</summary>
    public double Weight { get; private set; }

    /// <summary>How much of S is free of the window's smear, from 0 to 1.</summary>
    public double Sharpness { get; private set; }

    /// <summary>Whether a filter with some anti-noise, for each unit of reference power, leaves a deep null.</summary>
    public bool IsDeep(double antiNoise) => forgetting.RecentResidual < DeepResidual * antiNoise;

    /// <summary>Takes in the frame, which must be up to date.</summary>
    /// <param name="sharpens">Whether the noise is so steady, and so deeply cancelled, that the smear matters.</param>
    public IEnumerable<Stage> Stages(Func<bool> sharpens)
    {
        int r = model.References;
        IEnumerable<Stage> correlating =
        [
            new(r, model.Fft.Cost, channel => frame.WindowReferenceAsError(_latest, channel)),
            model.EachTile(r * r, tile =>
                _exact.Tile(tile).SetProduct(_latest.Tile(tile), frame.References.Tile(tile), Adjoint.Second)
            ),
            new(r * r, 2 * model.Fft.Cost, KeepPositiveLags),
        ];
        return
        [
            Stage.Once(() => Weigh(sharpens())),
            .. correlating.When(() => _exactShare > 0),
            model.EachTile(r * (model.Microphones + 1) * (r + 3), Accumulate).When(() => Weight > 0),
        ];
    }

    /// <summary>
    /// Adds G·W·S to D, or takes it off. Around a change of the model, that keeps the error that was measured for the
    /// present filter.
    /// </summary>
    public Stage ShiftByAntiNoise(double sign) =>
        model.EachTile(model.Microphones * model.References * (model.References + 1), tile =>
        {
            _explained.SetProduct(filter.AntiNoise.Tile(tile), model.Reference.Tile(tile));
            model.Cross.Tile(tile).Add(_explained, sign);
        });

    public void Clear()
    {
        model.Reference.Clear();
        model.Cross.Clear();
        Weight = 0;
        Sharpness = 0;
    }

    public void Sync(SavedState state)
    {
        state.SyncLags("reference", model.Fft, model.Reference);
        state.SyncLags("cross", model.Fft, model.Cross);
        Weight = state.Sync("weight", Weight);
        Sharpness = state.Sync("sharpness", Sharpness);
    }

    private void Weigh(bool sharpens)
    {
        Weight = forgetting.Weigh(frame.ReferencePowers, frame.Residual);
        _exactShare = sharpens && Weight > 0 ? Math.Clamp(1 - (SmearKept * Math.Sqrt(Weight)), 0, MostSharpness) : 0;
        Sharpness = double.Lerp(Sharpness, _exactShare, Weight);
    }

    /// <summary>The other lags are the mirror image of these, which shares lag 0.</summary>
    private void KeepPositiveLags(int entry)
    {
        Span<double> lags = model.Fft.Inverse(_exact, entry);
        lags[0] /= 2;
        lags[model.Fft.Bins..].Clear();
        model.Fft.Forward(_exact, entry);
    }

    /// <summary>
    /// Frames count by their shape, not their level, so a jump neither swamps nor starves the averages.
    /// </summary>
    private void Accumulate(int tile)
    {
        Spectra reference = model.Reference.Tile(tile);
        Spectra cross = model.Cross.Tile(tile);
        Spectra windowed = frame.WindowedReferences.Tile(tile);
        double share = Weight / forgetting.Level;
        _frameReference.SetProduct(windowed, windowed, Adjoint.Second);
        if (_exactShare > 0)
        {
            _mirrored.SetProduct(_identity, _exact.Tile(tile), Adjoint.Second);
            _mirrored.Add(_exact.Tile(tile));
            _frameReference.SetSum(1 - _exactShare, _frameReference, _exactShare, _mirrored);
        }

        _frameCross.SetProduct(frame.Errors.Tile(tile), frame.References.Tile(tile), Adjoint.Second);
        _explained.SetProduct(filter.AntiNoise.Tile(tile), _frameReference);
        _frameCross.Add(_explained, -1);
        reference.SetSum(1 - Weight, reference, share, _frameReference);
        cross.SetSum(1 - Weight, cross, share, _frameCross);
    }
}
