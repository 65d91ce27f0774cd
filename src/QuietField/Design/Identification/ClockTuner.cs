using System.Numerics.Tensors;
using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>
/// Refines a clock that is nearly right by a Gauss–Newton step on the residual of paths fitted under it. A small error
/// of timing leaves the prediction's slope times that error, less what the paths can take up themselves.
/// </summary>
internal static class ClockTuner
{
    /// <summary>The share of a slope's energy to which the paths' part in it is found.</summary>
    private const double Precision = 1e-4;

    /// <summary>
    /// The residual's noise is gauged over so many parts of the recording, as its colour is not known.
    /// </summary>
    private const int Parts = 200;

    // A differentiator that is flat to about 0.38 of the rate, and stops before the interpolation's band does.
    private const int Reach = 16;
    private const double SlopeBand = 0.42;

    private static readonly double[] Differentiator = Differentiate();

    /// <summary>The better clock, from the fits of some microphones whose tracks start at an origin.</summary>
    public static Clock Improve(
        Clock clock,
        Excitation excitation,
        PathFit fit,
        MicrophoneFit[] fits,
        double origin,
        Workers workers
    )
    {
        Products[] parts =
        [
            .. workers
                .Map(fits.Length, m => Measure(clock, fit, fits[m], origin, workers.Cancellation))
                .SelectMany(each => each),
        ];
        Products all = parts.Aggregate((a, b) => new(a.Normal + b.Normal, a.Right + b.Right));
        Matrix<double> inverse = all.Normal.PseudoInverse();
        Vector<double> step = inverse * all.Right;
        Vector<double> doubts = Doubts(parts, inverse, step);

        // A slip that may be whole samples is taken to be, which frees the drift from it.
        Slip[] slips = [.. clock.Slips];
        Vector<double> held = Vector<double>.Build.Dense(step.Count);
        Matrix<double> free = Matrix<double>.Build.DenseIdentity(step.Count);
        for (int i = 1; i < step.Count; i++)
        {
            double samples = slips[i - 1].Samples + step[i];
            if (Math.Abs(samples - Math.Round(samples)) < Math.Max(Slip.Whole, Clock.Significance * doubts[i]))
            {
                held[i] = Math.Round(samples) - slips[i - 1].Samples;
                free[i, i] = 0;
            }
        }

        inverse = (free * all.Normal * free).PseudoInverse();
        step = held + (inverse * (all.Right - (all.Normal * held)));
        for (int i = 1; i < step.Count; i++)
        {
            double samples = slips[i - 1].Samples + step[i];
            slips[i - 1] = slips[i - 1] with { Samples = free[i, i] == 0 ? Math.Round(samples) : samples };
        }

        double length = fits[0].Predicted.Length;
        double doubt = Doubts(parts, inverse, step)[0] / length;
        return double.IsFinite(step.Sum() + doubt) && doubt > 0
            ? clock.Corrected(step[0] / length, doubt, excitation) with
            {
                Slips = slips,
            }
            : clock;
    }

    /// <summary>The standard deviations of a step, from what it leaves in each part of the recording.</summary>
    private static Vector<double> Doubts(Products[] parts, Matrix<double> inverse, Vector<double> step) =>
        parts
            .Select(part => (inverse * (part.Right - (part.Normal * step))).PointwisePower(2))
            .Aggregate((a, b) => a + b)
            .PointwiseSqrt();

    private static Products[] Measure(
        Clock clock,
        PathFit fit,
        MicrophoneFit microphone,
        double origin,
        CancellationToken cancellation
    )
    {
        double[] slope = Slope(microphone.Predicted);
        var solver = new PathFit.Solver(fit, microphone.Track.Usable, cancellation);
        double[] Effect(Func<int, double> lateness)
        {
            double[] effect = [.. slope.Select((value, n) => -value * lateness(n))];
            TensorPrimitives.Subtract(effect, solver.Predict(solver.Solve(effect, Precision)), effect);
            PathFit.Restrict(effect, microphone.Track.Usable);
            return effect;
        }

        // A delay that all the samples share goes into the paths, so only the differences are put in.
        double[][] effects =
        [
            Effect(n => ((double)n / slope.Length) - 0.5),
            .. clock.Slips.Select(slip => Effect(n => origin + n >= slip.Middle ? 0.5 : -0.5)),
        ];
        double[] residual = microphone.Residual();
        double power = TensorPrimitives.SumOfSquares<double>(residual);
        double weight = power > 0 ? 1 / power : 0;
        int length = (residual.Length / Parts) + 1;
        double Dot(double[] a, double[] b, int part) =>
            weight * TensorPrimitives.Dot(Frames.Part(a, part * length, length), Frames.Part(b, part * length, length));
        return
        [
            .. from part in Enumerable.Range(0, Parts)
            select new Products(
                Matrix<double>.Build.Dense(effects.Length, effects.Length, (i, j) => Dot(effects[i], effects[j], part)),
                Vector<double>.Build.Dense(effects.Length, i => Dot(effects[i], residual, part))
            ),
        ];
    }

    private static double[] Slope(double[] signal)
    {
        double[] slope = new double[signal.Length];
        Span<double> inner = signal.Length > 2 * Reach ? slope.AsSpan(Reach..^Reach) : [];
        for (int k = 0; k < Differentiator.Length && !inner.IsEmpty; k++)
        {
            TensorPrimitives.MultiplyAdd(signal.AsSpan(k, inner.Length), Differentiator[k], inner, inner);
        }

        return slope;
    }

    private static double[] Differentiate()
    {
        double[] taps = Window.Hann((2 * Reach) + 1);
        for (int k = -Reach; k <= Reach; k++)
        {
            double turns = 2 * SlopeBand * k;
            taps[k + Reach] *= k == 0 ? 0 : 2 * SlopeBand * (Trig.Sinc(turns) - double.CosPi(turns)) / k;
        }

        return taps;
    }

    /// <summary>The normal equations of one part of the recording.</summary>
    private sealed record Products(Matrix<double> Normal, Vector<double> Right);
}
