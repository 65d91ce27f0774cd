using MathNet.Numerics.RootFinding;

namespace QuietField.Numerics;

internal static class Roots
{
    /// <summary>The search ends at e to this power times the typical weight, where squares are still finite.</summary>
    private const double Farthest = 200;

    /// <summary>Keeps the logarithm finite where the function has underflowed.</summary>
    private const double LeastRatio = 1e-300;

    /// <summary>Bisection alone would narrow a decade to the last bit in fewer.</summary>
    private const int MostSteps = 100;

    /// <summary>
    /// The weight at which a falling, positive function comes down to a target, searched in steps of ten from a typical
    /// weight and then on a log scale. It is 0 where the function starts below the target.
    /// </summary>
    public static double WeightFor(Func<double, double> falling, double target, double typical, double accuracy = 1e-13)
    {
        if (falling(0) <= target)
        {
            return 0;
        }

        double Excess(double logWeight) =>
            Math.Log(Math.Max(falling(typical * Math.Exp(logWeight)) / target, LeastRatio));
        double at = 0;
        double step = Excess(0) > 0 ? Math.Log(10) : -Math.Log(10);
        while (Math.Abs(at) < Farthest && Excess(at + step) > 0 == step > 0)
        {
            at += step;
        }

        bool found = Brent.TryFindRoot(
            Excess,
            Math.Min(at, at + step),
            Math.Max(at, at + step),
            accuracy,
            MostSteps,
            out double root
        );
        return typical * Math.Exp(found || double.IsFinite(root) ? root : at);
    }
}
