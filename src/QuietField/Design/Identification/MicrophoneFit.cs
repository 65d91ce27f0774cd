using System.Numerics.Tensors;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>
/// The paths to one microphone, with what the part of the recording that they do not predict says of their error.
/// Each such measure is a response too: the one that the same fit finds where there should be none.
/// </summary>
internal sealed class MicrophoneFit
{
    /// <summary>The share of the paths' energy to which the fit is taken: 70 dB down.</summary>
    private const double Precision = 1e-7;

    /// <summary>The same for what is needed only to a decibel or so.</summary>
    private const double RoughPrecision = 0.02;

    /// <summary>Far below any real tap, with a square that is still a number.</summary>
    private const double Tiny = 1e-100;

    private readonly int _taps;
    private readonly double[] _found;
    private readonly double[] _later;
    private readonly double[] _earlier;

    public MicrophoneFit(PathFit fit, Track track, CancellationToken cancellation)
    {
        Track = track;
        _taps = fit.Taps;
        var solver = new PathFit.Solver(fit, track.Usable, cancellation);
        _found = solver.Solve(track.Samples, Precision);
        Predicted = solver.Predict(_found);
        double[] residual = Residual();
        _later = solver.Solve(Rotated(residual, _taps), RoughPrecision);
        _earlier = solver.Solve(Rotated(residual, -_taps), RoughPrecision);
    }

    public Track Track { get; }

    public double[] Predicted { get; }

    public ReadOnlySpan<double> Path(int input) => Of(_found, input);

    /// <summary>The response over as many taps again after the path's: noise, and any tail that was cut.</summary>
    public ReadOnlySpan<double> Later(int input) => Of(_later, input);

    /// <summary>The response over as many taps before time 0: noise, harmonics, and any start that was cut.</summary>
    public ReadOnlySpan<double> Earlier(int input) => Of(_earlier, input);

    /// <summary>The usable samples less their prediction, with no offset; 0 elsewhere.</summary>
    public double[] Residual()
    {
        double[] residual = new double[Predicted.Length];
        TensorPrimitives.Subtract(Track.Samples, Predicted, residual);
        PathFit.Restrict(residual, Track.Usable);
        return residual;
    }

    /// <summary>The residual's energy over the prediction's.</summary>
    public double UnexplainedShare() =>
        TensorPrimitives.SumOfSquares<double>(Residual())
        / (TensorPrimitives.SumOfSquares<double>(Predicted) + double.Epsilon);

    /// <summary>Half the difference between the paths that the two halves of the excitation give.</summary>
    public double[] Disagreement(PathFit.Solver solver, Activity activity)
    {
        double[] residual = Residual();
        activity.NegateSecondHalves(residual);
        return solver.Solve(residual, RoughPrecision);
    }

    /// <summary>
    /// Made-up paths with these paths' envelopes, and the fit's error on their noiseless recording. That shows what the
    /// excitation and the usable samples cannot tell, which leaves no residual.
    /// </summary>
    public (double[] Paths, double[] Error) Rehearse(PathFit.Solver solver, int length)
    {
        var random = new GaussianStream(1);

        // A path that is exactly 0 still needs something to rehearse with.
        double Tap(double found) => Math.CopySign(found == 0 ? Tiny : found, random.Next());
        double[] made = [.. _found.Select((found, n) => n % _taps < length ? Tap(found) : 0)];
        double[] error = solver.Solve(solver.Predict(made), Precision);
        TensorPrimitives.Subtract(error, made, error);
        return (made, error);
    }

    public ReadOnlySpan<double> Of(double[] responses, int input) => responses.AsSpan(input * _taps, _taps);

    /// <summary>A signal moved earlier, round and round between its first and last usable samples.</summary>
    private double[] Rotated(double[] signal, int samples)
    {
        int first = Math.Max(0, Array.IndexOf(Track.Usable, true));
        int count = Math.Max(1, Array.LastIndexOf(Track.Usable, true) + 1 - first);
        int shift = ((samples % count) + count) % count;
        double[] rotated = new double[signal.Length];
        signal.AsSpan(first + shift, count - shift).CopyTo(rotated.AsSpan(first));
        signal.AsSpan(first, shift).CopyTo(rotated.AsSpan(first + count - shift));
        return rotated;
    }
}
