using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Broadband.Estimation;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// One <see cref="ITerm"/> over the latest samples, for the <see cref="ShadowFilter"/>. With v a window and e the
/// errors at the term's places, it is ⟨v·e, Ω∗(v·e)⟩: the weights are applied to the spectrum of the windowed errors.
/// </summary>
internal sealed class ShadowTerm(SpectralModel model, ITerm term, double[] window)
{
    private readonly Spectra _spectra = model.Take(term.Places.Count, 1);
    private readonly double[] _flat = [.. window.Select(_ => 1.0)];

    public Places Places => term.Places;

    /// <summary>Whether it takes part in the present fit.</summary>
    public bool IsActive { get; private set; }

    /// <summary>The noise at its places.</summary>
    public RecentSound Noise { get; } = new(term.Places.Count, window.Length);

    /// <summary>About the operations of a transform at each place.</summary>
    public double TransformCost => Places.Count * model.Fft.Cost;

    public void Begin() => IsActive = term.IsActive;

    /// <summary>Works out <see cref="Noise"/>, with some trust in that at the microphones.</summary>
    public IEnumerable<Stage> Estimating(RecentNoise recent, Func<double> trust) =>
        [
            model.EachTile(Places.Count * (model.Microphones + model.References), tile =>
                Places.EstimateNoise(
                    tile,
                    recent.Noise.Tile(tile),
                    recent.References.Tile(tile),
                    trust(),
                    _spectra.Tile(tile)
                )
            ),
            .. Gathering(Noise),
        ];

    /// <summary>Works out the sound that some drives bring to its places.</summary>
    /// <param name="drives">The transform of a frame of them, with no window.</param>
    /// <param name="sound">Gets the latest samples.</param>
    /// <param name="weighs">Whether to weigh those too.</param>
    public IEnumerable<Stage> Hearing(Spectra drives, RecentSound sound, bool weighs = true) =>
        [
            model.EachTile(Places.Count * model.Loudspeakers, tile =>
                _spectra.Tile(tile).SetProduct(Places.Path.Tile(tile), drives.Tile(tile))
            ),
            .. Gathering(sound).Take(weighs ? 2 : 1),
        ];

    /// <summary>
    /// Adds Gᴴ times the transform of the weighted error, noise and anti-noise together, to some drives.
    /// </summary>
    public IEnumerable<Stage> Correlating(RecentSound antiNoise, Spectra drives)
    {
        yield return new(Places.Count, model.Fft.Cost, place =>
        {
            Span<double> frame = model.Fft.Time;
            frame[..^window.Length].Clear();
            TensorPrimitives.Add(Noise.Weighted[place], antiNoise.Weighted[place], frame[^window.Length..]);
            model.Fft.Forward(_spectra, place);
        });
        yield return model.EachTile(Places.Count * model.Loudspeakers, tile =>
            drives.Tile(tile).AddProduct(Places.Path.Tile(tile), _spectra.Tile(tile), Adjoint.First)
        );
    }

    /// <summary>Weighs a sound's last samples with no window, and sets the others' weighted values to 0.</summary>
    public void WeighLast(RecentSound sound, int samples) => Weigh(sound, _flat.AsSpan(0, samples));

    private IEnumerable<Stage> Gathering(RecentSound sound) =>
        [
            new(Places.Count, model.Fft.Cost, place =>
                model.Fft.Inverse(_spectra, place)[^window.Length..].CopyTo(sound.Samples[place])
            ),
            new(1, term.IsUnweighted ? 0 : 3 * TransformCost, _ => Weigh(sound, window)),
        ];

    /// <summary>v·(Ω∗(v·s)), for a window v that ends where the samples s do.</summary>
    private void Weigh(RecentSound sound, ReadOnlySpan<double> taper)
    {
        Array.Clear(sound.WeightedValues);
        for (int place = 0; place < Places.Count; place++)
        {
            TensorPrimitives.Multiply(
                sound.Samples[place][^taper.Length..],
                taper,
                sound.Weighted[place][^taper.Length..]
            );
        }

        if (!term.IsUnweighted)
        {
            WeighSpectra(sound.Weighted);
        }

        for (int place = 0; place < Places.Count; place++)
        {
            Span<double> weighted = sound.Weighted[place];
            weighted[..^taper.Length].Clear();
            TensorPrimitives.Multiply(weighted[^taper.Length..], taper, weighted[^taper.Length..]);
        }
    }

    private void WeighSpectra(SampleBlock samples)
    {
        for (int place = 0; place < Places.Count; place++)
        {
            model.Fft.Forward(samples[place], _spectra, place);
        }

        for (int tile = 0; tile < _spectra.Tiles; tile++)
        {
            term.Weigh(tile, _spectra.Tile(tile));
        }

        for (int place = 0; place < Places.Count; place++)
        {
            model.Fft.Inverse(_spectra, place)[..samples.Count].CopyTo(samples[place]);
        }
    }
}
