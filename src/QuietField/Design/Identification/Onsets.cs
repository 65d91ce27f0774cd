using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.Statistics;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Design;

/// <summary>
/// When the excitation first arrives in a recording, from rough responses around its strongest sound.
/// </summary>
internal sealed class Onsets
{
    /// <summary>
    /// Half of this lies before the strongest sound, which is more than any room puts after the first.
    /// </summary>
    private const double WindowSeconds = 0.5;

    // The shares of the responses' energy to which they are fitted: to see a peak, and to place one within a sample.
    private const double RoughPrecision = 1e-3;
    private const double LoopbackPrecision = 1e-5;

    /// <summary>A peak this many times the median tap is not noise, which reaches about seven times.</summary>
    private const double ClearPeak = 12;

    /// <summary>
    /// The square of a wire's mean gain is nearly its mean square. For a room it is about 0.8 of that.
    /// </summary>
    private const double LoopbackFlatness = 0.94;

    /// <summary>A loopback this near to a whole sample needs no interpolation: the error is 45 dB down.</summary>
    private const double WholeSample = 0.003;

    /// <summary>A fit that is not finished has false peaks within this share of its ends.</summary>
    private const double EdgeShare = 0.05;

    private readonly Excitation _excitation;
    private readonly Capture _capture;
    private readonly Clock _clock;
    private readonly PathFit _fit;
    private readonly int _start;

    public Onsets(Excitation excitation, Capture capture, Clock clock, int lag)
    {
        _excitation = excitation;
        _capture = capture;
        _clock = clock;
        _fit = new(excitation, (int)Math.Clamp(WindowSeconds * excitation.SampleRate, 1, excitation.UsualTaps));

        // What lies before the strongest sound of a periodic excitation is also the tail of the period before.
        _start = lag - (_fit.Taps / (excitation.Period is null ? 2 : 4));
    }

    /// <summary>The first strong peak of any path to some channels; null if none stands out.</summary>
    public double? First(int[] channels, Workers workers) =>
        workers
            .Map(channels.Length, index => Rough(channels[index], RoughPrecision, workers).Where(IsClear).Min(Arrival))
            .Min();

    /// <summary>The time of the pulse in a channel that is wired to an output.</summary>
    public double Loopback(int channel, Workers workers)
    {
        double[] taps = Rough(channel, LoopbackPrecision, workers)
            .MaxBy(one => TensorPrimitives.SumOfSquares<double>(one))!;
        int top = Math.Max(0, TensorPrimitives.IndexOfMaxMagnitude<double>(taps));
        var fourier = new OrderedFft(2 * taps.Length);
        var (low, high) = _excitation.Band;
        Complex[] bins = fourier.Forward(taps);
        for (int bin = 0; bin < bins.Length; bin++)
        {
            double frequency = fourier.Frequency(bin);
            bins[bin] *= frequency >= low && frequency <= Math.Min(high, _capture.Band) ? 1 : 0;
        }

        var fine = new OrderedFft(Peak.Oversampling * fourier.Size);
        Peak peak = new[] { Peak.Of(bins, fine), Peak.Of([.. bins.Select(bin => -bin)], fine) }.MaxBy(one =>
            one.Clearness
        );
        double[] gains = [.. bins.Select(bin => bin.Magnitude).Where(gain => gain > 0)];
        if (!IsClear(taps) || !(Math.Pow(gains.Mean() / gains.RootMeanSquare(), 2) > LoopbackFlatness))
        {
            throw new ArgumentException(
                $"Channel {channel + 1} is not a loopback: it does not hold the excitation as a wire would pass it. "
                    + "Check its number, and the cable."
            );
        }

        return _start + (Math.Abs(peak.Delay - top) < WholeSample ? top : peak.Delay);
    }

    private static bool IsClear(double[] taps) => taps.Max(Math.Abs) > ClearPeak * taps.Select(Math.Abs).Median();

    private double? Arrival(double[] taps) => _start + Responses.Of(1, 1, (_, _) => taps).Arrival(0, 0);

    private double[][] Rough(int channel, double precision, Workers workers)
    {
        Track track = _capture.Read(channel, _clock, _start, _excitation.Count + _fit.Taps);
        var solver = new PathFit.Solver(_fit, track.Usable, workers.Cancellation);
        double[][] responses = [.. solver.Solve(track.Samples, precision).Chunk(_fit.Taps)];
        int edge = (int)(EdgeShare * _fit.Taps);
        foreach (double[] taps in responses)
        {
            taps.AsSpan(..edge).Clear();
            taps.AsSpan(^edge..).Clear();
        }

        return responses;
    }
}
