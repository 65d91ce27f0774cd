using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// Finds the part of an innovation that is the model's own error. A louder error means nothing by itself, as anyone may
/// speak. The model is wrong only where its inputs predict the error, by a <see cref="CoherenceTest"/>.
/// </summary>
internal sealed class ChangeDetector
{
    /// <summary>The memory of the regression and of the verdict, unless that is fewer than the frames below.</summary>
    private const double MemorySeconds = 0.3;
    private const double FewestFrames = 2.5;

    /// <summary>In standard deviations. Chance passes it about once an hour.</summary>
    private const double Significant = 4;

    /// <summary>No band's share is above this many times the latest frame's over all bands.</summary>
    private const double MostConcentration = 3;

    /// <summary>Evidence about a faint error says nothing of one that is over this many times as loud.</summary>
    private const double LargestRise = 4;

    private readonly EstimatorParts _parts;
    private readonly CoherenceTest _test;
    private readonly double _kept;
    private readonly double[] _weights;

    // Running sums of the coherent density and of the whole.
    private readonly double[] _coherent;
    private readonly double[] _whole;
    private readonly double[] _work;
    private double _score;

    public ChangeDetector(EstimatorParts parts, int inputs)
    {
        double frames = Math.Max(FewestFrames, MemorySeconds / parts.HopSeconds);
        _parts = parts;
        _kept = 1 - (1 / frames);
        _test = new(
            parts.Model.Arena,
            parts.Axis,
            parts.Model.Microphones,
            inputs,
            frames,
            inputs * parts.CoherenceScale
        );
        _weights = parts.Axis.Take();
        _coherent = parts.Axis.Take();
        _whole = parts.Axis.Take();
        _work = parts.Axis.Take();
        ModelError = parts.Axis.Take();
    }

    /// <summary>The evidence of the latest frames, in standard deviations of what chance gives.</summary>
    public double Score => _score * Math.Sqrt(1 - (_kept * _kept));

    /// <summary>Whether the inputs predict the innovation, the latest frame's too.</summary>
    public bool IsContradicted { get; private set; }

    /// <summary>While they do: the density that they predict, smoothed over a band.</summary>
    public double[] ModelError { get; }

    /// <summary>While they do: the share of the latest frame that they predict, with all bins weighed alike.</summary>
    public double Share { get; private set; }

    /// <summary>About the operations of <see cref="Observe"/>.</summary>
    public double Cost => _test.Cost + (32.0 * _work.Length);

    /// <summary>Takes a frame.</summary>
    /// <param name="outputs">The innovation, under the errors' window.</param>
    /// <param name="density">Its density.</param>
    /// <param name="inputs">What may predict it, under the inputs' window.</param>
    /// <param name="relevance">How far each frequency is to count.</param>
    [MethodImpl(Compile.Kernel)]
    public void Observe(Spectra outputs, double[] density, Spectra inputs, double[] relevance)
    {
        _test.Observe(outputs, inputs);
        FrequencyAxis.Smooth(density, _parts.ResolutionBins, _work);
        TensorPrimitives.Add<double>(_work, FrequencyAxis.Tiny, _work);
        TensorPrimitives.Divide<double>(relevance, _work, _weights);
        var (sum, variance) = _test.Total(_weights);
        double latest = variance > 0 ? sum / Math.Sqrt(variance * _parts.ResolutionBins / 2) : 0;
        double rise = FrequencyAxis.Mean(density) / (FrequencyAxis.Mean(_whole) + FrequencyAxis.Tiny);
        _score = (_kept * Math.Min(1, LargestRise / rise) * _score) + latest;
        TensorPrimitives.Lerp<double>(_test.Coherent, _coherent, _kept, _coherent);
        TensorPrimitives.Lerp<double>(density, _whole, _kept, _whole);
        IsContradicted = Score > Significant && latest > 1;
        if (IsContradicted)
        {
            Share = sum / TensorPrimitives.Dot<double>(_weights, density);
            MeasureModelError(density, Math.Min(1, MostConcentration * Share));
        }
    }

    public void Clear()
    {
        _test.Clear();
        Array.Clear(_coherent);
        Array.Clear(_whole);
        _score = 0;
        IsContradicted = false;
    }

    public void SaveOrRestore(SavedState state)
    {
        _test.SaveOrRestore(state.Part("test"), _parts.Model.Fft);
        state.SaveOrRestore("coherent", _coherent);
        state.SaveOrRestore("whole", _whole);
        _score = state.SaveOrRestore("score", _score);
        IsContradicted = state.SaveOrRestore("is_contradicted", IsContradicted);
    }

    [MethodImpl(Compile.Kernel)]
    private void MeasureModelError(double[] density, double largestShare)
    {
        FrequencyAxis.Smooth(_coherent, _parts.BandBins, _weights);
        FrequencyAxis.Smooth(_whole, _parts.BandBins, _work);
        FrequencyAxis.Smooth(density, _parts.BandBins, ModelError);
        for (int k = 0; k < _work.Length; k++)
        {
            ModelError[k] *= Math.Clamp(_weights[k] / (_work[k] + FrequencyAxis.Tiny), 0, largestShare);
        }
    }
}
