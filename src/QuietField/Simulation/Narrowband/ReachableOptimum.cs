using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Design;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>
/// What a controller that has converged leaves over a run's final window: the residual of its method's best filter for
/// the noisy references, and what the sensors' noise adds by shaking the filter at the controller's step size.
/// </summary>
internal sealed class ReachableOptimum(Scene scene, ControllerPlan plan, FrequencyCase at, Tuning tuning)
{
    /// <summary>Sensor noise that can add no more than this share (0.04 dB) is not worth a second design.</summary>
    private const double NegligibleShare = 0.01;

    /// <summary>A mode whose step is smaller than this has no noise to gather, and would divide 0 by 0.</summary>
    private const double LeastStep = 1e-12;

    private readonly double _stepSize = plan.SettingsIn(scene).StepSize;
    private readonly Matrix<Complex> _path = Dense.From(at.Plant.Secondary);

    /// <summary>The residual at the microphones, and at the target if that is elsewhere; null in silence.</summary>
    public (
        double? ResidualDb,
        double? RegionResidualDb,
        double? VirtualResidualDb,
        double? TotalPowerDb
    ) OverFinalWindow()
    {
        bool forRegion = plan.KernelRegularization is not null;
        bool isVirtual = plan.Target == Target.Virtual;
        double residual = 0;
        double noise = 0;
        Matrix<Complex>? covariance = null;
        foreach (var (frames, amplitudes) in Stretches())
        {
            Matrix<Complex> parts = Dense.From(scene.Parts(amplitudes));
            Matrix<Complex> heard = Dense.From(at.Plant.Primary) * parts;
            var (filter, hiss) = Settle(amplitudes, heard);
            Matrix<Complex> drives = filter * FrequencyCase.References(scene, parts);
            noise += frames * heard.Power();
            residual += frames * ((heard + (_path * drives)).Power() + (_path * hiss).Power());
            if (forRegion || isVirtual || plan.AimsAtTotalPower)
            {
                Matrix<Complex> stray = Dense.Zero(parts.RowCount, hiss.ColumnCount).Stack(hiss);
                Matrix<Complex> signals = parts.Stack(drives).Append(stray);
                Matrix<Complex> sum = frames * signals.TimesAdjoint(signals);
                covariance = covariance is null ? sum : covariance + sum;
            }
        }

        return (
            Decibels.Ratio(residual, noise),
            forRegion ? at.Observers.RegionResidualDb(covariance!) : null,
            isVirtual ? at.Observers.VirtualResidualDb(covariance!) : null,
            plan.AimsAtTotalPower ? at.Observers.TotalPower(covariance!)?.Db : null
        );
    }

    /// <summary>The parts of the final window in which the amplitudes stay the same.</summary>
    private IEnumerable<(double Frames, IReadOnlyList<double> Amplitudes)> Stretches()
    {
        NarrowbandPlan timing = scene.Narrowband!;
        double start = Math.Max(0, timing.Frames - timing.Window);
        IReadOnlyList<double> amplitudes = at.Initial;
        foreach (Change change in scene.Changes.Where(change => change.At < timing.Frames))
        {
            if (change.At > start)
            {
                yield return (change.At - start, amplitudes);
                start = change.At;
            }

            amplitudes = change.Amplitudes;
        }

        yield return (timing.Frames - start, amplitudes);
    }

    /// <summary>The filter, and the drives that sensor noise causes, as [loudspeaker, part of unit power].</summary>
    private (Matrix<Complex> Filter, Matrix<Complex> Hiss) Settle(
        IReadOnlyList<double> amplitudes,
        Matrix<Complex> heard
    )
    {
        Matrix<Complex> none = Dense.Zero(_path.ColumnCount, 1);
        if (at.Optimum(plan, tuning, amplitudes) is not { } quiet)
        {
            return (Dense.Zero(_path.ColumnCount, scene.Heard.Length), none);
        }

        double[] referenceNoise = [.. scene.Heard.Select(source => scene.SensorNoise * amplitudes[source])];
        double[] errorNoise = [.. heard.EnumerateRows().Select(row => scene.SensorNoise * row.L2Norm())];
        Matrix<Complex> filter = Dense.From(quiet.Filter);

        // No mode of NLMS shakes by more than μ₀/(2 − μ₀) of the noise that it hears. An estimate may magnify it.
        double passed = (_path * filter.ScaleColumns(r => referenceNoise[r])).Power();
        double most = passed + (_stepSize / (2 - _stepSize) * (passed + errorNoise.Sum(level => level * level)));
        double negligible = NegligibleShare * heard.Power() * Math.Pow(10, quiet.ResidualDb / 10);
        if (most <= negligible && plan.ControllerTarget != Target.Virtual)
        {
            return (filter, none);
        }

        NarrowbandDesigner designer = at.NoisyDesigner(plan, amplitudes, referenceNoise);
        filter = Dense.From(at.Optimum(designer, plan, tuning).Filter);
        Matrix<Complex> through = filter.ScaleColumns(r => referenceNoise[r]);
        return (filter, through.Append(Jitter(through, errorNoise, referenceNoise)));
    }

    /// <summary>
    /// A root of the covariance of the drives' deviation z, where z ← z − μ·(H·z + ξ) with H = GᴴG + γI + λA. The
    /// gradient's noise ξ is Gᴴ times that of the error microphones, and H times what passes through the filter.
    /// Virtual microphones hear both sensors' noise through their estimator.
    /// </summary>
    private Matrix<Complex> Jitter(Matrix<Complex> through, double[] errorNoise, double[] referenceNoise)
    {
        BinModel model = at.TrueModel(plan);
        var (curvatures, axes) = Dense.Eigen(model.Curvature(plan.Regularization, tuning.PenaltyWeight));
        double rate = _stepSize / curvatures[0];
        double[] steps = [.. curvatures.Select(curvature => Math.Max(rate * curvature, LeastStep))];
        Matrix<Complex> modes = model.Basis * axes;
        double[] levels = [.. errorNoise, .. referenceNoise];
        Matrix<Complex> sensed = (model.Path * axes).AdjointTimes(Sensing(model)).ScaleColumns(i => rate * levels[i]);
        Matrix<Complex> filtered = modes.AdjointTimes(through).ScaleRows(i => steps[i]);
        Matrix<Complex> kicks = sensed + Dense.Zero(steps.Length, errorNoise.Length).Append(filtered);
        Matrix<Complex> each = kicks.TimesAdjoint(kicks);
        Matrix<Complex> settled = Dense.Of(steps.Length, steps.Length, (i, j) =>
            each[i, j] / (steps[i] + steps[j] - (steps[i] * steps[j]))
        );
        return modes * Dense.Apply(settled, value => Math.Sqrt(Math.Max(value, 0)));
    }

    /// <summary>From [microphones; references] to the error that the controller adapts on.</summary>
    private Matrix<Complex> Sensing(BinModel model) =>
        model.Target == Target.Virtual
            ? model.VirtualMicrophones!.Estimator
            : (model.ErrorRoot ?? Dense.Identity(model.Microphones)).Append(
                Dense.Zero(model.Microphones, scene.Heard.Length)
            );
}
