using System.Numerics.Tensors;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// p, which gives the noise at the microphones from that at the references. Its first taps lie before time 0, for noise
/// that reaches a microphone first.
/// </summary>
internal sealed class PrimaryPath
{
    /// <summary>The share of the taps that lie before time 0.</summary>
    private const double EarlyShare = 0.25;

    /// <summary>
    /// Noise of this share of its amplitude is added to each reference, as a fit refuses two that are the same.
    /// </summary>
    private const double Dither = 1e-3;

    /// <summary>Even a silent reference gets this much.</summary>
    private const double LeastDither = 1e-9;

    private readonly Responses _taps;

    /// <summary>Fits it to what some microphones heard with control off.</summary>
    public PrimaryPath(
        SampleBlock references,
        SampleBlock heard,
        int taps,
        double sampleRate,
        CancellationToken cancellation
    )
    {
        bool[] usable = Complete(references.Count, taps);
        SampleBlock inputs = Inputs(references, taps);
        var fit = new WeightedFit(inputs, heard, usable, (taps, sampleRate), cancellation);
        _taps = Responses.Of(fit.Channels.Length, inputs.Channels, (m, r) =>
            fit.Channels[m].Responses[(r * taps)..((r + 1) * taps)]
        );
    }

    /// <summary>How many of some taps lie before time 0.</summary>
    public static int Early(int taps) => (int)(EarlyShare * taps);

    /// <summary>Which samples of a recording have all that a path of some taps needs.</summary>
    public static bool[] Complete(int samples, int taps) =>
        [.. Enumerable.Range(0, samples).Select(n => n >= taps && n < samples - Early(taps))];

    /// <summary>The references as a fit takes them: with no offset, earlier, and never quite alike.</summary>
    public static SampleBlock Inputs(SampleBlock references, int taps)
    {
        var inputs = new SampleBlock(references.Channels, references.Count);
        var random = new GaussianStream(1);
        for (int r = 0; r < references.Channels; r++)
        {
            ReadOnlySpan<double> samples = references[r][Early(taps)..];
            TensorPrimitives.Subtract(samples, TensorPrimitives.Average(samples), inputs[r]);
            double rms = Math.Sqrt(TensorPrimitives.SumOfSquares<double>(inputs[r]) / samples.Length);
            random.AddTo(inputs[r], Math.Max(LeastDither, Dither * rms));
        }

        return inputs;
    }

    /// <summary>p∗x. It is incomplete for the path's length at the start, and for its early taps at the end.</summary>
    public SampleBlock Apply(SampleBlock references)
    {
        int early = Early(_taps.Taps);
        var padded = new SampleBlock(references.Channels, references.Count + early);
        references.CopyTo(padded.Take(references.Count));
        return padded.Through(_taps).Slice(early, references.Count);
    }
}
