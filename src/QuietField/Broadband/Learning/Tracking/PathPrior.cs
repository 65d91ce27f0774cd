using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// How firmly a <see cref="PathTracker"/> holds on to the model that it has: the noisier a frame, the more.
/// </summary>
internal sealed class PathPrior(SpectralModel model, StreamFrame frame, FitMemory memory)
{
    /// <summary>
    /// The prior is weak: G may be wrong by this many times its power. It only bounds what nothing excites.
    /// </summary>
    private const double Doubt = 10;

    // Where the references have under this share of their mean power, −25 dB, the drives show too little of G to keep
    // it from drifting. The prior is so many times stronger there, or less so with a probe, which shows a little.
    private const double OutOfBand = 0.003;
    private const double OutOfBandFirmness = 100;
    private const double ProbedFirmness = 8;

    private readonly Spectra _levels = model.TakeTile(1, 1);
    private readonly Spectra _identity = Spectra.IdentityTile(model.Arena, model.References);
    private double _scale;

    /// <summary>Takes a frame's mean squares of the misfit and of the drives, once the memory has weighed it.</summary>
    public void Weigh(double misfit, double drives)
    {
        // A model that is far too weak, or none, must not hold the fit back: the error over the drives shows the scale
        // too. A corrected one may not loosen the prior by growing.
        double shown = drives > 0 ? misfit / (model.Microphones * drives) : 0;
        double given = model.Secondary.GivenMeanGain;
        double modelled =
            TensorPrimitives.SumOfSquares<double>(model.Secondary.Taps.Values) / model.Secondary.Taps.Count;
        double gain = Math.Max(given > 0 ? Math.Min(given, modelled) : modelled, shown);
        _scale =
            gain > 0
                ? Math.Max(1 - memory.Kept, 1 / memory.Frames)
                    * frame.ErrorDensityScale
                    / (model.Microphones * Doubt * gain)
                : 0;
    }

    /// <summary>Adds the frame's part to one tile of the drives' spectrum.</summary>
    /// <param name="tile">Which tile.</param>
    /// <param name="misfits">The misfit's power at each bin, which is overwritten.</param>
    /// <param name="drives">That tile of S_yy.</param>
    /// <param name="trustsProbe">Whether a probe may move the model outside the noise's band.</param>
    [MethodImpl(Compile.Kernel)]
    public void Add(int tile, Spectra misfits, Spectra drives, bool trustsProbe)
    {
        double firmness = trustsProbe ? ProbedFirmness : OutOfBandFirmness;
        _levels.SetProduct(model.Reference.Tile(tile).Flattened, _identity.Stacked);
        for (int first = 0; first < Spectra.TileBins; first += SpectralKernels.Width)
        {
            Span<double> weights = misfits.RealParts(first);
            Span<double> levels = _levels.RealParts(first);
            for (int lane = 0; lane < weights.Length; lane++)
            {
                double inBand = levels[lane] / OutOfBand;
                weights[lane] *= 1 + (firmness / (1 + (inBand * inBand)));
            }
        }

        drives.AddToDiagonal(misfits, _scale);
    }
}
