using System.Numerics.Tensors;
using QuietField.Broadband.Common;
using QuietField.Broadband.References;
using QuietField.Numerics;

namespace QuietField.Broadband.Estimation;

/// <summary>
/// The best guess of the noise at the microphones in the very latest samples, between two of the Kalman filter's
/// frames. It is p̂∗x, plus as much of the innovation as the model's variance can account for. That is all of it for a
/// tone that moves ahead of p̂, and next to none for talk or a fault.
/// </summary>
internal sealed class RecentNoise(SpectralModel model, Streams streams, RecentWindows windows)
{
    /// <summary>
    /// A moving tone's innovation swings up to this many times the variance, which is of an earlier frame.
    /// </summary>
    private const double InnovationMargin = 20;

    private readonly Spectra _drives = model.Take(model.Loudspeakers, 1);
    private readonly Spectra _innovation = model.Take(model.Microphones, 1);
    private readonly double[] _weighted = new double[windows.Length];
    private double _innovationPower;

    /// <summary>Where the samples end.</summary>
    public long End { get; set; }

    /// <summary>X, with no window.</summary>
    public Spectra References { get; } = model.Take(model.References, 1);

    /// <summary>X under the references' window.</summary>
    public Spectra WindowedReferences { get; } = model.Take(model.References, 1);

    /// <summary>Their power under that window.</summary>
    public double ReferencePower { get; private set; }

    /// <summary>The transform of a frame that ends with the noise, with no window.</summary>
    public Spectra Noise { get; } = model.Take(model.Microphones, 1);

    /// <summary>Takes the samples.</summary>
    /// <param name="expectedError">
    /// Gives what the model's variance accounts for, for each unit of reference power.
    /// </param>
    public IEnumerable<Stage> Stages(Func<double> expectedError)
    {
        RealFft fft = model.Fft;
        double Share() =>
            Math.Min(1, InnovationMargin * expectedError() * ReferencePower / (_innovationPower + FrequencyAxis.Tiny));
        return
        [
            Stage.Once(() => ReferencePower = _innovationPower = 0),
            new(model.References, 2 * fft.Cost, TransformReference),
            new(model.Loudspeakers, fft.Cost, channel =>
                fft.Forward(streams.Drives.Before(End, fft.Size, channel), _drives, channel)
            ),
            model.EachTile(model.Microphones * (model.Loudspeakers + model.References), Predict),
            new(model.Microphones, 2 * fft.Cost, Subtract),
            model.EachTile(model.Microphones, tile => Noise.Tile(tile).Add(_innovation.Tile(tile), Share())),
        ];
    }

    private void TransformReference(int channel)
    {
        ReadOnlySpan<double> samples = streams.References.Before(End, model.Fft.Size, channel);
        model.Fft.Forward(samples, References, channel);
        TensorPrimitives.Multiply(samples[^windows.Length..], windows.OnInputs, _weighted);
        ReferencePower += TensorPrimitives.SumOfSquares<double>(_weighted);
        model.Fft.Forward(_weighted, WindowedReferences, channel);
    }

    private void Predict(int tile)
    {
        Noise.Tile(tile).SetProduct(model.Primary.Tile(tile), References.Tile(tile));
        _innovation.Tile(tile).Set(Noise.Tile(tile));
        _innovation.Tile(tile).AddProduct(model.Path.Tile(tile), _drives.Tile(tile));
    }

    private void Subtract(int channel)
    {
        Span<double> frame = model.Fft.Inverse(_innovation, channel);
        Span<double> innovation = frame[^windows.Length..];
        TensorPrimitives.Subtract(streams.Errors.Before(End, windows.Length, channel), innovation, innovation);
        TensorPrimitives.Multiply(innovation, windows.OnErrors, _weighted);
        _innovationPower += TensorPrimitives.SumOfSquares<double>(_weighted);
        innovation.CopyTo(_weighted);
        model.Fft.Time.Clear();
        _weighted.CopyTo(model.Fft.Time[^windows.Length..]);
        model.Fft.Forward(_innovation, channel);
    }
}
