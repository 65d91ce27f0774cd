using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MathNet.Numerics;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Design;

/// <summary>One channel of a recording in the excitation's time. Samples that are not usable are 0.</summary>
internal sealed record Track(double[] Samples, bool[] Usable, bool IsInterpolated);

/// <summary>A recording at the excitation's nominal rate, without its offset, and with its damage marked.</summary>
internal sealed class Capture
{
    /// <summary>Up to here, in cycles per sample, reading between samples is flat to 0.01 dB.</summary>
    public const double InterpolatedBand = 0.48;

    /// <summary>The same for <see cref="Resampler"/>, as a share of the lower rate.</summary>
    private const double ResampledBand = 0.45;

    // A Kaiser-windowed sinc of 128 taps, as the resampler's 48 are not flat to the top of a sweep. With so many
    // phases, taking the nearest is 65 dB down.
    private const int Reach = 64;
    private const int Phases = 2048;
    private const double Beta = 7;

    /// <summary>How far interpolation spreads a clipped sample's small error, in samples.</summary>
    private const int ClippingSpread = 2;

    /// <summary>Longer stillness is taken for the silence of a recording that has no noise.</summary>
    private const double LongestGapSeconds = 0.5;

    private static readonly Lazy<double[]> Kernel = new(Tabulate);

    private readonly double[][] _channels;
    private readonly bool _isResampled;

    /// <summary>Takes a recording, which is resampled if its own rate differs from the one wanted.</summary>
    public Capture(SampleBlock samples, double ownRate, double sampleRate)
    {
        double ratio = sampleRate / ownRate;
        _isResampled = ratio != 1;
        Band = _isResampled ? ResampledBand * Math.Min(1, 1 / ratio) : 0.5;
        _channels = new double[samples.Channels][];
        Offsets = new double[samples.Channels];
        Clipping = new List<Stretch>[samples.Channels];
        Gaps = new List<Stretch>[samples.Channels];
        for (int m = 0; m < samples.Channels; m++)
        {
            double[] channel = samples[m].ToArray();
            Clipping[m] = Damage.Clipping(channel).ConvertAll(run => run.Scaled(ratio));
            Gaps[m] = Damage.Gaps(channel, (int)(LongestGapSeconds * ownRate)).ConvertAll(run => run.Scaled(ratio));
            Offsets[m] = TensorPrimitives.Average<double>(channel);
            TensorPrimitives.Subtract(channel, Offsets[m], channel);
            _channels[m] = _isResampled ? Resampler.Signal(channel, ratio) : channel;
        }
    }

    public int Channels => _channels.Length;

    public int Count => _channels[0].Length;

    /// <summary>The highest frequency that it holds truly, in cycles per sample.</summary>
    public double Band { get; }

    /// <summary>Each channel's mean.</summary>
    public double[] Offsets { get; }

    public List<Stretch>[] Clipping { get; }

    public List<Stretch>[] Gaps { get; }

    public double[] this[int channel] => _channels[channel];

    /// <summary>Up to so many channels, the loudest first.</summary>
    public int[] Loudest(int count) =>
        [
            .. Enumerable
                .Range(0, Channels)
                .OrderByDescending(m => TensorPrimitives.SumOfSquares<double>(_channels[m]))
                .Take(count),
        ];

    /// <summary>Up to so many samples of a channel by the player's clock, from a time on.</summary>
    [MethodImpl(Compile.Kernel)]
    public Track Read(int channel, Clock clock, double start, int length, bool keepsDamage = false)
    {
        double last = ((Count - 1 - clock.Slips.Sum(slip => slip.Samples)) / (1 + clock.Drift)) - start;
        length = (int)Math.Clamp(last + 1, 1, length);
        bool whole = double.IsInteger(start) && clock.Drift == 0 && clock.Slips.All(s => double.IsInteger(s.Samples));
        bool[] damaged = keepsDamage ? new bool[Count] : Damaged(channel, spreads: !whole || _isResampled);
        double[] source = _channels[channel];
        int margin = whole ? 0 : Reach;
        var track = new Track(new double[length], new bool[length], !whole);
        for (int n = 0; n < length; n++)
        {
            double place = clock.Place(start + n);
            if (place >= margin && place < Count - margin && !damaged[(int)(place + 0.5)])
            {
                track.Samples[n] = whole ? source[(int)place] : Between(source, place);
                track.Usable[n] = true;
            }
        }

        return track;
    }

    [MethodImpl(Compile.Kernel)]
    private static double Between(double[] source, double place)
    {
        int below = (int)place;
        int phase = (int)(((place - below) * Phases) + 0.5);
        var taps = MemoryMarshal.Cast<double, Vector<double>>(Kernel.Value.AsSpan(phase * 2 * Reach, 2 * Reach));
        var samples = MemoryMarshal.Cast<double, Vector<double>>(source.AsSpan(below - Reach + 1, 2 * Reach));

        // The library's product spends longer on aligning so few values than on them. Two sums halve the waiting.
        Vector<double> even = default;
        Vector<double> odd = default;
        for (int i = 0; i < taps.Length; i += 2)
        {
            even += taps[i] * samples[i];
            odd += taps[i + 1] * samples[i + 1];
        }

        return Vector.Sum(even + odd);
    }

    private static double[] Tabulate()
    {
        double[] kernel = new double[(Phases + 1) * 2 * Reach];
        double middle = SpecialFunctions.BesselI0(Beta);
        for (int i = 0; i < kernel.Length; i++)
        {
            var (phase, tap) = Math.DivRem(i, 2 * Reach);
            double time = tap - Reach + 1 - ((double)phase / Phases);
            kernel[i] = Trig.Sinc(time) * SpecialFunctions.BesselI0(Beta * Math.Sqrt(1 - Math.Pow(time / Reach, 2)));
        }

        TensorPrimitives.Divide(kernel, middle, kernel);
        return kernel;
    }

    private bool[] Damaged(int channel, bool spreads)
    {
        bool[] damaged = new bool[Count];
        IEnumerable<Stretch> clipping = Clipping[channel].Select(run => run.Widened(spreads ? ClippingSpread : 0));
        foreach (Stretch run in clipping.Concat(Gaps[channel].Select(gap => gap.Widened(spreads ? Reach : 0))))
        {
            damaged.AsSpan(Math.Clamp(run.Start, 0, Count)..Math.Clamp(run.End, 0, Count)).Fill(true);
        }

        return damaged;
    }
}
