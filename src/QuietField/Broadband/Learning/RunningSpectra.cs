using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Keeps the model's spectra S and D up to date from overlapping frames. D is not taken from d̂ directly, which the
/// window would bias, but as E′·Xᴴ − G·W·S. The gradient at the present filter is then exact.
/// </summary>
internal sealed class RunningSpectra(SpectralModel model, Candidate filter, StreamFrame frame, Forgetting forgetting)
{
    private readonly Spectra _frameReference = model.TakeTile(model.References, model.References);
    private readonly Spectra _frameCross = model.TakeTile(model.Microphones, model.References);
    private readonly Spectra _explained = model.TakeTile(model.Microphones, model.References);

    /// <summary>The latest frame's share of the averages; 0 if it did not count.</summary>
    public double Weight { get; private set; }

    /// <summary>Takes in the frame, which must be up to date.</summary>
    public IEnumerable<Stage> Stages()
    {
        double products = model.References * (model.Microphones + 1) * (model.References + 3);
        yield return Stage.Once(() => Weight = forgetting.Weigh(frame.ReferencePowers, frame.Residual));
        yield return model.EachTile(products, Accumulate).When(() => Weight > 0);
    }

    public void Clear()
    {
        model.Reference.Clear();
        model.Cross.Clear();
        Weight = 0;
    }

    public void Sync(SavedState state)
    {
        state.SyncLags("reference", model.Fft, model.Reference);
        state.SyncLags("cross", model.Fft, model.Cross);
        Weight = state.Sync("weight", Weight);
    }

    /// <summary>Frames count by their shape, not their level, so a jump neither swamps nor starves the averages.</summary>
    private void Accumulate(int tile)
    {
        Spectra reference = model.Reference.Tile(tile);
        Spectra cross = model.Cross.Tile(tile);
        Spectra windowed = frame.WindowedReferences.Tile(tile);
        double share = Weight / forgetting.Level;
        _frameReference.SetProduct(windowed, windowed, Adjoint.Second);
        _frameCross.SetProduct(frame.Errors.Tile(tile), frame.References.Tile(tile), Adjoint.Second);
        _explained.SetProduct(filter.AntiNoise.Tile(tile), _frameReference);
        _frameCross.Add(_explained, -1);
        reference.SetSum(1 - Weight, reference, share, _frameReference);
        cross.SetSum(1 - Weight, cross, share, _frameCross);
    }
}
