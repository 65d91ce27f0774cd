using System.Numerics.Tensors;
using QuietField.Design;

namespace QuietField.Live;

/// <summary>One channel's least-squares responses, from the stretches that other sound has disturbed least.</summary>
internal sealed class RobustFit
{
    /// <summary>The share of a fit's energy that may be wrong, where only its size is wanted.</summary>
    private const double RoughPrecision = 0.01;

    /// <summary>Each fit shows fainter talk than the one before, until the microphone's own noise is reached.</summary>
    private const int MostFits = 4;

    /// <summary>It is fitted again if that promises less than this share of the error.</summary>
    private const double Worthwhile = 0.7;

    private readonly PathFit.Solver _solver;

    /// <summary>Starts from the first samples, and then picks among the usable ones.</summary>
    public RobustFit(
        PathFit fit,
        double[] heard,
        (bool[] Usable, bool[] First) samples,
        double sampleRate,
        double precision,
        CancellationToken cancellation
    )
    {
        bool[] usable = samples.Usable;
        Kept = samples.First;
        for (int fits = 1; ; fits++)
        {
            _solver = new(fit, Kept, cancellation);
            Responses = _solver.Solve(heard, precision);
            double[] explained = _solver.Predict(Responses);
            Residual = new double[heard.Length];
            TensorPrimitives.Subtract(heard, explained, Residual);
            PathFit.Restrict(Residual, usable);
            var stretches = new QuietStretches(explained, Residual, usable, Responses.Length, sampleRate);
            bool[] quiet = stretches.Best();
            if (fits == MostFits || !(stretches.Error(quiet) < Worthwhile * stretches.Error(Kept)))
            {
                break;
            }

            Kept = quiet;
        }

        WholeResidual = [.. Residual];
        PathFit.Restrict(Residual, Kept);
    }

    /// <summary>One input's after the other.</summary>
    public double[] Responses { get; }

    /// <summary>The samples that were fitted.</summary>
    public bool[] Kept { get; }

    /// <summary>What the fit leaves of them, and 0 elsewhere.</summary>
    public double[] Residual { get; }

    /// <summary>The same for all usable samples.</summary>
    public double[] WholeResidual { get; }

    /// <summary>
    /// Responses that are all error. Played backwards, the residual has the same spectrum and owes nothing to the
    /// inputs, so all that a fit finds in it is chance.
    /// </summary>
    public double[] Chance()
    {
        double[] kept = [.. Residual.Where((_, n) => Kept[n])];
        double[] reversed = new double[Residual.Length];
        for (int n = 0, next = kept.Length; n < reversed.Length; n++)
        {
            reversed[n] = Kept[n] ? kept[--next] : 0;
        }

        return _solver.Solve(reversed, RoughPrecision);
    }
}
