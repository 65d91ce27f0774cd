using MathNet.Numerics.LinearAlgebra;

namespace QuietField.Design;

/// <summary>
/// Explains measured changes of delay by a steady drift and as few jumps as will do. Some measures are wrong, as where
/// a jump falls inside a piece, so a fit is judged by how many it explains.
/// </summary>
internal sealed class ClockFit
{
    /// <summary>A recording with more is past repair, and its residual says so.</summary>
    private const int MostSlips = 8;

    /// <summary>A jump must explain this many more measures: two, less a margin for their scatter.</summary>
    private const double LeastGain = 1.7;

    // A measure is explained if it is within all of these. Air that warms or moves shifts a path by nearly as much.
    private const double ToleratedSamples = 0.2;
    private const double ToleratedRadians = 0.05;
    private const double ToleratedDeviations = 4;

    /// <summary>No measure is trusted to fewer radians than this, which a loopback's own filters reach.</summary>
    private const double LeastRadians = 0.003;

    /// <summary>
    /// The pieces overlap and each is used several times, so their errors average out less than they seem to.
    /// </summary>
    private const double Dependence = 2;

    /// <summary>
    /// Reweightings of a robust fit: the first towards the least absolute error, the last to drop outliers.
    /// </summary>
    private const int AbsoluteRounds = 12;
    private const int Rounds = 18;

    /// <summary>The times at which a jump is tried, at most. More would cost time and place it no better.</summary>
    private const int MostTrials = 200;

    private readonly DelayChange[] _changes;
    private readonly double[] _tolerances;
    private readonly bool _isStated;

    /// <summary>The times are divided by this, so that the drift's column is about as large as the others.</summary>
    private readonly double _span;

    private ClockFit(DelayChange[] changes, bool isStated)
    {
        _changes = changes;
        _isStated = isStated;
        _span = changes.Select(change => change.To).DefaultIfEmpty(1).Max();
        _tolerances =
        [
            .. changes.Select(change =>
                Math.Max(
                    Math.Max(ToleratedSamples, ToleratedRadians / change.Peak.Pace),
                    ToleratedDeviations * change.Peak.Deviation
                )
            ),
        ];
        Doubt = isStated ? 0 : double.PositiveInfinity;
    }

    public double Drift { get; private set; }

    /// <summary>The drift's standard deviation; infinite where the measures do not tell it.</summary>
    public double Doubt { get; private set; }

    /// <summary>In the excitation's time.</summary>
    public Slip[] Slips { get; private set; } = [];

    /// <summary>
    /// Fits some measures. Where the drift is stated, it has been taken out, and only jumps are sought.
    /// </summary>
    public static ClockFit Of(DelayChange[] changes, bool isStated, bool fromLoopback)
    {
        var fit = new ClockFit(changes, isStated);
        if (changes.Length > 1)
        {
            fit.Finish(fit.FindJumps(), fromLoopback);
        }

        return fit;
    }

    private static bool Straddles(DelayChange change, double time) => change.From < time && time <= change.To;

    private double[] FindJumps()
    {
        double[] times = [.. _changes.SelectMany(change => new[] { change.From, change.To }).Order()];
        double[] trials = [.. times.Zip(times.Skip(1), (before, after) => (before + after) / 2)];
        int stride = (trials.Length / MostTrials) + 1;
        double[] jumps = [];
        double cost = Cost(jumps);
        while (jumps.Length < MostSlips && cost >= LeastGain)
        {
            double[] known = jumps;
            double With(int trial) => Cost([.. known, trials[trial]]);
            int rough = Enumerable.Range(0, trials.Length).Where(trial => trial % stride == 0).MinBy(With);
            int best = Enumerable.Range(0, trials.Length).Where(trial => Math.Abs(trial - rough) < stride).MinBy(With);
            if (With(best) > cost - LeastGain)
            {
                break;
            }

            cost = With(best);
            jumps = [.. jumps.Append(trials[best]).Order()];
        }

        // An early choice can be made needless by later ones.
        foreach (double jump in jumps)
        {
            double[] others = [.. jumps.Where(other => other != jump)];
            jumps = Cost(others) < cost + LeastGain ? others : jumps;
        }

        return jumps;
    }

    /// <summary>About how many measures a set of jumps leaves unexplained.</summary>
    private double Cost(double[] jumps) => Misfits(Design(jumps)).Sum(misfit => Math.Min(1, misfit * misfit));

    /// <summary>For each measure, what a unit of drift and of each jump adds to it.</summary>
    private double[][] Design(double[] jumps) =>
        [
            .. _changes.Select<DelayChange, double[]>(change =>
                [
                    _isStated ? 0 : (change.To - change.From) / _span,
                    .. jumps.Select(jump => Straddles(change, jump) ? 1.0 : 0),
                ]
            ),
        ];

    /// <summary>Each measure's distance from a robust fit, in its tolerances.</summary>
    private double[] Misfits(double[][] design)
    {
        double[] misfits = new double[design.Length];
        double[] weights = new double[design.Length];
        for (int round = 0; round < Rounds; round++)
        {
            for (int i = 0; i < weights.Length; i++)
            {
                double square = 1 + (misfits[i] * misfits[i]);
                double trust = round < AbsoluteRounds ? 1 / Math.Sqrt(square) : 1 / (square * square);
                weights[i] = trust / (_tolerances[i] * _tolerances[i]);
            }

            double[] values = Solve(design, weights).Values;
            for (int i = 0; i < misfits.Length; i++)
            {
                misfits[i] = Error(design, i, values) / _tolerances[i];
            }
        }

        return misfits;
    }

    private double Error(double[][] design, int measure, double[] values) =>
        _changes[measure].Peak.Delay - System.Numerics.Tensors.TensorPrimitives.Dot<double>(design[measure], values);

    /// <summary>
    /// Weighted least squares, with the variance of the first value for weights that are inverse variances.
    /// </summary>
    private (double[] Values, double Variance) Solve(double[][] design, double[] weights)
    {
        int size = design[0].Length;
        double[] normal = new double[size * size];
        double[] right = new double[size];
        for (int i = 0; i < design.Length; i++)
        {
            for (int row = 0; row < size; row++)
            {
                double weighted = weights[i] * design[i][row];
                right[row] += weighted * _changes[i].Peak.Delay;
                for (int column = 0; column < size; column++)
                {
                    normal[(row * size) + column] += weighted * design[i][column];
                }
            }
        }

        // A ridge far below anything measurable leaves at 0 what no measure tells.
        double ridge = (1e-12 * normal.Max()) + 1e-100;
        for (int row = 0; row < size; row++)
        {
            normal[(row * size) + row] += ridge;
        }

        Matrix<double> inverse = Matrix<double>.Build.Dense(size, size, normal).Inverse();
        return ((inverse * Vector<double>.Build.Dense(right)).AsArray(), inverse[0, 0]);
    }

    private void Finish(double[] jumps, bool fromLoopback)
    {
        double[][] design = Design(jumps);
        double[] misfits = Misfits(design);
        bool Fits(int i) => Math.Abs(misfits[i]) <= 1;
        double Variance(Peak peak) => Math.Pow(peak.Deviation, 2) + Math.Pow(LeastRadians / peak.Pace, 2);
        double[] weights = [.. _changes.Select((change, i) => Fits(i) ? 1 / Variance(change.Peak) : 0)];
        int[] explained = [.. Enumerable.Range(0, weights.Length).Where(Fits)];
        int spare = explained.Length - jumps.Length - 1;
        if (spare < 1)
        {
            return;
        }

        var (values, variance) = Solve(design, weights);

        // A loopback's errors are not random, so there a small scatter does not make the drift any surer.
        double scatter = explained.Sum(i => weights[i] * Math.Pow(Error(design, i, values), 2)) / spare;
        scatter = fromLoopback ? Math.Max(scatter, 1) : scatter;
        Drift = values[0] / _span;
        Doubt = _isStated ? 0 : Dependence * Math.Sqrt(variance * scatter) / _span;
        Slips =
        [
            .. jumps
                .Select((jump, index) => Bracket(jump, values[index + 1], [.. explained.Select(i => _changes[i])]))
                .Where(slip => slip.Samples != 0),
        ];
    }

    /// <summary>A jump lies between the nearest measures that it does not disturb, or within their reach.</summary>
    private Slip Bracket(double jump, double samples, DelayChange[] explained)
    {
        var marks = explained.SelectMany(change =>
            new[] { (Time: change.From, change.Blur), (Time: change.To, change.Blur) }
        );
        double from = marks
            .Where(mark => mark.Time < jump)
            .Select(mark => mark.Time - mark.Blur)
            .DefaultIfEmpty(0)
            .Max();
        double to = marks
            .Where(mark => mark.Time >= jump)
            .Select(mark => mark.Time + mark.Blur)
            .DefaultIfEmpty(_span)
            .Min();
        return new(from, to, Math.Abs(samples - Math.Round(samples)) < Slip.Whole ? Math.Round(samples) : samples);
    }
}
