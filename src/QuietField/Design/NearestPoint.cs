using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>
/// Minimises ‖Z − target‖² subject to Zᴴ·diag(α)·Z ⪯ diag(bounds), or equal to it. For a Hermitian multiplier Λ the
/// rows zᵢ = targetᵢ·(I + αᵢΛ)⁻¹ minimise the Lagrangian, and Λ maximises the concave dual, here by a barrier method.
/// </summary>
/// <param name="target">One row for each mode, one column for each direction of the references.</param>
/// <param name="efficiencies">α, largest first.</param>
/// <param name="bounds">The limit for each column.</param>
internal sealed class NearestPoint(Matrix<Complex> target, double[] efficiencies, double[] bounds)
{
    /// <summary>A share of the bound that is missing by less than this is left to the retraction.</summary>
    private const double NegligibleMissing = 1e-6;

    /// <summary>The descent gains little after this many steps, as its result is only a local optimum.</summary>
    private const int MostDescents = 300;

    /// <summary>A line search that has come down to this finds only rounding.</summary>
    private const double ShortestStep = 1e-9;

    /// <summary>
    /// The barrier falls to this share of the problem's scale, near the precision of the dual's value.
    /// </summary>
    private const double LastBarrier = 1e-13;

    /// <summary>Its fall in each round, after which Newton's method needs only a few steps.</summary>
    private const double BarrierFall = 20;
    private const int MostNewtonSteps = 50;

    // Newton's gain over the barrier. Below the first the full step is safe, and below the second the round is done.
    private const double SafeGain = 0.1;
    private const double SettledGain = 1e-3;

    private readonly int _size = bounds.Length;

    public Matrix<Complex> Within()
    {
        if (Dense.Eigen(Usage(target)).Values[0] <= 1)
        {
            return target;
        }

        Matrix<Complex> point = MaximiseDual(lowestMultiplier: 0);
        return point / Math.Sqrt(Math.Max(1, Dense.Eigen(Usage(point)).Values[0]));
    }

    public Matrix<Complex> OnBoundary()
    {
        // The Lagrangian is convex only down to Λ = −I/α₁. If power is still missing there, it goes into the modes that
        // radiate most for their cost, and a descent on the manifold finishes the job.
        Matrix<Complex> point = MaximiseDual(lowestMultiplier: -1 / efficiencies[0]);
        var (missing, directions) = Dense.Eigen(Dense.Identity(_size) - Usage(point));
        for (int j = 0; j < _size && missing[j] > NegligibleMissing; j++)
        {
            for (int k = 0; k < _size; k++)
            {
                point[j, k] +=
                    Complex.Conjugate(directions[k, j]) * Math.Sqrt(missing[j] * bounds[k] / efficiencies[j]);
            }
        }

        return missing[0] > NegligibleMissing ? Descend(Retract(point)) : Retract(point);
    }

    private Matrix<Complex> Weighted(Matrix<Complex> point) => point.ScaleRows(i => efficiencies[i]);

    /// <summary>The constraint's matrix, scaled so that the bound is I.</summary>
    private Matrix<Complex> Usage(Matrix<Complex> point)
    {
        Matrix<Complex> scaled = point.ScaleColumns(k => 1 / Math.Sqrt(bounds[k]));
        return scaled.AdjointTimes(Weighted(scaled));
    }

    private Matrix<Complex> Retract(Matrix<Complex> point) =>
        (
            point.ScaleColumns(k => 1 / Math.Sqrt(bounds[k])) * Dense.Apply(Usage(point), value => 1 / Math.Sqrt(value))
        ).ScaleColumns(k => Math.Sqrt(bounds[k]));

    private Matrix<Complex> Descend(Matrix<Complex> point)
    {
        double step = 1;
        double cost = (point - target).Power();
        for (int iteration = 0; iteration < MostDescents && step > ShortestStep; iteration++)
        {
            Matrix<Complex> normal = Weighted(point);
            Matrix<Complex> gradient = point - target;
            Matrix<Complex> overlap = normal.AdjointTimes(gradient);
            var (values, vectors) = Dense.Eigen(normal.AdjointTimes(normal));
            Matrix<Complex> turned = vectors.AdjointTimes(overlap + overlap.ConjugateTranspose()) * vectors;
            gradient -=
                normal
                * (vectors * Dense.Of(_size, _size, (i, j) => turned[i, j] / (values[i] + values[j]))).TimesAdjoint(
                    vectors
                );
            Matrix<Complex> next = Retract(point - (gradient * step));
            double nextCost = (next - target).Power();
            if (nextCost < cost)
            {
                point = next;
                cost = nextCost;
                step = Math.Min(1, 2 * step);
            }
            else
            {
                step /= 4;
            }
        }

        return point;
    }

    /// <summary>
    /// Follows the maximum of dual(Λ) + t·log det(Λ − lowest·I) as t falls. The duality gap is size·t.
    /// </summary>
    private Matrix<Complex> MaximiseDual(double lowestMultiplier)
    {
        double scale = target.Power() + (bounds.Sum() / efficiencies[0]);
        Dual dual = At(Dense.Of(_size, _size, (i, j) => i == j ? scale / bounds[i] : 0), lowestMultiplier)!;
        for (double barrier = scale; barrier > LastBarrier * scale; barrier /= BarrierFall)
        {
            for (int iteration = 0; iteration < MostNewtonSteps; iteration++)
            {
                var (direction, gain) = NewtonStep(dual, barrier);
                Dual? next = null;
                for (double length = 1; length > ShortestStep && next is null; length /= 2)
                {
                    next = At(dual.Slack + (direction * length), lowestMultiplier);
                    next =
                        next is not null && (gain < SafeGain * barrier || next.Value(barrier) > dual.Value(barrier))
                            ? next
                            : null;
                }

                dual = next ?? dual;
                if (next is null || gain < SettledGain * barrier)
                {
                    break;
                }
            }
        }

        return dual.Point.TimesAdjoint(dual.Basis);
    }

    /// <summary>
    /// Evaluates the dual at Λ = slack + lowest·I, in the slack's eigenbasis; null outside the barrier.
    /// </summary>
    private Dual? At(Matrix<Complex> slack, double lowest)
    {
        var (values, basis) = Dense.Eigen(slack);
        if (!(values[^1] > 0))
        {
            return null;
        }

        double[,] shrink = new double[target.RowCount, _size];
        Matrix<Complex> turned = target * basis;
        for (int i = 0; i < target.RowCount; i++)
        {
            for (int k = 0; k < _size; k++)
            {
                shrink[i, k] = 1 / (Math.Max(0, 1 + (efficiencies[i] * lowest)) + (efficiencies[i] * values[k]));
            }
        }

        Matrix<Complex> point = Dense.Of(target.RowCount, _size, (i, k) => turned[i, k] * shrink[i, k]);
        return new(
            slack,
            values,
            basis,
            shrink,
            point,
            -turned.Dot(point) - Enumerable.Range(0, _size).Sum(k => bounds[k] * slack[k, k].Real)
        );
    }

    private (Matrix<Complex> Direction, double Gain) NewtonStep(Dual dual, double barrier)
    {
        int n = _size;
        Matrix<Complex> gradient =
            dual.Point.AdjointTimes(Weighted(dual.Point))
            - dual.Basis.AdjointTimes(dual.Basis.ScaleRows(k => bounds[k]));
        Matrix<Complex> curvature = Dense.Zero(n * n, n * n);
        for (int k = 0; k < n; k++)
        {
            // The second derivative takes E to Tₖ·E in column k and E·Tₖ in row k, with Tₖ = Σ αᵢ²·zᵢᴴzᵢ/(1 + αᵢλₖ).
            gradient[k, k] += barrier / dual.Values[k];
            Matrix<Complex> moments = dual.Point.AdjointTimes(
                dual.Point.ScaleRows(i => efficiencies[i] * efficiencies[i] * dual.Shrink[i, k])
            );
            for (int i = 0; i < n; i++)
            {
                curvature[(i * n) + k, (i * n) + k] += barrier / (dual.Values[i] * dual.Values[k]);
                for (int j = 0; j < n; j++)
                {
                    curvature[(i * n) + k, (j * n) + k] += moments[i, j];
                    curvature[(k * n) + j, (k * n) + i] += moments[i, j];
                }
            }
        }

        Matrix<Complex> solved = curvature.LU().Solve(Dense.Of(n * n, 1, (index, _) => gradient[index / n, index % n]));
        Matrix<Complex> step = Dense.Of(n, n, (i, j) => solved[(i * n) + j, 0]);
        return ((dual.Basis * step).TimesAdjoint(dual.Basis), gradient.Dot(step));
    }

    private sealed record Dual(
        Matrix<Complex> Slack,
        double[] Values,
        Matrix<Complex> Basis,
        double[,] Shrink,
        Matrix<Complex> Point,
        double Objective
    )
    {
        public double Value(double barrier) => Objective + (barrier * Values.Sum(Math.Log));
    }
}
