using System.Numerics.Tensors;
using QuietField.Design;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>Measured paths, and the energy of the secondary one's error against its own.</summary>
internal sealed record PathEstimate(RigPaths Paths, double? ErrorDb)
{
    public bool IsHeard(int loudspeaker) =>
        Enumerable
            .Range(0, Paths.Secondary.Outputs)
            .Any(microphone => Paths.Secondary[microphone, loudspeaker].ContainsAnyExcept(0.0));
}

/// <summary>
/// Finds the paths from a take of the test signal with the noise running. The feedback f comes first, from x = s + f∗y.
/// Then e = p∗(x − f∗y) + g∗y is fitted jointly, so that only sound that the references cannot explain disturbs g.
/// </summary>
/// <remarks>
/// An error in f moves g by p times that error. That is the g which a controller needs, as it hears the same x − f∗y.
/// </remarks>
internal sealed class PathEstimator(Take take, double sampleRate, int taps, CancellationToken cancellation)
{
    /// <summary>The share of a fit's energy that its iteration may leave wrong.</summary>
    private const double Precision = 1e-6;

    /// <summary>The same where only the size of the error is wanted.</summary>
    private const double RoughPrecision = 0.01;

    /// <summary>
    /// Noise of this share of its amplitude is added to each reference, as a fit refuses two that are the same.
    /// </summary>
    private const double Dither = 1e-3;

    /// <summary>Even a silent reference gets this much.</summary>
    private const double LeastDither = 1e-9;

    /// <summary>
    /// The share of p that lies before time 0, for noise that reaches a microphone before a reference.
    /// </summary>
    private const double EarlyShare = 0.25;

    private readonly bool[] _usable = take.Usable;

    private int Early => (int)(EarlyShare * taps);

    /// <summary>Finds the paths, given the taps before which there can be no feedback.</summary>
    public PathEstimate Estimate(int leastLatency)
    {
        Responses feedback = Responses.Stack([.. Enumerable.Range(0, take.References.Channels).Select(Feedback)]);
        for (int entry = 0; entry < feedback.Count; entry++)
        {
            feedback[entry][..Math.Min(leastLatency, taps)].Clear();
        }

        int loudspeakers = take.Drives.Channels;
        var fit = new PathFit(new(JointInputs(feedback), sampleRate), taps);
        Array.Clear(_usable, _usable.Length - Early, Early);
        var secondary = new Responses(take.Microphones.Channels, loudspeakers, taps);
        double error = 0;
        for (int m = 0; m < secondary.Outputs; m++)
        {
            error += Solve(
                fit,
                take.Microphones[m],
                secondary.Values.AsSpan(m * loudspeakers * taps, loudspeakers * taps)
            );
        }

        return new(
            new(secondary, feedback.Values.AsSpan().ContainsAnyExcept(0.0) ? feedback : null),
            Decibels.Ratio(error, TensorPrimitives.SumOfSquares<double>(secondary.Values))
        );
    }

    /// <summary>
    /// Nothing predicts the noise at a reference but its own past, so the fit is weighted by its spectrum.
    /// </summary>
    private Responses Feedback(int reference)
    {
        var feedback = new Responses(1, take.Drives.Channels, taps);
        double[] heard = take.References[reference].ToArray();
        var plain = new PathFit.Solver(new(new(Copy(take.Drives), sampleRate), taps), _usable, cancellation);
        var whitener = new Whitener(Residual(plain, heard, plain.Solve(heard, Precision)));
        var fit = new PathFit(new(whitener.Apply(take.Drives), sampleRate), taps);
        Solve(fit, whitener.Apply(SampleBlock.Over(heard, 1))[0], feedback.Values);
        return feedback;
    }

    private static SampleBlock Copy(SampleBlock block) => SampleBlock.Over(block.ToArray(), block.Channels);

    /// <summary>The drives, and then the references without their feedback and made earlier.</summary>
    private SampleBlock JointInputs(Responses feedback)
    {
        int loudspeakers = take.Drives.Channels;
        SampleBlock noise = Copy(take.References);
        var echo = new SampleBlock(noise.Channels, noise.Count);
        new Convolver(feedback).Process(take.Drives, echo);
        noise.Add(echo, -1);

        var inputs = new SampleBlock(loudspeakers + noise.Channels, noise.Count);
        take.Drives.CopyTo(inputs.Rows(0, loudspeakers));
        var random = new GaussianStream(1);
        for (int r = 0; r < noise.Channels; r++)
        {
            Span<double> samples = noise[r];
            TensorPrimitives.Subtract(samples, TensorPrimitives.Average<double>(samples), samples);
            double rms = Math.Sqrt(TensorPrimitives.SumOfSquares<double>(samples) / samples.Length);
            samples[Early..].CopyTo(inputs[loudspeakers + r]);
            random.AddTo(inputs[loudspeakers + r], Math.Max(LeastDither, Dither * rms));
        }

        return inputs;
    }

    /// <summary>Fills in the significant responses of the first inputs, and gives the energy of their error.</summary>
    private double Solve(PathFit fit, ReadOnlySpan<double> heard, Span<double> responses)
    {
        var solver = new PathFit.Solver(fit, _usable, cancellation);
        double[] found = solver.Solve(heard, Precision);
        found.AsSpan(0, responses.Length).CopyTo(responses);

        // Played backwards, what is left has the same spectrum and owes nothing to the drives. So all that the fit
        // finds in it is error.
        double[] rest = Residual(solver, heard, found);
        double[] kept = [.. rest.Where((_, n) => _usable[n])];
        for (int n = 0, next = kept.Length; n < rest.Length; n++)
        {
            rest[n] = _usable[n] ? kept[--next] : 0;
        }

        double[] chance = solver.Solve(rest, RoughPrecision);
        double noise = TensorPrimitives.SumOfSquares<double>(chance.AsSpan(0, responses.Length)) / responses.Length;

        // The iteration's own error is not in the residual, and may be all there is on a very clean rig.
        noise += Precision * TensorPrimitives.SumOfSquares<double>(responses) / taps;
        double error = 0;
        for (int start = 0; start < responses.Length; start += taps)
        {
            error += Significance.Shrink(responses.Slice(start, taps), noise);
        }

        return error;
    }

    private double[] Residual(PathFit.Solver solver, ReadOnlySpan<double> heard, double[] responses)
    {
        double[] rest = solver.Predict(responses);
        TensorPrimitives.Subtract(heard, rest, rest);
        PathFit.Restrict(rest, _usable);
        return rest;
    }
}
