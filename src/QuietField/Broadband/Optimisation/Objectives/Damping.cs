using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// The part of the cost that is on the drives: γ·ω·‖W·x‖², and the trust region's κ·‖(W − B)·x‖² while Ĝ is in doubt.
/// Each tile that it gives lasts until the calling thread asks for the same again.
/// </summary>
/// <param name="model">Holds κ and B.</param>
/// <param name="cost">Gives the weighting ω.</param>
/// <param name="targetPath">The paths to a remote target; null for the microphones.</param>
/// <param name="rebound">A limit on the bands at the microphones, whose multipliers weigh errors too.</param>
internal sealed class Damping(SpectralModel model, CostTerm cost, PathModel? targetPath, LevelLimit? rebound)
{
    private readonly Spectra _one = Spectra.IdentityTile(model.Arena, 1);
    private readonly TileScratch _weight = model.TakeScratch(1, 1);
    private readonly TileScratch _trust = model.TakeScratch(1, 1);
    private readonly TileScratch _trustInBands = model.TakeScratch(1, 1);
    private readonly TileScratch _pull = model.TakeScratch(model.Loudspeakers, model.References);

    private double TargetGain => cost.ErrorGain * (targetPath ?? model.Secondary).LargestGain;

    /// <inheritdoc cref="PathModel.FocusOn"/>
    public void FocusOn(Spectra references)
    {
        model.Secondary.FocusOn(references);
        targetPath?.FocusOn(references);
    }

    /// <summary>γ·ω, with γ a share of the largest gain of the target's paths.</summary>
    public Spectra Regularization(int tile, double share)
    {
        Spectra weight = _weight.Own;
        weight.Set(_one, share * TargetGain);
        cost.WeighByFrequency(tile, weight);
        return weight;
    }

    /// <summary>γ·ω + κ.</summary>
    public Spectra Weight(int tile, double share)
    {
        Spectra weight = Regularization(tile, share);
        if (model.HasTrustRegion)
        {
            weight.Add(Trust(tile));
        }

        return weight;
    }

    /// <summary>κ·B, the trust region's pull towards its anchor; null while there is none.</summary>
    public Spectra? Pull(int tile)
    {
        if (!model.HasTrustRegion)
        {
            return null;
        }

        Spectra pull = _pull.Own;
        pull.SetScaled(model.Anchor.Tile(tile), Trust(tile));
        return pull;
    }

    /// <summary>κ answers an error of the model, so it grows with every weight that errors get.</summary>
    private Spectra Trust(int tile)
    {
        Spectra trust = _trust.Own;
        trust.Set(model.TrustWeight.Tile(tile), TargetGain / model.Secondary.LargestGain);
        cost.WeighByFrequency(tile, trust);
        if (rebound is { IsActive: true })
        {
            Spectra inBands = _trustInBands.Own;
            inBands.Set(model.TrustWeight.Tile(tile));
            rebound.Weigh(tile, inBands);
            trust.Add(inBands);
        }

        return trust;
    }
}
