using QuietField.Broadband.Estimation;
using QuietField.Broadband.Optimisation;
using QuietField.Broadband.References;

namespace QuietField.Broadband.Engine;

/// <summary>
/// How much a <see cref="Learner"/> has left to learn, from what its stages know. Its two paces go by this. Powers are
/// for each unit of reference power.
/// </summary>
/// <param name="forgetting">Knows the residual, and for how long the noise has been the same.</param>
/// <param name="spectra">Know the noise.</param>
/// <param name="paths">Null under an internal model, whose loop is never taken as converged.</param>
/// <param name="shadow">Null if it is switched off.</param>
internal sealed class Convergence(
    Forgetting forgetting,
    RunningSpectra spectra,
    PathEstimator? paths,
    ShadowFilter? shadow
)
{
    /// <summary>
    /// P̂ leaves this many times the excess of S for each unit of what it cannot explain: it has twice the taps, and
    /// its steps are not those of least squares.
    /// </summary>
    private const double PathExcess = 4;

    /// <summary>Whether the noise keeps its frequencies, and a quicker filter has long gained nothing.</summary>
    public bool IsStationary => paths is { IsNoiseSteady: true } && (shadow?.HasLongFailed ?? true);

    /// <summary>The settled residual, with what no filter can take off; 0 just after a change.</summary>
    public double Residual => forgetting.SteadyResidual > 0 ? forgetting.SteadyResidual + Unexplained : 0;

    /// <summary>
    /// The share of that which more frames could take off, by bringing S and P̂ nearer; infinite while anything is
    /// going on that needs every frame. Dense tones come clean slowly, with no error that can be proven, so P̂ must
    /// also be surer than what is left.
    /// </summary>
    public double Excess =>
        IsStationary && paths!.IsUneventful && paths.ExpectedError < Residual
            ? (ExcessOfAverages + paths.ProvenError) / Residual
            : double.PositiveInfinity;

    private double ExcessOfAverages => forgetting.Excess * (forgetting.SteadyResidual + (PathExcess * Unexplained));

    /// <summary>What no filter can take off. While the noise moves, P̂'s misfit is its own lag instead.</summary>
    private double Unexplained => IsStationary ? paths!.UnexplainedShare * spectra.Noise : 0;
}
