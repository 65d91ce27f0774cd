using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Numerics;

namespace QuietField.Design;

/// <summary>The limit ‖Offset + Path·Z‖² ≤ Cap, which Z = 0 meets with room to spare.</summary>
internal sealed record Ball(Matrix<Complex> Path, Matrix<Complex> Offset, double Cap)
{
    public double Excess(Matrix<Complex> point) => (Offset + (Path * point)).Power() - Cap;

    /// <summary>The largest share of a point, up to 1, that meets the limit.</summary>
    public double ShareWithin(Matrix<Complex> point)
    {
        Matrix<Complex> moved = Path * point;
        double room = Cap - Offset.Power();
        double slope = Offset.Dot(moved);
        double root = Math.Sqrt((slope * slope) + (moved.Power() * room));

        // The two forms of the quadratic's root, each where it does not cancel.
        return Excess(point) <= 0 ? 1
            : slope > 0 ? room / (root + slope)
            : (root - slope) / moved.Power();
    }
}

/// <summary>
/// Minimises ‖Z − target‖² + λ·tr(Zᴴ·diag(α)·Z) within some balls and, if there are bounds, subject to
/// Zᴴ·diag(α)·Z ⪯ diag(bounds).
/// </summary>
/// <param name="Target">One row for each mode, one column for each direction of the references.</param>
/// <param name="Efficiencies">α.</param>
/// <param name="PenaltyWeight">λ.</param>
/// <param name="Bounds">The limit for each column; null for none.</param>
internal sealed record LimitedPoint(
    Matrix<Complex> Target,
    double[] Efficiencies,
    double PenaltyWeight,
    double[]? Bounds
)
{
    /// <summary>Few of many listeners bind, and the dual's cost is cubic in them, so they join in batches.</summary>
    private const int Batch = 48;

    /// <summary>The best point within the balls, given the best one without them.</summary>
    public Matrix<Complex> Within(IReadOnlyList<Ball> balls, Matrix<Complex> point)
    {
        List<Ball> waiting = [.. balls];
        List<Ball> joined = [];
        while (waiting.Any(ball => ball.Excess(point) > 0))
        {
            waiting = [.. waiting.OrderByDescending(ball => ball.Excess(point))];
            joined.AddRange(waiting.Take(Batch));
            waiting = [.. waiting.Skip(Batch)];
            point = new LimitDual(this, joined).Maximise();
        }

        // The dual's point may lie outside by its rounding error, and every limit holds on the way from there to 0.
        return joined.Count == 0 ? point : point * Math.Min(joined.Min(ball => ball.ShareWithin(point)), Share(point));
    }

    public Matrix<Complex> Weighted(Matrix<Complex> point) => point.ScaleRows(i => Efficiencies[i]);

    /// <summary>The largest share of a point, up to 1, that meets the bounds.</summary>
    private double Share(Matrix<Complex> point)
    {
        if (Bounds is null)
        {
            return 1;
        }

        Matrix<Complex> scaled = point.ScaleColumns(k => 1 / Math.Sqrt(Bounds[k]));
        return 1 / Math.Sqrt(Math.Max(1, Dense.Eigen(scaled.AdjointTimes(Weighted(scaled))).Values[0]));
    }
}
