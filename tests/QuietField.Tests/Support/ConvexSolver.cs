using MathNet.Numerics.LinearAlgebra;

namespace QuietField.Tests.Support;

/// <summary>zᵀHz + 2Bᵀz + C, with H symmetric and positive semidefinite.</summary>
internal sealed record Quadratic(Matrix<double> H, Vector<double> B, double C)
{
    public double At(Vector<double> z) => (z * (H * z)) + (2 * (B * z)) + C;
}

/// <summary>
/// A dense log-barrier method on the primal problem. It shares no code with the product, whose designs it checks.
/// </summary>
internal static class ConvexSolver
{
    /// <summary>The last duality gap, as a share of what the cost can fall without limits.</summary>
    private const double Gap = 1e-10;

    /// <summary>The barrier's fall in each round, after which Newton's method needs only a few steps.</summary>
    private const double BarrierFall = 8;

    /// <summary>A round ends when Newton's step promises less than this share of the barrier.</summary>
    private const double Centred = 1e-6;

    /// <summary>A share of the curvature's diagonal, which keeps a singular one invertible.</summary>
    private const double Ridge = 1e-13;
    private const double ShortestStep = 1e-12;
    private const int MostSteps = 200;

    /// <summary>The z of least cost at which no limit is above 0. All must be below 0 at z = 0.</summary>
    public static double[] Minimise(Quadratic cost, IReadOnlyList<Quadratic> limits)
    {
        if (limits.Any(limit => !(limit.C < 0)))
        {
            throw new ArgumentException("z = 0 must lie strictly within every limit.", nameof(limits));
        }

        Vector<double> z = Vector<double>.Build.Dense(cost.B.Count);
        double scale = cost.B * Solve(cost.H, cost.B);
        for (double barrier = scale; barrier * (limits.Count + 1) > Gap * scale; barrier /= BarrierFall)
        {
            z = Centre(cost, limits, z, barrier);
        }

        return [.. z];
    }

    /// <summary>Minimises cost − barrier·Σ log(−limit).</summary>
    private static Vector<double> Centre(
        Quadratic cost,
        IReadOnlyList<Quadratic> limits,
        Vector<double> z,
        double barrier
    )
    {
        // Outside a limit this is NaN, which fails every comparison.
        double Value(Vector<double> at) => cost.At(at) - (barrier * limits.Sum(limit => Math.Log(-limit.At(at))));

        for (int iteration = 0; iteration < MostSteps; iteration++)
        {
            Vector<double> gradient = 2 * ((cost.H * z) + cost.B);
            Matrix<double> curvature = 2 * cost.H;
            foreach (Quadratic limit in limits)
            {
                double room = -limit.At(z);
                Vector<double> normal = 2 * ((limit.H * z) + limit.B) / room;
                gradient += barrier * normal;
                curvature += (2 * barrier / room * limit.H) + (barrier * normal).OuterProduct(normal);
            }

            Vector<double> step = -Solve(curvature, gradient);
            double promise = -(gradient * step);
            double before = Value(z);
            double length = 1;
            while (length > ShortestStep && !(Value(z + (length * step)) < before - (length * promise / 4)))
            {
                length /= 2;
            }

            if (promise < Centred * barrier || length <= ShortestStep)
            {
                break;
            }

            z += length * step;
        }

        return z;
    }

    private static Vector<double> Solve(Matrix<double> curvature, Vector<double> right)
    {
        Matrix<double> ridged = curvature.Clone();
        ridged.SetDiagonal(curvature.Diagonal() + (Ridge * curvature.Diagonal().Average()));
        return ridged.LU().Solve(right);
    }
}
