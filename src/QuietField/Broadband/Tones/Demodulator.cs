using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Signals;

namespace QuietField.Broadband;

/// <summary>
/// Finds the complex amplitudes of known tones in a frame, by least squares under a Hann window: exact for the tones
/// themselves however they fall in the frame, and deaf to most else. Phases are relative to the frame's first sample.
/// </summary>
internal sealed class Demodulator
{
    /// <summary>
    /// Three cycles of the slowest beat, against another tone or a mirror image, keep the tones apart.
    /// </summary>
    private const double BeatsPerFrame = 3;

    /// <summary>Shorter frames would let more noise into each amplitude, and gain nothing.</summary>
    private const double ShortestFrameSeconds = 1.0 / 32;

    /// <summary>Tones closer than this many hertz would need frames of over six seconds.</summary>
    private const double ClosestTones = 0.5;

    private readonly SampleBlock _weights;

    public Demodulator(IReadOnlyList<double> frequencies, double sampleRate)
    {
        ArgumentNullException.ThrowIfNull(frequencies);
        Require.Within(frequencies.Count, 1, Limits.Tones, "The number of tones");
        foreach (double frequency in frequencies.Where(frequency => !(frequency > 0 && frequency < sampleRate / 2)))
        {
            throw Require.Bad(
                $"A tone must lie between 0 Hz and half the sample rate, {sampleRate / 2} Hz; got {frequency}."
            );
        }

        double[] edges = [-frequencies.Min(), .. frequencies.Order(), sampleRate - frequencies.Max()];
        double closest = edges.Zip(edges.Skip(1), (low, high) => high - low).Min();
        if (closest < ClosestTones)
        {
            throw Require.Bad(
                $"Tones must be at least 0.5 Hz apart, and 0.25 Hz from 0 and from half the sample rate; the ",
                $"closest are {closest:G3} Hz apart."
            );
        }

        Frame = (int)Math.Ceiling(sampleRate * Math.Max(ShortestFrameSeconds, BeatsPerFrame / closest));
        Require.Memory(8.0 * 8 * 2 * frequencies.Count * Frame, "Telling these tones apart");
        Cycles = [.. frequencies.Select(frequency => frequency / sampleRate)];
        Waves = new(2 * Cycles.Length, Frame);
        var waves = Matrix<double>.Build.Dense(Waves.Channels, Frame, (row, n) =>
            Waves[row][n] =
                row % 2 == 0 ? double.CosPi(2 * Cycles[row / 2] * n) : -double.SinPi(2 * Cycles[row / 2] * n)
        );
        Matrix<double> windowed = waves.MapIndexed(
            (_, n, value) => value * Math.Pow(double.SinPi((n + 0.5) / Frame), 2)
        );
        _weights = SampleBlock.Over(
            (windowed.TransposeAndMultiply(waves).Inverse() * windowed).ToRowMajorArray(),
            Waves.Channels
        );
    }

    /// <summary>The samples in a frame.</summary>
    public int Frame { get; }

    /// <summary>Each tone's frequency in cycles per sample.</summary>
    public double[] Cycles { get; }

    /// <summary>cos and −sin of each tone over a frame: the signals of a real and of an imaginary amplitude.</summary>
    public SampleBlock Waves { get; }

    public Complex Amplitude(ReadOnlySpan<double> frame, int tone) =>
        new(TensorPrimitives.Dot(frame, _weights[2 * tone]), TensorPrimitives.Dot(frame, _weights[(2 * tone) + 1]));

    /// <summary>The turn of a tone's phase over some samples.</summary>
    public Complex Advance(int tone, int samples) =>
        Complex.FromPolarCoordinates(1, 2 * Math.PI * Cycles[tone] * samples);
}
