using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Numerics;

namespace QuietField.Broadband.References;

/// <summary>
/// The latest frame of the references, and the two windows under which everything is learnt. The errors' window covers
/// the frame's last two hops, which are free of wrap-around. The inputs' window covers all of it.
/// </summary>
internal sealed class StreamFrame
{
    private readonly SpectralModel _model;
    private readonly Streams _streams;
    private readonly double[] _errorWindow;

    /// <summary>The errors' window, of two hops, must leave room for the filter's and the path's ringing.</summary>
    public StreamFrame(SpectralModel model, Streams streams, int hop)
    {
        _model = model;
        _streams = streams;
        _errorWindow =
        [
            .. Enumerable.Range(0, 2 * hop).Select(n => Math.Pow(double.SinPi((n + 0.5) / (2 * hop)), 2) / hop),
        ];
        InputWindow = InputWindowOf(model.Fft.Size, hop);
        ErrorDensityScale = 1 / TensorPrimitives.SumOfSquares<double>(_errorWindow);
        ReferencePowers = new double[model.References];
        References = model.Take(model.References, 1);
        WindowedReferences = model.Take(model.References, 1);
    }

    /// <summary>The sample at which it ends.</summary>
    public long End { get; private set; }

    /// <summary>X, with no window, so that products with it are exact convolutions.</summary>
    public Spectra References { get; }

    /// <summary>X under the inputs' window.</summary>
    public Spectra WindowedReferences { get; }

    /// <summary>Each reference's mean square under the inputs' window.</summary>
    public double[] ReferencePowers { get; }

    public double ReferencePower => TensorPrimitives.Sum<double>(ReferencePowers);

    /// <summary>The references' power under the errors' window.</summary>
    public double LatestPower { get; private set; }

    /// <summary>Turns an error's |E|² into a density, as |X|² is one under the inputs' window.</summary>
    public double ErrorDensityScale { get; }

    /// <summary>
    /// It has unit energy. It is long, for resolution, but falls as the errors' does, so that both see a new sound
    /// equally soon.
    /// </summary>
    public double[] InputWindow { get; }

    /// <summary>The number of samples under the errors' window.</summary>
    public int CleanSamples => _errorWindow.Length;

    /// <summary>
    /// What the two windows leave of a correlation at some lag: Σₜ w(t)·v(t − lag), for the errors' w and the inputs'
    /// v.
    /// </summary>
    public double Taper(int lag) =>
        TensorPrimitives.Dot<double>(
            _errorWindow,
            InputWindow.AsSpan(InputWindow.Length - CleanSamples - lag, CleanSamples)
        );

    /// <summary>Chooses the frame that the stages will take.</summary>
    public void Aim(long end)
    {
        End = end;
        LatestPower = 0;
    }

    public Stage Transform() => new(_model.References, 2 * _model.Fft.Cost, TransformReference);

    /// <summary>Transforms the clean end of the transform's samples under the errors' window.</summary>
    public void WindowAsError(Spectra spectra, int channel)
    {
        Span<double> samples = _model.Fft.Time;
        TensorPrimitives.Multiply(Clean(samples), _errorWindow, Clean(samples));
        samples[..^CleanSamples].Clear();
        _model.Fft.Forward(spectra, channel);
    }

    /// <summary>The end of a transform's samples, which is free of wrap-around.</summary>
    public Span<double> Clean(Span<double> samples) => samples[^CleanSamples..];

    private static double[] InputWindowOf(int length, int hop)
    {
        int rise = length - hop;
        double HalfTurns(int n) => n < rise ? (n + 0.5) / (2 * rise) : 0.5 + ((n - rise + 0.5) / (2 * hop));
        return [.. Enumerable.Range(0, length).Select(n => double.SinPi(HalfTurns(n)) / Math.Sqrt(length / 2.0))];
    }

    private void TransformReference(int channel)
    {
        RealFft fft = _model.Fft;
        ReadOnlySpan<double> samples = _streams.References.Before(End, fft.Size, channel);
        fft.Forward(samples, References, channel);
        TensorPrimitives.Multiply(samples, InputWindow, fft.Time);
        ReferencePowers[channel] = TensorPrimitives.SumOfSquares<double>(fft.Time);
        fft.Forward(WindowedReferences, channel);

        ReadOnlySpan<double> latest = samples[^CleanSamples..];
        TensorPrimitives.Multiply(latest, _errorWindow, Clean(fft.Time));
        LatestPower += TensorPrimitives.Dot(Clean(fft.Time), latest);
    }
}
