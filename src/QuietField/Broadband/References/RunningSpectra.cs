using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.References;

/// <summary>
/// The stage of the references: what is the noise's spectrum now? S is an exponentially weighted mean of overlapping,
/// windowed periodograms (Welch, IEEE Trans. Audio and Electroacoustics 15, 1967), and D = P̂·S + Λ. It never reads the
/// microphones, so the filter can follow the noise at once while the room is learnt slowly.
/// </summary>
internal sealed class RunningSpectra(
    SpectralModel model,
    Candidate filter,
    StreamFrame frame,
    Forgetting forgetting,
    LeakageCorrection leakage
)
{
    /// <summary>
    /// P̂ is averaged over a memory this many times shorter than S. That takes off the noise of its steps, and leaves
    /// nearly the least-squares estimate (Polyak and Juditsky, SIAM J. Control and Optimization 30, 1992).
    /// </summary>
    private const double PathsPerSpectrum = 4;

    private readonly Spectra _frameReference = model.TakeTile(model.References, model.References);
    private readonly Spectra _antiNoise = model.TakeTile(model.Microphones, 1);
    private readonly Spectra _noise = model.TakeTile(model.Microphones, 1);

    private readonly Spectra _mean = model.TakeTile(model.Microphones, model.References);

    // The frame's mean powers.
    private double _residualPower;
    private double _antiNoisePower;
    private double _noisePower;

    /// <summary>The latest frame's share of the averages; 0 if it did not count.</summary>
    public double Weight { get; private set; }

    /// <summary>(P̂ + Ĝ·W)·X: what the model says the filter leaves of the windowed frame.</summary>
    public Spectra Residual { get; } = model.Take(model.Microphones, 1);

    /// <summary>
    /// What it says the filter puts at the microphones in that frame, for each unit of reference power.
    /// </summary>
    public double AntiNoise { get; private set; }

    /// <summary>What it says the noise is, likewise.</summary>
    public double Noise { get; private set; }

    /// <summary>What it says is left, likewise.</summary>
    public double Left { get; private set; }

    /// <summary>Takes in the frame, once the estimator has.</summary>
    public IEnumerable<Stage> Stages()
    {
        int r = model.References;
        return
        [
            Stage.Once(() => _residualPower = _antiNoisePower = _noisePower = 0),
            model.EachTile(model.Microphones * ((2 * r) + 3), Predict),
            Stage.Once(Weigh),
            .. leakage.Stages(() => Weight, () => forgetting.Level, () => forgetting.RecentResidual),
            model.EachTile(r * r * (model.Microphones + 2), Accumulate).When(() => Weight > 0),
        ];
    }

    public void Clear()
    {
        model.Reference.Clear();
        model.Cross.Clear();
        leakage.Clear();
        Weight = 0;
        AntiNoise = 0;
        Noise = 0;
        Left = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        state.SaveOrRestoreLags("reference", model.Fft, model.Reference);
        state.SaveOrRestoreLags("cross", model.Fft, model.Cross);
        leakage.SaveOrRestore(state.Part("leakage"));
        Weight = state.SaveOrRestore("weight", Weight);
        AntiNoise = state.SaveOrRestore("anti_noise", AntiNoise);
        Noise = state.SaveOrRestore("noise", Noise);
        Left = state.SaveOrRestore("left", Left);
    }

    private void Predict(int tile)
    {
        Spectra references = frame.WindowedReferences.Tile(tile);
        Spectra residual = Residual.Tile(tile);
        _antiNoise.SetProduct(filter.AntiNoise.Tile(tile), references);
        _noise.SetProduct(model.Primary.Tile(tile), references);
        residual.SetSum(1, _noise, 1, _antiNoise);
        _residualPower += residual.Dot(residual) / model.Fft.Bins;
        _antiNoisePower += _antiNoise.Dot(_antiNoise) / model.Fft.Bins;
        _noisePower += _noise.Dot(_noise) / model.Fft.Bins;
    }

    private void Weigh()
    {
        Weight = forgetting.Weigh(frame.ReferencePowers, _residualPower);
        AntiNoise = _antiNoisePower / frame.ReferencePower;
        Noise = _noisePower / frame.ReferencePower;
        Left = _residualPower / frame.ReferencePower;
    }

    /// <summary>
    /// Frames count by their shape, not their level, so a jump neither swamps nor starves the averages.
    /// </summary>
    private void Accumulate(int tile)
    {
        Spectra reference = model.Reference.Tile(tile);
        Spectra windowed = frame.WindowedReferences.Tile(tile);
        _frameReference.SetProduct(windowed, windowed, Adjoint.Second);
        reference.SetSum(1 - Weight, reference, Weight / forgetting.Level, _frameReference);
        Spectra lag = model.PrimaryLag.Tile(tile);
        lag.Set(lag, Math.Max(0, 1 - (PathsPerSpectrum * Weight)));
        _mean.SetSum(1, model.Primary.Tile(tile), 1, lag);
        model.Cross.Tile(tile).SetProduct(_mean, reference);
        leakage.AddTo(tile, model.Cross.Tile(tile));
    }
}
