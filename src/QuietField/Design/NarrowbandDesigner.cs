using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;
using QuietField.Numerics;
using QuietField.Options;

namespace QuietField.Design;

/// <summary>
/// Finds each method's best filter at one frequency without adapting: the minimum of the mean of eᴴBe + γ‖y‖².
/// </summary>
public sealed partial class NarrowbandDesigner
{
    /// <summary>A direction of the references with less than this share of the power holds only rounding.</summary>
    internal const double SilentShare = 1e-13;

    /// <summary>The drive penalty serves only as a comparison, which needs no more digits than these.</summary>
    private const double DriveAccuracy = 1e-6;

    private readonly BinModel _model;
    private readonly CostModes _modes;
    private readonly NoiseParts _parts;
    private readonly Matrix<Complex> _references;

    // The references' covariance is U·diag(powers)·Uᴴ. Directions that hold no power come last, outside the rank.
    private readonly Matrix<Complex> _directions;
    private readonly double[] _powers;

    // In the radiating modes the cost is ‖z − target‖², for each unit-power direction of the references.
    private readonly Matrix<Complex> _target;

    // The same, in the driving modes.
    private readonly Matrix<Complex> _driveTarget;

    /// <summary>
    /// Sets up the problem. The noise is a sum of K independent parts of unit power; coherent tones make one part.
    /// </summary>
    /// <param name="bin">The rig. Its limit and penalty weight are not used.</param>
    /// <param name="noise">Each part's amplitude at the error microphones, as [microphone, part].</param>
    /// <param name="references">Each part's amplitude at the references, as [reference, part].</param>
    /// <param name="regularization">γ, as a share of the largest eigenvalue of GᴴG.</param>
    public NarrowbandDesigner(
        NarrowbandBin bin,
        Complex[,] noise,
        Complex[,] references,
        double regularization = ControllerOptions.DefaultRegularization
    )
        : this(new CostModes(new(bin), regularization), noise, references) { }

    private NarrowbandDesigner(CostModes modes, Complex[,] noise, Complex[,] references)
        : this(modes, NoiseParts.Estimated(modes.Model, noise, references)) { }

    internal NarrowbandDesigner(CostModes modes, NoiseParts parts)
    {
        _modes = modes;
        _model = modes.Model;
        _parts = parts;
        _references = parts.References;
        Require.Within(_references.RowCount, 1, Limits.References, "The number of references");
        ReferencePower = Require.Positive(_references.Power(), "The references' power");
        Require.Positive(parts.Microphones.Power(), "The noise's power at the microphones");

        (double[] powers, _directions) = Dense.Eigen(_references.TimesAdjoint(_references));
        _powers = [.. powers.TakeWhile(power => power > SilentShare * powers[0])];
        Matrix<Complex> coherent = Coherent(
            _model.Target == Target.Virtual ? parts.VirtualMicrophones ?? parts.TotalPower! : parts.Microphones
        );
        Matrix<Complex> weighted = _model.ErrorRoot is null ? coherent : _model.ErrorRoot * coherent;
        _driveTarget = -modes.Driving.AdjointTimes(_model.Path.AdjointTimes(weighted));
        _target = modes.Turn.AdjointTimes(_driveTarget);
    }

    /// <summary>The mean of ‖x‖². A limit in watts is C times this.</summary>
    public double ReferencePower { get; }

    /// <summary>The best filter without a limit, to which <see cref="Method.Nlms"/> tends.</summary>
    public NarrowbandOptimum Free() => Penalty(0);

    /// <summary>
    /// The best filter for <see cref="Method.Penalty"/>. No filter that radiates as little has a lower cost.
    /// </summary>
    /// <param name="weight">λ.</param>
    public NarrowbandOptimum Penalty(double weight) =>
        Evaluate(Filter(_modes.Radiating.Times(Shrink(_target, _modes.Efficiencies, Require.NotNegative(weight)))));

    /// <summary>
    /// The λ at which <see cref="Penalty"/> radiates a given power; 0 if the free optimum radiates less.
    /// </summary>
    /// <param name="radiation">In watts.</param>
    public double PenaltyWeightFor(double radiation)
    {
        double[] targets = [.. Enumerable.Range(0, _target.RowCount).Select(i => _target.Row(i).Sum(z => z.Power()))];
        double Radiation(double weight)
        {
            double sum = 0;
            for (int i = 0; i < targets.Length; i++)
            {
                double shrink = 1 + (weight * _modes.Efficiencies[i]);
                sum += _modes.Efficiencies[i] * targets[i] / (shrink * shrink);
            }

            return sum;
        }

        return Roots.WeightFor(Radiation, Require.Positive(radiation), _model.LargestGain / _model.Radiation[0]);
    }

    /// <summary>The best filter with WᴴAW ⪯ C·I, for <see cref="Method.Budget"/>.</summary>
    /// <param name="limit">C.</param>
    public NarrowbandOptimum Budget(double limit) =>
        Evaluate(Filter(_modes.Radiating.Times(Constrained(Require.Positive(limit), equality: false))));

    /// <summary>The best filter with WᴴAW = C·I, for <see cref="Method.Riemannian"/>.</summary>
    /// <param name="limit">C.</param>
    public NarrowbandOptimum Riemannian(double limit)
    {
        _model.RequireManifold(_references.RowCount);
        Matrix<Complex> drives = _modes.Radiating.Times(Constrained(Require.Positive(limit), equality: true));
        return Evaluate(Complete(drives.ScaleColumns(j => 1 / Math.Sqrt(_powers[j])), limit).TimesAdjoint(_directions));
    }

    /// <summary>
    /// The best filter under a penalty on drive power, as a share of the largest eigenvalue of GᴴG: what is possible
    /// without A.
    /// </summary>
    internal NarrowbandOptimum DrivePenalty(double share) => Evaluate(Filter(DriveLimited(share)));

    /// <summary>The filter that brings the radiation down to a given power by limiting drive power alone.</summary>
    internal NarrowbandOptimum DrivePenaltyFor(double radiation) =>
        DrivePenalty(Roots.WeightFor(share => Radiated(DriveLimited(share)), radiation, 1, DriveAccuracy));

    private static Matrix<Complex> Shrink(Matrix<Complex> target, double[] efficiencies, double weight) =>
        target.ScaleRows(i => 1 / (1 + (weight * efficiencies[i])));

    private Matrix<Complex> DriveLimited(double share) =>
        _modes.Driving.Times(Shrink(_driveTarget, _modes.DriveEfficiencies, share * _model.LargestGain));

    /// <summary>The best point under the limit C, in the radiating modes.</summary>
    private Matrix<Complex> Constrained(double limit, bool equality)
    {
        if (_powers.Length == 1)
        {
            // With one direction of the references, the constraint is on the total, which a penalty meets exactly.
            double weight = PenaltyWeightFor(limit * _powers[0]);
            if (weight > 0 || !equality)
            {
                return Shrink(_target, _modes.Efficiencies, weight);
            }
        }

        var problem = new NearestPoint(_target, _modes.Efficiencies, Bounds(limit));
        return equality ? problem.OnBoundary() : problem.Within();
    }

    private double[] Bounds(double limit) => [.. _powers.Select(power => limit * power)];

    /// <summary>
    /// Adds columns for the references' silent directions, from the strongest radiation modes, so that WᴴAW = C·I.
    /// </summary>
    private Matrix<Complex> Complete(Matrix<Complex> columns, double limit)
    {
        int count = _references.RowCount;
        Matrix<Complex> strongest = Dense.Of(_model.Loudspeakers, count, (l, r) =>
            l == r ? Math.Sqrt(limit / _model.Radiation[l]) : 0
        );
        Matrix<Complex> overlap = columns.AdjointTimes(strongest.ScaleRows(l => _model.Radiation[l] / limit));
        Matrix<Complex> unused = Dense.Eigen(overlap.AdjointTimes(overlap)).Vectors;
        int rank = columns.ColumnCount;
        return rank == count ? columns : columns.Append(strongest * unused.SubMatrix(0, count, rank, count - rank));
    }

    private Matrix<Complex> Whitening() =>
        Dense.Of(_directions.RowCount, _powers.Length, (r, j) => _directions[r, j] / Math.Sqrt(_powers[j]));

    /// <summary>What goes with each unit-power direction of the references, of the noise at some places.</summary>
    private Matrix<Complex> Coherent(Matrix<Complex> noise) => noise.TimesAdjoint(_references) * Whitening();

    private Matrix<Complex> Filter(Matrix<Complex> drives) => drives.TimesAdjoint(Whitening());

    private double Radiated(Matrix<Complex> drives) => drives.Dot(drives.ScaleRows(l => _model.Radiation[l]));

    private NarrowbandOptimum Evaluate(Matrix<Complex> rotated)
    {
        Matrix<Complex> filter = _model.Basis.Times(rotated);
        Matrix<Complex> drives = filter * _references;
        double? Change(Matrix<Complex> noise, Matrix<Complex> path) =>
            Decibels.Ratio((noise + path.Times(drives)).Power(), noise.Power());
        double? ListenerChange(int k) =>
            Change(_parts.Listeners!.Row(k).ToRowMatrix(), _model.Listeners!.Path.Row(k).ToRowMatrix());

        double residual = Change(_parts.Microphones, _model.SecondaryPath)!.Value;
        return new(filter.ToArray(), residual, Radiated(rotated * _references))
        {
            VirtualResidualDb = _parts.VirtualMicrophones is { } noise
                ? Change(noise, _model.VirtualMicrophones!.Path)
                : null,
            ListenerChangeDb = [.. Enumerable.Range(0, _parts.Listeners?.RowCount ?? 0).Select(ListenerChange)],
        };
    }
}
