using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// What the model does not explain of the latest frame: ε = e − p̂∗x − ĝ∗y, with y as it was played. It is the sum of
/// the model's error and of other sound. Densities are for each microphone, in order of frequency.
/// </summary>
internal sealed class Innovation
{
    /// <summary>A bin counts in full if it has more than this share of the mean power.</summary>
    private const double InBand = 0.03;

    private readonly EstimatorParts _parts;
    private readonly double[] _work;
    private readonly Spectra _noise;

    public Innovation(EstimatorParts parts)
    {
        SpectralModel model = parts.Model;
        _parts = parts;
        Drives = model.Take(model.Loudspeakers, 1);
        Spectrum = model.Take(model.Microphones, 1);
        Samples = new(model.Microphones, parts.Frame.CleanSamples);
        _noise = model.Take(model.Microphones, 1);
        Density = parts.Axis.Take();
        ReferenceDensity = parts.Axis.Take();
        Relevance = parts.Axis.Take();
        _work = parts.Axis.Take();
        NoiseDensity = parts.Axis.Take();
    }

    /// <summary>Y, with no window.</summary>
    public Spectra Drives { get; }

    /// <summary>ε under the errors' window.</summary>
    public Spectra Spectrum { get; }

    /// <summary>ε itself, for the samples under that window.</summary>
    public Signals.SampleBlock Samples { get; }

    public double[] Density { get; }

    public double[] ReferenceDensity { get; }

    /// <summary>That of the noise, by the model.</summary>
    public double[] NoiseDensity { get; }

    /// <summary>
    /// How far each frequency is in the noise's band, from 0 to 1. It may be loud at the references or at the
    /// microphones: rumble often fills the first and hardly reaches the second.
    /// </summary>
    public double[] Relevance { get; }

    /// <summary>The mean of <see cref="Density"/>.</summary>
    public double Power { get; private set; }

    /// <summary>The mean of <see cref="NoiseDensity"/>.</summary>
    public double NoisePower { get; private set; }

    /// <summary>The one over the other.</summary>
    public double Misfit => Power / (NoisePower + FrequencyAxis.Tiny);

    public IEnumerable<Stage> Stages()
    {
        SpectralModel model = _parts.Model;
        RealFft fft = model.Fft;
        int m = model.Microphones;
        yield return model.Share(model.Loudspeakers, fft.Cost, channel =>
            fft.Forward(_parts.Streams.Drives.Before(_parts.Frame.End, fft.Size, channel), Drives, channel)
        );
        yield return model.ShareTiles(m * (model.Loudspeakers + (2 * model.References)), Predict);
        yield return model.Share(m, 2 * fft.Cost, Subtract);
        yield return _parts.AtOnce((2 * m) + model.References, MeasureLevels);
    }

    private void Predict(int tile)
    {
        SpectralModel model = _parts.Model;
        Spectra primary = model.Primary.Tile(tile);
        Spectrum.Tile(tile).SetProduct(model.Path.Tile(tile), Drives.Tile(tile));
        Spectrum.Tile(tile).AddProduct(primary, _parts.Frame.References.Tile(tile));
        _noise.Tile(tile).SetProduct(primary, _parts.Frame.WindowedReferences.Tile(tile));
    }

    private void Subtract(int channel)
    {
        StreamFrame frame = _parts.Frame;
        Span<double> samples = frame.Clean(_parts.Model.Fft.Inverse(Spectrum, channel));
        TensorPrimitives.Subtract(_parts.Streams.Errors.Before(frame.End, samples.Length, channel), samples, samples);
        samples.CopyTo(Samples[channel]);
        frame.WindowAsError(Spectrum, channel);
    }

    private void MeasureLevels()
    {
        double each = 1.0 / _parts.Model.Microphones;
        _parts.Axis.Power(Spectrum, each * _parts.Frame.ErrorDensityScale, Density);
        _parts.Axis.Power(_noise, each, NoiseDensity);
        _parts.Axis.Power(_parts.Frame.WindowedReferences, 1, ReferenceDensity);
        Power = FrequencyAxis.Mean(Density);
        NoisePower = FrequencyAxis.Mean(NoiseDensity);
        TensorPrimitives.Divide<double>(NoiseDensity, NoisePower + FrequencyAxis.Tiny, _work);
        TensorPrimitives.Divide<double>(ReferenceDensity, _parts.Frame.ReferencePower + FrequencyAxis.Tiny, Relevance);
        TensorPrimitives.Max<double>(Relevance, _work, Relevance);
        FrequencyAxis.Smooth(Relevance, _parts.ResolutionBins, Relevance);
        TensorPrimitives.Add<double>(Relevance, InBand, _work);
        TensorPrimitives.Divide<double>(Relevance, _work, Relevance);
    }
}
