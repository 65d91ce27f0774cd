using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Broadband.Tones;

/// <summary>
/// Finds the complex amplitudes of some tones in a frame, by least squares under a Hann window: exact for the tones
/// themselves however they fall in the frame, and deaf to most else. Phases are those at the frame's middle, about
/// which the cosines and the sines are orthogonal, so each has normal equations of its own. An offset is fitted too, as
/// one more cosine.
/// </summary>
internal sealed class Demodulator
{
    /// <summary>A tone is followed to this share of its stated frequency, either way.</summary>
    public const double Reach = 0.06;

    /// <summary>
    /// Two cycles of the slowest beat, against another tone, an offset or a mirror image, put each in the window's
    /// null.
    /// </summary>
    private const double BeatsPerFrame = 2;

    /// <summary>
    /// Tones may move until they beat this often in a frame. Any closer, and noise would be magnified.
    /// </summary>
    private const double FewestBeats = 1.2;

    /// <summary>Shorter frames would let more noise into each amplitude, and gain nothing.</summary>
    private const double ShortestFrameSeconds = 1.0 / 32;

    /// <summary>Tones closer than this many hertz would need frames of over four seconds.</summary>
    private const double ClosestTones = 0.5;

    private readonly double[] _cycles;
    private readonly double[] _window;
    private readonly double[] _windowed;

    // The Cholesky factors of the cosines' and the sines' Gram matrices, and the sides of their equations.
    private readonly double[,] _cosines;
    private readonly double[,] _sines;
    private readonly double[] _real;
    private readonly double[] _imaginary;
    private bool _isFactored;

    public Demodulator(IReadOnlyList<double> frequencies, double sampleRate)
    {
        ArgumentNullException.ThrowIfNull(frequencies);
        int count = frequencies.Count;
        Require.Within(count, 1, Limits.Tones, "The number of tones");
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

        Frame = (int)
            Math.Ceiling(
                sampleRate * Math.Max(ShortestFrameSeconds, BeatsPerFrame / Math.Min(closest, frequencies.Min()))
            );
        Require.Memory(8.0 * 8 * 2 * count * Frame, "Telling these tones apart");
        _window = [.. Enumerable.Range(0, Frame).Select(n => Math.Pow(double.SinPi((n + 0.5) / Frame), 2))];
        _windowed = new double[Frame];
        _cycles = new double[count];
        _cosines = new double[count + 1, count + 1];
        _sines = new double[count, count];
        _real = new double[count + 1];
        _imaginary = new double[count];
        Waves = new(2 * count, Frame);
        for (int tone = 0; tone < count; tone++)
        {
            Tune(tone, frequencies[tone] / sampleRate);
        }
    }

    /// <summary>The samples in a frame.</summary>
    public int Frame { get; }

    /// <summary>Where phases are taken, in samples from the frame's first.</summary>
    public double Middle => (Frame - 1) / 2.0;

    /// <summary>Each tone's frequency in cycles per sample.</summary>
    public ReadOnlySpan<double> Cycles => _cycles;

    /// <summary>cos and −sin of each tone over a frame: the signals of a real and of an imaginary amplitude.</summary>
    public SampleBlock Waves { get; }

    /// <summary>The frequencies, in cycles per sample, over which a tone that is stated at some is followed.</summary>
    public (double Low, double High) Band(double stated)
    {
        double margin = FewestBeats / Frame;
        return (Math.Max((1 - Reach) * stated, margin), Math.Min((1 + Reach) * stated, 0.5 - (margin / 2)));
    }

    /// <summary>Whether a tone could be told from all the others at some frequency.</summary>
    public bool IsFree(int tone, double cycles)
    {
        for (int other = 0; other < _cycles.Length; other++)
        {
            if (other != tone && Math.Abs(cycles - _cycles[other]) * Frame < FewestBeats)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Moves a tone to a frequency that is free.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Tune(int tone, double cycles)
    {
        if (cycles == _cycles[tone])
        {
            return;
        }

        _cycles[tone] = cycles;
        _isFactored = false;
        Complex step = Advance(tone, 1);
        Complex wave = Advance(tone, -Middle);
        Span<double> real = Waves[2 * tone];
        Span<double> imaginary = Waves[(2 * tone) + 1];
        for (int n = 0; n < real.Length; n++)
        {
            real[n] = wave.Real;
            imaginary[n] = -wave.Imaginary;
            wave *= step;
        }
    }

    /// <summary>Gives each tone's amplitude in a frame.</summary>
    [MethodImpl(Compile.Kernel)]
    public void Analyse(ReadOnlySpan<double> frame, Span<Complex> amplitudes)
    {
        if (!_isFactored)
        {
            Factor(_cosines, mirror: 1);
            Factor(_sines, mirror: -1);
            _isFactored = true;
        }

        TensorPrimitives.Multiply(frame, _window, _windowed);
        for (int tone = 0; tone < _cycles.Length; tone++)
        {
            _real[tone] = TensorPrimitives.Dot<double>(_windowed, Waves[2 * tone]);
            _imaginary[tone] = TensorPrimitives.Dot<double>(_windowed, Waves[(2 * tone) + 1]);
        }

        _real[^1] = TensorPrimitives.Sum<double>(_windowed);
        Solve(_cosines, _real);
        Solve(_sines, _imaginary);
        for (int tone = 0; tone < _cycles.Length; tone++)
        {
            amplitudes[tone] = new(_real[tone], _imaginary[tone]);
        }
    }

    /// <summary>
    /// For each tone, its amplitudes in all the whole frames of some signals, as [channel, frame]. They are scaled so
    /// that their powers add up to the mean.
    /// </summary>
    public Complex[][,] Frames(SampleBlock signals)
    {
        int frames = signals.Count / Frame;
        Complex[][,] parts = [.. _cycles.Select(_ => new Complex[signals.Channels, frames])];
        var amplitudes = new Complex[_cycles.Length];
        for (int i = 0; i < signals.Channels * frames; i++)
        {
            var (channel, frame) = Math.DivRem(i, frames);
            Analyse(signals[channel].Slice(frame * Frame, Frame), amplitudes);
            for (int tone = 0; tone < parts.Length; tone++)
            {
                parts[tone][channel, frame] = amplitudes[tone] / Math.Sqrt(frames);
            }
        }

        return parts;
    }

    /// <summary>The turn of a tone's phase over some samples.</summary>
    public Complex Advance(int tone, double samples) =>
        Complex.FromPolarCoordinates(1, 2 * Math.PI * _cycles[tone] * samples);

    private static void Solve(double[,] factor, double[] values)
    {
        for (int i = 0; i < values.Length; i++)
        {
            for (int j = 0; j < i; j++)
            {
                values[i] -= factor[i, j] * values[j];
            }

            values[i] /= factor[i, i];
        }

        for (int i = values.Length - 1; i >= 0; i--)
        {
            for (int j = i + 1; j < values.Length; j++)
            {
                values[i] -= factor[j, i] * values[j];
            }

            values[i] /= factor[i, i];
        }
    }

    /// <summary>The Gram matrix is ½·(H(a − b) ± H(a + b)), with H the window's transform.</summary>
    private void Factor(double[,] factor, int mirror)
    {
        // Many tones that crowd together could leave a pivot to rounding.
        const double LeastPivot = 1e-6;
        double At(int row) => row < _cycles.Length ? _cycles[row] : 0;
        for (int i = 0; i < factor.GetLength(0); i++)
        {
            for (int j = 0; j <= i; j++)
            {
                double entry = (Hann(At(i) - At(j)) + (mirror * Hann(At(i) + At(j)))) / 2;
                for (int k = 0; k < j; k++)
                {
                    entry -= factor[i, k] * factor[j, k];
                }

                factor[i, j] = i == j ? Math.Sqrt(Math.Max(entry, LeastPivot * Frame)) : entry / factor[j, j];
            }
        }
    }

    private double Hann(double cycles) =>
        (Dirichlet(cycles) / 2) + ((Dirichlet(cycles - (1.0 / Frame)) + Dirichlet(cycles + (1.0 / Frame))) / 4);

    /// <summary>The sum of a cosine over the frame.</summary>
    private double Dirichlet(double cycles) =>
        cycles == 0 ? Frame : double.SinPi(Frame * cycles) / double.SinPi(cycles);
}
