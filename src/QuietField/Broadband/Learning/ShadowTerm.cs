using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// One <see cref="ITerm"/> over the latest samples, for the <see cref="Pursuit"/>. With v a window and e the errors at
/// the term's places, it is ⟨v·e, Ω∗(v·e)⟩: the weights are applied to the spectrum of the windowed errors.
/// </summary>
internal sealed class ShadowTerm(SpectralModel model, ITerm term, double[] window)
{
    private readonly Spectra _spectra = model.Take(term.Places.Count, 1);
    private readonly double[] _flat = [.. window.Select(_ => 1.0)];

    public Places Places => term.Places;

    /// <summary>Whether it takes part in the present fit.</summary>
    public bool IsActive { get; private set; }

    /// <summary>The noise at its places.</summary>
    public Sound Noise { get; } = new(term.Places.Count, window.Length);

    /// <summary>About the operations of a transform at each place.</summary>
    public double TransformCost => Places.Count * model.Fft.Cost;

    public void Begin() => IsActive = term.IsActive;

    /// <summary>Works out <see cref="Noise"/>, with some trust in that at the microphones.</summary>
    public IEnumerable<Stage> Estimating(RecentNoise recent, Func<double> trust) =>
        [
            model.EachTile(Places.Count * (model.Microphones + model.References), tile =>
                Places.EstimateNoise(tile, recent.Noise.Tile(tile), recent.References.Tile(tile), trust(), _spectra.Tile(tile))
            ),
            .. Gathering(Noise),
        ];

    /// <summary>Works out the sound that some drives bring to its places.</summary>
    /// <param name="drives">The transform of a frame of them, with no window.</param>
    /// <param name="sound">Gets the latest samples.</param>
    /// <param name="weighs">Whether to weigh those too.</param>
    public IEnumerable<Stage> Hearing(Spectra drives, Sound sound, bool weighs = true) =>
        [
            model.EachTile(Places.Count * model.Loudspeakers, tile =>
                _spectra.Tile(tile).SetProduct(Places.Path.Tile(tile), drives.Tile(tile))
            ),
            .. Gathering(sound).Take(weighs ? 2 : 1),
        ];

    /// <summary>Adds Gᴴ times the transform of the weighted error, noise and anti-noise together, to some drives.</summary>
    public IEnumerable<Stage> Correlating(Sound antiNoise, Spectra drives) =>
        [
            new(Places.Count, model.Fft.Cost, place =>
            {
                Span<double> frame = model.Fft.Time;
                frame[..^window.Length].Clear();
                TensorPrimitives.Add(Noise.Weighted[place], antiNoise.Weighted[place], frame[^window.Length..]);
                model.Fft.Forward(_spectra, place);
            }),
            model.EachTile(Places.Count * model.Loudspeakers, tile =>
                drives.Tile(tile).AddProduct(Places.Path.Tile(tile), _spectra.Tile(tile), Adjoint.First)
            ),
        ];

    /// <summary>Weighs a sound's last samples with no window, and sets the others' weighted values to 0.</summary>
    public void WeighLast(Sound sound, int samples) => Weigh(sound, _flat.AsSpan(0, samples));

    private IEnumerable<Stage> Gathering(Sound sound) =>
        [
            new(Places.Count, model.Fft.Cost, place =>
                model.Fft.Inverse(_spectra, place)[^window.Length..].CopyTo(sound.Samples[place])
            ),
            new(1, term.IsUnweighted ? 0 : 3 * TransformCost, _ => Weigh(sound, window)),
        ];

    /// <summary>v·(Ω∗(v·s)), for a window v that ends where the samples s do.</summary>
    private void Weigh(Sound sound, ReadOnlySpan<double> taper)
    {
        Array.Clear(sound.WeightedValues);
        for (int place = 0; place < Places.Count; place++)
        {
            TensorPrimitives.Multiply(sound.Samples[place][^taper.Length..], taper, sound.Weighted[place][^taper.Length..]);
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

/// <summary>The latest samples at some places, and the same under a <see cref="ShadowTerm"/>'s window and weights.</summary>
internal sealed class Sound(int places, int length)
{
    public double[] Values { get; } = new double[places * length];

    public double[] WeightedValues { get; } = new double[places * length];

    public SampleBlock Samples => SampleBlock.Over(Values, places);

    public SampleBlock Weighted => SampleBlock.Over(WeightedValues, places);

    /// <summary>The term's inner product.</summary>
    public double Dot(Sound other) => TensorPrimitives.Dot<double>(WeightedValues, other.Values);

    /// <summary>this = own·this + factor·other.</summary>
    public void SetSum(double own, double factor, Sound other)
    {
        TensorPrimitives.Multiply<double>(Values, own, Values);
        TensorPrimitives.MultiplyAdd<double>(other.Values, factor, Values, Values);
        TensorPrimitives.Multiply<double>(WeightedValues, own, WeightedValues);
        TensorPrimitives.MultiplyAdd<double>(other.WeightedValues, factor, WeightedValues, WeightedValues);
    }

    public void Clear()
    {
        Array.Clear(Values);
        Array.Clear(WeightedValues);
    }
}
