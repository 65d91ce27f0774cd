using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Supervision;

/// <summary>
/// Measures the part of the microphones' power that the references predict, for each unit of reference power. That is
/// the noise and the anti-noise together, and leaves out talk and whatever else no reference hears.
/// </summary>
internal sealed class CoherentLevel
{
    /// <summary>The memory of the regression, in frames that overlap by half.</summary>
    private const double Frames = 4;

    /// <summary>That of the result: enough to be sure of a single tone.</summary>
    private const double ResultFrames = 8;

    /// <summary>Neighbouring bins and frames under a Hann window vary together, by about this factor.</summary>
    private const double Redundancy = 1.5;

    /// <summary>Beside other sound, a level is sure only by this many standard errors.</summary>
    private const double SureErrors = 2.5;

    /// <summary>
    /// There is little other sound if the references explain this share of all, over so many results.
    /// </summary>
    private const double Most = 0.6;
    private const int FewestResults = 3;

    private readonly Arena _arena = new();
    private readonly Streams _streams;
    private readonly RealFft _fft;
    private readonly CoherenceTest _test;
    private readonly Spectra _references;
    private readonly Spectra _errors;
    private readonly double[] _window;
    private readonly double[] _weights;

    // Running sums over the frames that had a result.
    private double _coherent;
    private double _variance;
    private double _whole;
    private double _reference;

    /// <summary>Sets up frames of some length, which is a power of two.</summary>
    public CoherentLevel(Streams streams, int samples)
    {
        _streams = streams;
        int references = streams.References.Channels;
        _fft = RealFft.AtLeast(samples);
        var axis = new FrequencyAxis(_arena, _fft);
        _test = new(_arena, axis, streams.Errors.Channels, references, Frames, scale: references);
        _references = new(_arena, _fft.Bins, references, 1);
        _errors = new(_arena, _fft.Bins, streams.Errors.Channels, 1);
        _window = [.. Enumerable.Range(0, _fft.Size).Select(n => Math.Pow(double.SinPi((n + 0.5) / _fft.Size), 2))];
        TensorPrimitives.Divide<double>(_window, TensorPrimitives.Norm<double>(_window), _window);
        _weights = axis.Take();
        Array.Fill(_weights, 1.0 / _fft.Bins);
    }

    /// <summary>The length of a frame.</summary>
    public int Samples => _fft.Size;

    /// <summary>How many frames have given a result since it was cleared.</summary>
    public int Results { get; private set; }

    /// <summary>The level of all sound, likewise.</summary>
    public double Whole => _reference > 0 ? _whole / _reference : 0;

    /// <summary>As much of the level as cannot be chance.</summary>
    public double Sure => Results >= FewestResults && Bound(0) > Most * Whole ? Bound(0) : Bound(-SureErrors);

    /// <summary>The level plus some of its standard errors. It is never above that of all sound.</summary>
    public double Bound(double standardErrors) =>
        _reference > 0
            ? Math.Clamp(_coherent + (standardErrors * Math.Sqrt(Redundancy * _variance)), 0, _whole) / _reference
            : 0;

    /// <summary>Takes the frame that ends at some sample, and the reference power to measure it against.</summary>
    public void Observe(long end, double referencePower)
    {
        Transform(_streams.References, end, _references);
        Transform(_streams.Errors, end, _errors);
        _test.Observe(_errors, _references);
        if (_test.HasResult)
        {
            // Each frame counts by the inverse of its power, so that a bang does not, and a growing howl does.
            const double Kept = 1 - (1 / ResultFrames);
            double weight = _fft.Bins / (_errors.Dot(_errors) + FrequencyAxis.Tiny);
            var (coherent, variance) = _test.Total(_weights);
            _coherent = (Kept * _coherent) + (weight * coherent);
            _variance = (Kept * Kept * _variance) + (weight * (weight * variance));
            _whole = (Kept * _whole) + 1;
            _reference = (Kept * _reference) + (weight * referencePower);
            Results++;
        }
    }

    public void Clear()
    {
        _test.Clear();
        _coherent = 0;
        _variance = 0;
        _whole = 0;
        _reference = 0;
        Results = 0;
    }

    public void SaveOrRestore(SavedState state)
    {
        _test.SaveOrRestore(state.Part("test"), _fft);
        _coherent = state.SaveOrRestore("coherent", _coherent);
        _variance = state.SaveOrRestore("variance", _variance);
        _whole = state.SaveOrRestore("whole", _whole);
        _reference = state.SaveOrRestore("reference", _reference);
        Results = state.SaveOrRestore("results", Results);
    }

    private void Transform(History stream, long end, Spectra spectra)
    {
        for (int channel = 0; channel < stream.Channels; channel++)
        {
            TensorPrimitives.Multiply(stream.Before(end, Samples, channel), _window, _fft.Time);
            _fft.Forward(spectra, channel);
        }
    }
}
