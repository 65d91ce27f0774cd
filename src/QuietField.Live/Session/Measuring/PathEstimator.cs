using System.Numerics.Tensors;
using QuietField.Design;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>Measured paths, and the energy of the secondary one's error against its own.</summary>
internal sealed record PathEstimate(RigPaths Paths, double? ErrorDb)
{
    /// <summary>The test signal's mean square, summed over the microphones.</summary>
    public double TestPower { get; init; }

    /// <summary>Each loudspeaker's <see cref="Live.Distortion"/>.</summary>
    public double[] Distortion { get; init; } = [];

    /// <summary>The share of the usable samples that was left out for other sound.</summary>
    public double DisturbedShare { get; init; }

    public bool IsHeard(int loudspeaker) =>
        Enumerable
            .Range(0, Paths.Secondary.Outputs)
            .Any(microphone => Paths.Secondary[microphone, loudspeaker].ContainsAnyExcept(0.0));
}

/// <summary>
/// Finds the paths from a take of the test signal with the noise running. The feedback f comes first, from x = s + f∗y.
/// Then e = p∗(x − f∗y) + g∗y is fitted jointly, so that only sound that the references cannot explain disturbs g.
/// Each is a <see cref="WeightedFit"/>.
/// </summary>
/// <remarks>
/// An error in f moves g by p times that error. That is the g which a controller needs, as it hears the same x − f∗y.
/// </remarks>
internal sealed class PathEstimator(Take take, double sampleRate, int taps, CancellationToken cancellation)
{
    /// <summary>
    /// A reference's whitener needs this much, or the fit would learn nothing in the noise's own band.
    /// </summary>
    private const double ReferenceLoading = 0.02;

    /// <summary>A fast drift smears the paths by which it is found, so it takes up to this many rounds.</summary>
    private const int MostDriftRounds = 3;

    private readonly bool[] _usable = take.Usable;
    private SampleBlock _drives = take.Drives;

    private int Loudspeakers => _drives.Channels;

    /// <summary>Finds the paths, given the taps before which there can be no feedback.</summary>
    public PathEstimate Estimate(int leastLatency)
    {
        Array.Clear(_usable, _usable.Length - PrimaryPath.Early(taps), PrimaryPath.Early(taps));
        double drift = 0;
        for (int round = 0; ; round++)
        {
            PathEstimate estimate = Estimate(leastLatency, out double slide);
            if (slide == 0 || round == MostDriftRounds)
            {
                return estimate with { Paths = estimate.Paths with { Drift = drift } };
            }

            drift += slide;
            _drives = ClockDrift.Undo(take.Drives, drift);
        }
    }

    private PathEstimate Estimate(int leastLatency, out double slide)
    {
        Responses[] each = [.. Enumerable.Range(0, take.References.Channels).Select(Feedback)];
        Responses feedback = each is [] ? new(0, Loudspeakers, taps) : Responses.Stack(each);
        for (int entry = 0; entry < feedback.Count; entry++)
        {
            feedback[entry][..Math.Min(leastLatency, taps)].Clear();
        }

        SampleBlock noise = take.References.Copy();
        if (each is not [])
        {
            noise.Add(_drives.Through(feedback), -1);
        }

        SampleBlock inputs = Blocks.Stack(_drives, PrimaryPath.Inputs(noise, taps));
        var fit = new WeightedFit(inputs, take.Microphones, _usable, (taps, sampleRate), cancellation);
        RobustFit[] fits = fit.Channels;
        var secondary = new Responses(fits.Length, Loudspeakers, taps);
        int row = Loudspeakers * taps;
        double error = fits.Index().Sum(one => Keep(one.Item, secondary.Values.AsSpan(one.Index * row, row)));
        slide = Slide(fits, fit.Inputs.Rows(0, Loudspeakers).Through(secondary));
        SampleBlock residuals = Blocks.Of([.. fits.Select(one => one.Residual)]);
        SampleBlock sound = _drives.Through(secondary);
        return new(
            new(secondary, feedback.Values.AsSpan().ContainsAnyExcept(0.0) ? feedback : null),
            Decibels.Ratio(error, TensorPrimitives.SumOfSquares<double>(secondary.Values))
        )
        {
            TestPower = sound.Energy() / sound.Count,
            Distortion = Distortion.Of(_drives, residuals, fit.Whitener.Apply(secondary)),
            DisturbedShare =
                1 - (fits.Min(one => one.Kept.AsSpan().Count(true)) / (double)_usable.AsSpan().Count(true)),
        };
    }

    /// <summary>
    /// The drift that is left between the loudspeakers' sound and its model. It would itself pass for other sound at
    /// both ends of the take, so all samples count.
    /// </summary>
    private double Slide(RobustFit[] fits, SampleBlock sound)
    {
        double[][] modelled = [.. fits.Select((_, m) => sound[m].ToArray())];
        double[][] heard = [.. fits.Select(fit => (double[])fit.WholeResidual.Clone())];
        for (int m = 0; m < fits.Length; m++)
        {
            PathFit.Restrict(modelled[m], _usable);
            TensorPrimitives.Add<double>(heard[m], modelled[m], heard[m]);
        }

        return ClockDrift.Of(heard, modelled);
    }

    /// <summary>
    /// Nothing predicts the noise at a reference but its own past, so the fit is weighted by its spectrum.
    /// </summary>
    private Responses Feedback(int reference)
    {
        var feedback = new Responses(1, Loudspeakers, taps);
        SampleBlock heard = take.References.Rows(reference, 1);
        var fit = new WeightedFit(_drives, heard, _usable, (taps, sampleRate), cancellation, ReferenceLoading);
        Keep(fit.Channels[0], feedback.Values);
        return feedback;
    }

    /// <summary>Fills in the significant responses of the first inputs, and gives the energy of their error.</summary>
    private double Keep(RobustFit fit, Span<double> responses)
    {
        fit.Responses.AsSpan(0, responses.Length).CopyTo(responses);
        double noise =
            TensorPrimitives.SumOfSquares<double>(fit.Chance().AsSpan(0, responses.Length)) / responses.Length;

        // The iteration's own error is not in the residual, and may be all there is on a very clean rig.
        noise += WeightedFit.Precision * TensorPrimitives.SumOfSquares<double>(responses) / taps;
        double error = 0;
        for (int start = 0; start < responses.Length; start += taps)
        {
            error += Significance.Shrink(responses.Slice(start, taps), noise);
        }

        return error;
    }
}
