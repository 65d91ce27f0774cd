using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>A pair of matrices at each bin, one for the references and one for the drives, side by side.</summary>
internal readonly record struct Pair(Spectra X, Spectra Y)
{
    public static Pair Of(SpectralModel model) =>
        new(model.Take(model.Microphones, model.References), model.Take(model.Microphones, model.Loudspeakers));

    public Pair Tile(int tile) => new(X.Tile(tile), Y.Tile(tile));

    public double Dot(Pair other) => X.Dot(other.X) + Y.Dot(other.Y);

    public void SetSum(double p, Pair a, double q, Pair b)
    {
        X.SetSum(p, a.X, q, b.X);
        Y.SetSum(p, a.Y, q, b.Y);
    }

    public void Clear()
    {
        X.Clear();
        Y.Clear();
    }
}

/// <summary>
/// The running least-squares problem for e = p∗x + g∗y: the spectra of its inputs, and its gradient at the present
/// estimates. With the primary noise part of the fit, only sensor noise and other sound disturb it.
/// </summary>
internal sealed class JointSpectra(SpectralModel model)
{
    /// <summary>S_xx.</summary>
    public Spectra References { get; } = model.Take(model.References, model.References);

    /// <summary>S_yx.</summary>
    public Spectra Cross { get; } = model.Take(model.Loudspeakers, model.References);

    /// <summary>S_yy, with the prior's weight on its diagonal.</summary>
    public Spectra Drives { get; } = model.Take(model.Loudspeakers, model.Loudspeakers);

    /// <summary>B, the mean of the control filters that have played.</summary>
    public Spectra MeanFilter { get; } = model.Take(model.Loudspeakers, model.References);

    /// <summary>The spectra between the misfit and the two inputs.</summary>
    public Pair Gradient { get; } = Pair.Of(model);

    /// <summary>result = [δP, δG]·S: what a change of the estimates takes off the gradient.</summary>
    public void Apply(int tile, Pair change, Pair result)
    {
        result.X.SetProduct(change.X, References.Tile(tile));
        result.X.AddProduct(change.Y, Cross.Tile(tile));
        result.Y.SetProduct(change.X, Cross.Tile(tile), Adjoint.Second);
        result.Y.AddProduct(change.Y, Drives.Tile(tile));
    }

    /// <summary>Keeps a share of all that one tile holds.</summary>
    public void Fade(int tile, double kept)
    {
        References.Tile(tile).Set(References.Tile(tile), kept);
        Cross.Tile(tile).Set(Cross.Tile(tile), kept);
        Drives.Tile(tile).Set(Drives.Tile(tile), kept);
        Gradient.Tile(tile).SetSum(kept, Gradient.Tile(tile), 0, Gradient.Tile(tile));
    }

    public void Clear()
    {
        References.Clear();
        Cross.Clear();
        Drives.Clear();
        MeanFilter.Clear();
        Gradient.Clear();
    }

    public void Sync(SavedState state)
    {
        state.SyncLags("references", model.Fft, References);
        state.SyncLags("cross", model.Fft, Cross);
        state.SyncLags("drives", model.Fft, Drives);
        state.SyncLags("mean_filter", model.Fft, MeanFilter);
        state.SyncLags("primary_gradient", model.Fft, Gradient.X);
        state.SyncLags("secondary_gradient", model.Fft, Gradient.Y);
    }
}
