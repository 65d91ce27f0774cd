using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// The references' spectrum S in each of a rig's states, for a design whose places are those of all states, one state
/// after the other. The model itself has their mean, which gives the mean radiation.
/// </summary>
/// <param name="model">Gives the grid.</param>
/// <param name="spectra">Each state's S.</param>
/// <param name="rows">The number of places in all states together.</param>
internal sealed class StateReferences(SpectralModel model, Spectra[] spectra, int rows)
{
    private readonly TileScratch _product = model.TakeScratch(rows, model.References);

    /// <summary>For each state, 1 at its own places and 0 at the others.</summary>
    private readonly double[][] _masks =
    [
        .. spectra.Select(
            (_, state) =>
                Enumerable.Range(0, rows).Select(row => row * spectra.Length / rows == state ? 1.0 : 0).ToArray()
        ),
    ];

    /// <summary>correlated = a·S for one tile, where each row takes its own state's S.</summary>
    public void Correlate(int tile, Spectra antiNoise, Spectra correlated)
    {
        Spectra product = _product.Own;
        correlated.Clear();
        for (int state = 0; state < spectra.Length; state++)
        {
            product.SetProduct(antiNoise, spectra[state].Tile(tile));
            product.ScaleRows(_masks[state]);
            correlated.Add(product);
        }
    }
}
