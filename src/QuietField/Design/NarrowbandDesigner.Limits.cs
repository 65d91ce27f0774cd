using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;
using QuietField.Numerics;

namespace QuietField.Design;

// The optimum for a controller's whole settings, with its target and all of its limits.
public sealed partial class NarrowbandDesigner
{
    /// <summary>
    /// A place with no noise may be brought to this share of the microphones' power, −140 dB, since a limit must leave
    /// some room.
    /// </summary>
    private const double LeastLevel = 1e-14;

    /// <summary>
    /// The best filter for a <see cref="NarrowbandController"/> with this bin and these settings: for its method and
    /// its target, within all of its limits. The ceiling bounds the mean radiation, which for tones is every frame's.
    /// </summary>
    /// <param name="bin">The rig, with its limit or penalty weight and its calibrations.</param>
    /// <param name="settings">The step size, the drive limit and the guards play no part.</param>
    /// <param name="noise">Each part's amplitude at the error microphones, as [microphone, part].</param>
    /// <param name="references">Each part's amplitude at the references, as [reference, part].</param>
    /// <exception cref="ArgumentException">
    /// A size, value or limit cannot be used; the message says which and why.
    /// </exception>
    public static NarrowbandOptimum Optimum(
        NarrowbandBin bin,
        NarrowbandSettings settings,
        Complex[,] noise,
        Complex[,] references
    )
    {
        ArgumentNullException.ThrowIfNull(settings);
        settings.Check();
        Require.Matrix(references, settings.References, null);
        var modes = new CostModes(new(bin, settings.Target), settings.Regularization);
        return new NarrowbandDesigner(modes, noise, references).Optimum(settings, bin.Limit, bin.PenaltyWeight);
    }

    /// <summary>For settings whose target and regularization are this designer's.</summary>
    internal NarrowbandOptimum Optimum(NarrowbandSettings settings, double limit, double penaltyWeight)
    {
        settings.Check();
        _model.RequireFor(settings);
        if (settings.Method == Method.Riemannian)
        {
            return Riemannian(Math.Min(Require.Positive(limit), settings.CeilingWatts / ReferencePower ?? limit));
        }

        bool isBudget = settings.Method == Method.Budget;
        double weight = settings.Method == Method.Penalty ? Require.NotNegative(penaltyWeight) : 0;
        Matrix<Complex> point = isBudget
            ? Constrained(Require.Positive(limit), equality: false)
            : Shrink(_target, _modes.Efficiencies, weight);
        Ball[] balls =
        [
            .. LevelLimit
                .Of(settings, _model, _parts.Microphones, _parts.Listeners, _parts.TotalPower, _parts.States)
                .Select(InModes),
        ];
        var problem = new LimitedPoint(_target, _modes.Efficiencies, weight, isBudget ? Bounds(limit) : null);
        return Evaluate(Filter(_modes.Radiating.Times(problem.Within(balls, point))));
    }

    /// <summary>A limit in the radiating modes, as a share of the level that it allows.</summary>
    private Ball InModes(LevelLimit limit)
    {
        double before = limit.Noise.Power();
        double floor = limit.Watts > 0 ? 0 : LeastLevel * _parts.Microphones.Power();
        double room = Math.Max(((limit.Growth - 1) * before) + limit.Watts, floor);
        double allowed = before + room;

        // The part of the noise that the references do not hear stays as it is, so it drops out of both sides.
        Matrix<Complex> offset = Coherent(limit.Noise) / Math.Sqrt(allowed);
        return new(limit.Path.Times(_modes.Radiating) / Math.Sqrt(allowed), offset, offset.Power() + (room / allowed));
    }
}
