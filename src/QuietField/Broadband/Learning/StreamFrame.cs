using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// The latest frame of the streams, as the present filter would have had it: the error is e′ = e + ĝ∗(w∗x − y). So
/// neither muting nor a limit can wind the filter up.
/// </summary>
internal sealed class StreamFrame
{
    private readonly SpectralModel _model;
    private readonly Candidate _filter;
    private readonly Streams _streams;
    private readonly double[] _errorWindow;
    private readonly double[] _referenceWindow;
    private readonly TileScratch _ideal;

    /// <summary>The errors' window, of two hops, must leave room for the filter's and the path's ringing.</summary>
    public StreamFrame(SpectralModel model, Candidate filter, Streams streams, int hop)
    {
        _model = model;
        _filter = filter;
        _streams = streams;
        _errorWindow =
        [
            .. Enumerable.Range(0, 2 * hop).Select(n => Math.Pow(double.SinPi((n + 0.5) / (2 * hop)), 2) / hop),
        ];

        _referenceWindow = InputWindow(model.Fft.Size, hop);
        ErrorDensityScale = 1 / TensorPrimitives.SumOfSquares<double>(_errorWindow);

        ReferencePowers = new double[model.References];
        References = model.Take(model.References, 1);
        WindowedReferences = model.Take(model.References, 1);
        Missing = model.Take(model.Loudspeakers, 1);
        Errors = model.Take(model.Microphones, 1);
        _ideal = model.TakeScratch(model.Loudspeakers, 1);
    }

    /// <summary>The sample at which it ends.</summary>
    public long End { get; private set; }

    /// <summary>X, with no window, so that products with it are exact convolutions.</summary>
    public Spectra References { get; }

    /// <summary>X under the references' window.</summary>
    public Spectra WindowedReferences { get; }

    /// <summary>W·X − Y: what the present filter would have played beyond what was played.</summary>
    public Spectra Missing { get; }

    /// <summary>E′ under the errors' window.</summary>
    public Spectra Errors { get; }

    /// <summary>Each reference's mean square under the references' window.</summary>
    public double[] ReferencePowers { get; }

    public double ReferencePower => TensorPrimitives.Sum<double>(ReferencePowers);

    /// <summary>The references' power under the errors' window.</summary>
    public double LatestPower { get; private set; }

    /// <summary>The mean of ‖e′‖².</summary>
    public double Residual { get; private set; }

    /// <summary>Turns |E′|² into a density, as |X|² is one under the references' window.</summary>
    public double ErrorDensityScale { get; }

    /// <summary>
    /// A window of unit energy for the inputs. It is long, for resolution, but falls as the errors' does, so that both
    /// see a new sound equally soon.
    /// </summary>
    public static double[] InputWindow(int length, int hop)
    {
        int rise = length - hop;
        double HalfTurns(int n) => n < rise ? (n + 0.5) / (2 * rise) : 0.5 + ((n - rise + 0.5) / (2 * hop));
        return [.. Enumerable.Range(0, length).Select(n => double.SinPi(HalfTurns(n)) / Math.Sqrt(length / 2.0))];
    }

    /// <summary>Chooses the frame that the stages will take.</summary>
    public void Aim(long end)
    {
        End = end;
        Residual = 0;
        LatestPower = 0;
    }

    public IEnumerable<Stage> Stages()
    {
        RealFft fft = _model.Fft;
        int l = _model.Loudspeakers;
        yield return new(_model.References, 2 * fft.Cost, TransformReference);
        yield return _model.Share(l, fft.Cost, channel =>
            fft.Forward(_streams.Drives.Before(End, fft.Size, channel), Missing, channel)
        );
        yield return _model.ShareTiles(l * (_model.Microphones + _model.References), PredictMissing);
        yield return new(_model.Microphones, 2 * fft.Cost, TransformError);
    }

    /// <summary>
    /// Adds the measured error to a prediction, puts the sum under the window, and gives its mean square.
    /// </summary>
    public double AddError(Spectra spectra, int channel)
    {
        Span<double> error = Clean(_model.Fft.Inverse(spectra, channel));
        TensorPrimitives.Add(error, _streams.Errors.Before(End, error.Length, channel), error);
        double power = TensorPrimitives.SumOfSquares<double>(error) / error.Length;
        WindowAsError(spectra, channel);
        return power;
    }

    /// <summary>Transforms one reference under the errors' window.</summary>
    public void WindowReferenceAsError(Spectra spectra, int channel) =>
        WindowAsError(_streams.References, spectra, channel);

    /// <summary>
    /// Transforms one microphone's error as it was measured, and not as another filter would have left it.
    /// </summary>
    public void WindowMeasuredError(Spectra spectra, int channel) => WindowAsError(_streams.Errors, spectra, channel);

    /// <summary>Transforms the clean end of the transform's samples under the errors' window.</summary>
    public void WindowAsError(Spectra spectra, int channel)
    {
        Span<double> samples = _model.Fft.Time;
        TensorPrimitives.Multiply(Clean(samples), _errorWindow, Clean(samples));
        samples[..^_errorWindow.Length].Clear();
        _model.Fft.Forward(spectra, channel);
    }

    /// <summary>The end of a transform's samples, which is free of wrap-around.</summary>
    private Span<double> Clean(Span<double> samples) => samples[^_errorWindow.Length..];

    private void WindowAsError(Signals.History stream, Spectra spectra, int channel)
    {
        stream.Before(End, _errorWindow.Length, channel).CopyTo(Clean(_model.Fft.Time));
        WindowAsError(spectra, channel);
    }

    private void TransformReference(int channel)
    {
        RealFft fft = _model.Fft;
        ReadOnlySpan<double> samples = _streams.References.Before(End, fft.Size, channel);
        fft.Forward(samples, References, channel);
        TensorPrimitives.Multiply(samples, _referenceWindow, fft.Time);
        ReferencePowers[channel] = TensorPrimitives.SumOfSquares<double>(fft.Time);
        fft.Forward(WindowedReferences, channel);

        ReadOnlySpan<double> latest = samples[^_errorWindow.Length..];
        TensorPrimitives.Multiply(latest, _errorWindow, Clean(fft.Time));
        LatestPower += TensorPrimitives.Dot(Clean(fft.Time), latest);
    }

    private void PredictMissing(int tile)
    {
        Spectra missing = Missing.Tile(tile);
        Spectra ideal = _ideal.Own;
        ideal.SetProduct(_filter.Drive.Tile(tile), References.Tile(tile));
        missing.SetSum(1, ideal, -1, missing);
        Errors.Tile(tile).SetProduct(_model.Path.Tile(tile), missing);
    }

    private void TransformError(int channel) => Residual += AddError(Errors, channel);
}
