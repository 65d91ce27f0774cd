using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Common;

/// <summary>A filter, or a change of one, with its spectra.</summary>
/// <param name="model">The rig.</param>
/// <param name="countsRadiation">Whether A·V is wanted. It stays 0 if not.</param>
internal sealed class Candidate(SpectralModel model, bool countsRadiation = true)
{
    public Responses Taps { get; } = new(model.Loudspeakers, model.References, model.Taps);

    /// <summary>V, the transform of the taps.</summary>
    public Spectra Drive { get; } = model.Take(model.Loudspeakers, model.References);

    /// <summary>G·V.</summary>
    public Spectra AntiNoise { get; } = model.Take(model.Microphones, model.References);

    /// <summary>A·V.</summary>
    public Spectra Radiated { get; } = model.Take(model.Loudspeakers, model.References);

    public void Clear()
    {
        Array.Clear(Taps.Values);
        Drive.Clear();
        AntiNoise.Clear();
        Radiated.Clear();
    }

    /// <summary>Works out the spectra from the taps.</summary>
    public IEnumerable<Stage> Derive()
    {
        // A is real, so a product with it costs half.
        double products = Taps.Count * ((model.Loudspeakers / 2) + model.Microphones);
        yield return model.Share(Taps.Count, model.Fft.Cost, entry => model.Fft.Forward(Taps[entry], Drive, entry));
        yield return model.ShareTiles(products, tile =>
        {
            AntiNoise.Tile(tile).SetProduct(model.Path.Tile(tile), Drive.Tile(tile));
            if (countsRadiation)
            {
                model.Radiation.Apply(tile, Drive.Tile(tile), Radiated.Tile(tile));
            }
        });
    }
}
