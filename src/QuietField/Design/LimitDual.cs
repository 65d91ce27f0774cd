using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>
/// The dual of a <see cref="LimitedPoint"/>, with a multiplier ν for each ball ‖C + F·Z‖² ≤ cap and a Hermitian Λ for
/// the bounds. The Lagrangian is least where (I + λα + Σ ν·FᴴF)·Z + α·Z·Λ = target − Σ ν·FᴴC, which is one solve for
/// each column in the eigenbasis of Λ. Newton's method follows the maximum of dual + t·(Σ log ν + log det Λ) as t
/// falls.
/// </summary>
internal sealed class LimitDual(LimitedPoint problem, IReadOnlyList<Ball> balls)
{
    /// <summary>As a share of the cost of silence: a hundred limits then leave 0.01 dB at −60 dB.</summary>
    private const double LastBarrier = 1e-12;

    /// <summary>The barrier's fall in each round, after which Newton's method needs only a few steps.</summary>
    private const double BarrierFall = 20;

    /// <summary>A step at most doubles a multiplier, and a limit that leaves little room needs a large one.</summary>
    private const int MostNewtonSteps = 100;

    /// <summary>A line search that has come down to this finds only rounding.</summary>
    private const double ShortestStep = 1e-9;

    // Newton's gain over the barrier. Below the first the full step is safe, and below the second the round is done.
    private const double SafeGain = 0.1;
    private const double SettledGain = 1e-3;

    /// <summary>Keeps Newton's equations, whose diagonal is 1, solvable where two limits coincide.</summary>
    private const double Ridge = 1e-13;

    private readonly int _modes = problem.Target.RowCount;
    private readonly int _columns = problem.Target.ColumnCount;

    // The balls' rows, one below the other, and the ball that each belongs to.
    private readonly Matrix<Complex> _paths = Stack(balls.Select(ball => ball.Path));
    private readonly Matrix<Complex> _offsets = Stack(balls.Select(ball => ball.Offset));
    private readonly int[] _owners = [.. balls.SelectMany((ball, k) => Enumerable.Repeat(k, ball.Path.RowCount))];

    /// <summary>An orthonormal basis of the Hermitian matrices, in which Λ moves; empty without bounds.</summary>
    private readonly Axis[] _axes = problem.Bounds is null ? [] : [.. Axis.All(problem.Bounds.Length)];

    /// <summary>The point that minimises the Lagrangian at the dual's maximum.</summary>
    public Matrix<Complex> Maximise()
    {
        double scale = problem.Target.Power();
        Matrix<Complex> start = Dense.Identity(_columns).ScaleRows(j => scale / problem.Bounds?[j] ?? 0);
        Dual dual = At([.. balls.Select(_ => scale)], start)!;
        for (double barrier = scale; barrier > LastBarrier * scale; barrier /= BarrierFall)
        {
            dual = Centre(dual, barrier);
        }

        return dual.Point.TimesAdjoint(dual.Basis);
    }

    private static Matrix<Complex> Stack(IEnumerable<Matrix<Complex>> blocks) =>
        Matrix<Complex>.Build.DenseOfRowArrays(blocks.SelectMany(block => block.ToRowArrays()));

    private Dual Centre(Dual dual, double barrier)
    {
        for (int iteration = 0; iteration < MostNewtonSteps; iteration++)
        {
            var (step, gain) = NewtonStep(dual, barrier);
            Dual? next = null;
            for (double length = 1; length > ShortestStep && next is null; length /= 2)
            {
                Dual? tried = Moved(dual, step, length);
                bool isBetter = gain < SafeGain * barrier || tried?.Value(barrier) > dual.Value(barrier);
                next = isBetter ? tried : null;
            }

            dual = next ?? dual;
            if (next is null || gain < SettledGain * barrier)
            {
                break;
            }
        }

        return dual;
    }

    private Dual? Moved(Dual dual, double[] step, double length)
    {
        Matrix<Complex> turned = Dense.Identity(_columns).ScaleRows(j => dual.Values[j]);
        foreach (var (a, axis) in _axes.Index())
        {
            axis.AddTo(turned, length * step[balls.Count + a]);
        }

        return At(
            [.. dual.Multipliers.Select((multiplier, k) => multiplier + (length * step[k]))],
            (dual.Basis * turned).TimesAdjoint(dual.Basis)
        );
    }

    /// <summary>Evaluates the dual, in the eigenbasis of Λ; null outside the barrier.</summary>
    private Dual? At(double[] multipliers, Matrix<Complex> matrixMultiplier)
    {
        if (!multipliers.All(multiplier => multiplier > 0))
        {
            return null;
        }

        var (values, basis) = Dense.Eigen(matrixMultiplier);
        if (problem.Bounds is not null && !(values[^1] > 0))
        {
            return null;
        }

        Matrix<Complex> pulls = _paths.ScaleRows(row => multipliers[_owners[row]]).ConjugateTranspose();
        Matrix<Complex> stiffness = pulls * _paths;
        Matrix<Complex> target = problem.Target * basis;
        Matrix<Complex> offsets = _offsets * basis;
        Matrix<Complex> right = target - (pulls * offsets);
        Matrix<Complex> point = Dense.Zero(_modes, _columns);
        var curvatures = new LU<Complex>[_columns];
        double objective = 0;
        for (int j = 0; j < _columns; j++)
        {
            double weight = problem.PenaltyWeight + values[j];
            curvatures[j] = (
                stiffness + Dense.Identity(_modes).ScaleRows(i => 1 + (weight * problem.Efficiencies[i]))
            ).LU();
            point.SetColumn(j, curvatures[j].Solve(right.Column(j)));
            objective += weight * point.Column(j).Select((z, i) => problem.Efficiencies[i] * z.Power()).Sum();
            objective -= (problem.Bounds?[j] ?? 0) * matrixMultiplier[j, j].Real;
        }

        Matrix<Complex> totals = offsets + (_paths * point);
        double[] excesses = [.. balls.Select(ball => -ball.Cap)];
        foreach (var (row, _, total) in totals.EnumerateIndexed())
        {
            excesses[_owners[row]] += total.Power();
        }

        objective += (point - target).Power() + multipliers.Zip(excesses, (nu, excess) => nu * excess).Sum();
        double logarithms = multipliers.Sum(Math.Log) + (problem.Bounds is null ? 0 : values.Sum(Math.Log));
        return new(multipliers, values, basis, curvatures, point, totals, excesses, objective, logarithms);
    }

    /// <summary>The step in ν and then along the axes, and twice what it promises.</summary>
    private (double[] Step, double Gain) NewtonStep(Dual dual, double barrier)
    {
        int count = balls.Count + _axes.Length;
        double[] gradient = new double[count];
        double[] walls = new double[count];
        for (int k = 0; k < balls.Count; k++)
        {
            gradient[k] = dual.Excesses[k] + (barrier / dual.Multipliers[k]);
            walls[k] = barrier / (dual.Multipliers[k] * dual.Multipliers[k]);
        }

        if (problem.Bounds is { } bounds)
        {
            Matrix<Complex> excess =
                dual.Point.AdjointTimes(problem.Weighted(dual.Point))
                - dual.Basis.AdjointTimes(dual.Basis.ScaleRows(j => bounds[j]))
                + Dense.Identity(_columns).ScaleRows(j => barrier / dual.Values[j]);
            foreach (var (a, axis) in _axes.Index())
            {
                gradient[balls.Count + a] = axis.Part(excess);
                walls[balls.Count + a] = barrier / (dual.Values[axis.Row] * dual.Values[axis.Column]);
            }
        }

        // The multipliers differ by many orders of magnitude, so the equations are scaled to a unit diagonal.
        Matrix<double> curvature = Curvature(dual, walls);
        double[] scales = [.. curvature.Diagonal().Select(entry => 1 / Math.Sqrt(entry))];
        curvature.MapIndexedInplace((a, b, entry) => (entry * scales[a] * scales[b]) + (a == b ? Ridge : 0));
        var solved = curvature.LU().Solve(CreateVector.Dense(count, a => gradient[a] * scales[a]));
        double[] step = [.. solved.Select((entry, a) => entry * scales[a])];
        return (step, step.Zip(gradient, (move, slope) => move * slope).Sum());
    }

    /// <summary>
    /// The barrier's curvature, and the dual's, which is 2·Re(Nᴴ·H⁻¹·N) summed over the columns of Z. H is a column's
    /// curvature in the Lagrangian, and N holds half of each limit's gradient.
    /// </summary>
    private Matrix<double> Curvature(Dual dual, double[] walls)
    {
        Matrix<double> curvature = CreateMatrix.DenseOfDiagonalArray(walls);
        Matrix<Complex> weighted = problem.Weighted(dual.Point);
        for (int j = 0; j < _columns; j++)
        {
            int[] axes = [.. Enumerable.Range(0, _axes.Length).Where(a => _axes[a].Row == j || _axes[a].Column == j)];
            int[] variables = [.. Enumerable.Range(0, balls.Count), .. axes.Select(a => balls.Count + a)];
            Matrix<Complex> normals = Dense.Zero(_modes, variables.Length);
            foreach (var (row, i, path) in _paths.EnumerateIndexed())
            {
                normals[i, _owners[row]] += Complex.Conjugate(path) * dual.Totals[row, j];
            }

            foreach (var (place, a) in axes.Index())
            {
                var (row, entry) = _axes[a].InColumn(j);
                normals.SetColumn(balls.Count + place, weighted.Column(row) * entry);
            }

            foreach (var (a, b, product) in normals.AdjointTimes(dual.Curvatures[j].Solve(normals)).EnumerateIndexed())
            {
                curvature[variables[a], variables[b]] += 2 * product.Real;
            }
        }

        return curvature;
    }

    /// <summary>A Hermitian matrix of unit norm: one entry, and its mirror image if it is off the diagonal.</summary>
    private readonly record struct Axis(int Row, int Column, Complex Entry)
    {
        public static IEnumerable<Axis> All(int size)
        {
            for (int row = 0; row < size; row++)
            {
                yield return new(row, row, 1);
                for (int column = 0; column < row; column++)
                {
                    yield return new(row, column, Math.Sqrt(0.5));
                    yield return new(row, column, new(0, Math.Sqrt(0.5)));
                }
            }
        }

        /// <summary>Its one entry in a column that has one.</summary>
        public (int Row, Complex Entry) InColumn(int column) =>
            column == Column ? (Row, Entry) : (Column, Complex.Conjugate(Entry));

        /// <summary>How much of it a Hermitian matrix holds.</summary>
        public double Part(Matrix<Complex> matrix) =>
            (Row == Column ? 1 : 2) * (Complex.Conjugate(Entry) * matrix[Row, Column]).Real;

        public void AddTo(Matrix<Complex> matrix, double amount)
        {
            matrix[Row, Column] += amount * Entry;
            matrix[Column, Row] = Complex.Conjugate(matrix[Row, Column]);
        }
    }

    private sealed record Dual(
        double[] Multipliers,
        double[] Values,
        Matrix<Complex> Basis,
        LU<Complex>[] Curvatures,
        Matrix<Complex> Point,
        Matrix<Complex> Totals,
        double[] Excesses,
        double Objective,
        double Logarithms
    )
    {
        public double Value(double barrier) => Objective + (barrier * Logarithms);
    }
}
