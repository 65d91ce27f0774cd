using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// What the <see cref="ShadowFilter"/>'s filter truly radiates, over what it seems to for references under a window.
/// That window is short, so a fit could otherwise peak on a tone and cancel more by radiating more.
/// </summary>
/// <param name="model">Gives A.</param>
/// <param name="window">The window on the latest references.</param>
internal sealed class ShadowBias(SpectralModel model, double[] window)
{
    /// <summary>Smearing cannot explain a larger factor either way.</summary>
    private const double Largest = 2;

    /// <summary>The two measures weigh the samples differently, which evens out over this many fits.</summary>
    private const double Fits = 8;

    private readonly Spectra _drives = model.Take(model.Loudspeakers, 1);
    private readonly Spectra _radiated = model.TakeTile(model.Loudspeakers, 1);
    private readonly double[] _samples = new double[window.Length];
    private double _exact;

    /// <summary>The mean of (exact − seeming) / (exact + seeming), in which each fit counts alike.</summary>
    private double _excess;

    public double Factor => Math.Clamp((1 + _excess) / (1 - _excess), 1 / Largest, Largest);

    /// <summary>Measures a filter.</summary>
    /// <param name="filter">Its spectra.</param>
    /// <param name="references">The spectra of the references, with no window.</param>
    /// <param name="seeming">Gives what it seems to radiate.</param>
    public IEnumerable<Stage> Stages(Spectra filter, Spectra references, Func<double> seeming)
    {
        int loudspeakers = model.Loudspeakers;
        yield return model.EachTile(loudspeakers * model.References, tile =>
            _drives.Tile(tile).SetProduct(filter.Tile(tile), references.Tile(tile))
        );
        yield return new(loudspeakers, 2 * model.Fft.Cost, channel =>
        {
            TensorPrimitives.Multiply(model.Fft.Inverse(_drives, channel)[^window.Length..], window, _samples);
            model.Fft.Forward(_samples, _drives, channel);
        });
        yield return Stage.Once(() => _exact = 0);
        yield return model.EachTile(loudspeakers * loudspeakers / 2, tile =>
        {
            model.Radiation.Apply(tile, _drives.Tile(tile), _radiated);
            _exact += _radiated.Dot(_drives.Tile(tile));
        });
        yield return Stage.Once(() => Average(seeming()));
    }

    public void Clear() => _excess = 0;

    public void SaveOrRestore(SavedState state) => _excess = state.SaveOrRestore("excess", _excess);

    private void Average(double seeming)
    {
        if (_exact > 0 && seeming > 0)
        {
            _excess = double.Lerp(_excess, (_exact - seeming) / (_exact + seeming), 1 / Fits);
        }
    }
}
