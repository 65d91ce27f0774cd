using System.Numerics;
using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Optimisation;

/// <summary>
/// What is minimised at the target: ω(f)·eᴴBe, with ω the weighting and B the identity or a region's.
/// </summary>
internal sealed class CostTerm : ITerm
{
    /// <summary>A-weighting stops at −40 dB, near 30 Hz, or nothing would hold back the drives below that.</summary>
    private const double LeastAWeight = 1e-4;

    /// <summary>A band below this share of the loudest, −60 dB, is weighted as if it were that loud.</summary>
    private const double RelativeFloor = 1e-6;

    /// <summary>B changes slowly with frequency, so its size is taken from this many.</summary>
    private const int GainSamples = 16;

    private readonly Weighting _weighting;
    private readonly RadiationSpectra? _errorWeight;
    private readonly Spectra _aWeights;
    private readonly TileScratch _weighted;
    private readonly TileScratch _weightedPaths;
    private readonly TileScratch _weightedErrors;

    /// <summary>ω for each band; for the A-weighting, at its middle.</summary>
    private readonly double[] _bandWeights;

    /// <summary>Sets up the cost at places that are split by band.</summary>
    public CostTerm(
        SpectralModel model,
        Places places,
        Weighting weighting,
        double sampleRate,
        Func<double, Complex[,]>? errorWeight
    )
    {
        Places = places;
        _weighting = weighting;
        int weightedRows = errorWeight is null ? 1 : places.Count;
        _weighted = model.TakeScratch(weightedRows, model.References);
        _weightedPaths = model.TakeScratch(weightedRows, model.Loudspeakers);
        _weightedErrors = model.TakeScratch(weightedRows, 1);
        _aWeights = model.Take(1, 1);
        _bandWeights = BandWeights(weighting, new double[places.Split.Count]);
        for (int bin = 0; bin < model.Fft.Bins; bin++)
        {
            _aWeights[bin, 0, 0] = Weight(weighting, Math.Abs(model.Fft.Frequency(bin)) * sampleRate);
        }

        if (errorWeight is not null)
        {
            _errorWeight = new(model.Fft, errorWeight, sampleRate, places.Count, nameof(StreamingRig.ErrorWeight));
            ErrorGain = Enumerable
                .Range(1, GainSamples)
                .Max(i => Dense.Eigen(Dense.From(errorWeight(sampleRate / 2 * Math.Pow(0.5, i / 2.0)))).Values[0]);
        }
    }

    public Places Places { get; }

    public bool IsActive => true;

    public bool IsUnweighted => _weighting == Weighting.Flat && _errorWeight is null;

    /// <summary>Whether it is the microphones' power.</summary>
    public bool IsPlain => IsUnweighted && !Places.IsRemote;

    /// <summary>About the largest eigenvalue of B.</summary>
    public double ErrorGain { get; } = 1;

    /// <summary>About the cost of silence.</summary>
    public double Scale => ErrorGain * System.Numerics.Tensors.TensorPrimitives.Dot<double>(_bandWeights, Places.Noise);

    /// <summary>Brings a relative weighting into line with the noise. The loudest band keeps a weight of 1.</summary>
    public void FollowNoise() => Follow(_weighting, Places.Noise, _bandWeights);

    /// <summary>ω for each band of some noise; for the A-weighting, at its middle.</summary>
    public static double[] BandWeights(Weighting weighting, double[] noise)
    {
        double[] weights = [.. noise.Select((_, band) => Weight(weighting, ThirdOctaves.Middle(band)))];
        Follow(weighting, noise, weights);
        return weights;
    }

    public void Weigh(int tile, Spectra errors)
    {
        if (_errorWeight is null)
        {
            WeighByFrequency(tile, errors);
            return;
        }

        Spectra weighted =
            errors.Columns == 1 ? _weightedErrors.Own
            : errors.Columns == _weighted.Own.Columns ? _weighted.Own
            : _weightedPaths.Own;
        Weigh(tile, errors, weighted);
        errors.Set(weighted);
    }

    /// <summary>Adds a tile's part of it under every mix of some candidates, which the places have heard.</summary>
    public void Measure(int tile, ReadOnlySpan<Candidate> candidates, Span<double> sums)
    {
        Spectra weighted = Places.Scratch;
        weighted.Set(Places.Cross.Tile(tile));
        Weigh(tile, weighted);
        for (int i = 0; i < candidates.Length; i++)
        {
            sums[MixForm.Slope(i)] += Places.Heard(tile, candidates[i], i).Dot(weighted);
        }

        for (int i = 0; i < candidates.Length; i++)
        {
            Places.Correlate(tile, Places.Heard(tile, candidates[i], i));
            Weigh(tile, weighted);
            for (int j = 0; j <= i; j++)
            {
                sums[MixForm.Curvature(i, j)] += Places.Heard(tile, candidates[j], j).Dot(weighted);
            }
        }
    }

    /// <summary>weighted = Ω·errors, for one tile with any number of columns.</summary>
    public void Weigh(int tile, Spectra errors, Spectra weighted)
    {
        if (_errorWeight is null)
        {
            weighted.Set(errors);
        }
        else
        {
            _errorWeight.Apply(tile, errors, weighted);
        }

        WeighByFrequency(tile, weighted);
    }

    /// <summary>Multiplies one tile of anything by ω.</summary>
    public void WeighByFrequency(int tile, Spectra values)
    {
        if (_weighting == Weighting.A)
        {
            values.SetScaled(values, _aWeights.Tile(tile));
        }
        else if (_weighting == Weighting.Relative)
        {
            Places.Split.Weigh(tile, values, _bandWeights);
        }
    }

    public void SaveOrRestore(SavedState state) => state.SaveOrRestore("band_weights", _bandWeights);

    private static double Weight(Weighting weighting, double hertz) =>
        weighting == Weighting.A ? Math.Max(LeastAWeight, ThirdOctaves.AWeighting(hertz)) : 1;

    private static void Follow(Weighting weighting, double[] noise, double[] weights)
    {
        double loudest = weighting == Weighting.Relative ? ThirdOctaves.Loudest(noise) : 0;
        if (!(loudest > 0))
        {
            return;
        }

        for (int band = 0; band < weights.Length; band++)
        {
            weights[band] = loudest / Math.Max(noise[band], RelativeFloor * loudest);
        }

        // What lies below the third octaves counts no more than the first of them.
        weights[0] = Math.Min(weights[0], weights[1]);
    }
}
