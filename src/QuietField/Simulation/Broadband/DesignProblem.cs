using System.Numerics;
using QuietField.Broadband;
using QuietField.Broadband.Common;
using QuietField.Broadband.Optimisation;
using QuietField.Design;
using QuietField.Numerics;
using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// All of a controller's plan that shapes its design problem. Controllers that agree on it share one.
/// </summary>
internal sealed record ProblemKind(double Regularization)
{
    public Target Target { get; init; }

    public double? KernelRegularization { get; init; }

    public Weighting Weighting { get; init; }

    public double? Uncertainty { get; init; }

    public bool LimitsRise { get; init; }

    public bool WeighsListeners { get; init; }

    public bool LimitsRebound { get; init; }

    public bool AimsAtTotalPower { get; init; }

    public bool LimitsTotalPower { get; init; }

    public bool UsesTotalPower => AimsAtTotalPower || LimitsTotalPower;

    /// <summary>Whether its weights change with frequency, which takes finer and smoother spectra.</summary>
    public bool IsBanded =>
        LimitsRebound || WeighsListeners || Weighting != Weighting.Flat || KernelRegularization is not null;

    public bool IsPlain => this == new ProblemKind(Regularization) { Uncertainty = Uncertainty };

    public static ProblemKind Of(ControllerPlan plan) =>
        new(plan.Regularization)
        {
            Uncertainty = plan.Uncertainty,
            Target = plan.Target,
            KernelRegularization = plan.KernelRegularization,
            Weighting = plan.Weighting,
            LimitsRise = plan.ProtectsListeners,
            WeighsListeners = plan.MaxRiseDba is not null,
            LimitsRebound = plan.MaxReboundDb is not null,
            AimsAtTotalPower = plan.AimsAtTotalPower,
            LimitsTotalPower = plan.MaxTotalRiseDb is not null,
        };
}

/// <summary>The noise in one or more states of a rig, and a designer of one filter for them all.</summary>
internal sealed class DesignProblem
{
    private readonly Receivers _receivers;
    private readonly TotalPower? _total;

    /// <summary>Sets up a problem. A feedback loop must be stable in some states, by default all the scene's.</summary>
    public DesignProblem(
        BroadbandCase at,
        ProblemKind kind,
        StateFields field,
        Func<double, Complex[,]>? radiation,
        CancellationToken cancellation,
        World? world = null,
        TruePaths[]? stableIn = null
    )
    {
        Receivers receivers = at.Rig.Receivers;
        Responses Secondary(Rows rows) => field.Secondary(rows);
        Func<double, Complex[,]>? Repeated(Func<double, Complex[,]>? weight) =>
            weight is null ? null : frequency => RigState.Repeat(weight(frequency), field.Count);
        var model = new SpectralModel(
            Secondary(receivers.Microphones),
            radiation,
            at.Plan.SampleRate,
            at.Scene.InputCount,
            at.Plan.Taps,
            field[0].Fft.Size
        );
        double referencePower = field.FillReferences(model);
        double noise = 0;
        field.Fill(receivers.Microphones, model.Cross, (_, a, b) => noise += a.Dot(b));
        TotalPower? total = kind.UsesTotalPower ? new(at, world) : null;
        NoiseAt? emitted = total is null ? null : new(field.On(total.Paths), total.Rows);
        NoiseAt target = kind.AimsAtTotalPower
            ? emitted!
            : new(field, kind.Target == Target.Virtual ? receivers.Virtual : receivers.Microphones);
        Objective objective = new ObjectivePlan(at.Plan.SampleRate, kind.Weighting)
        {
            ErrorWeight = Repeated(
                kind.AimsAtTotalPower ? total!.Weight : at.Rig.ErrorWeight(kind.KernelRegularization)
            ),
            TotalPower = kind.LimitsTotalPower ? (emitted!.Secondary, Repeated(total!.Weight)!) : null,
            States = field.Count,
            Doubt = at.Rig.Doubt(kind.Uncertainty, stableIn ?? at.Rig.States),
            TargetPath = kind.Target == Target.Virtual || kind.AimsAtTotalPower ? target.Secondary : null,
            ListenerPath = kind.LimitsRise ? Secondary(receivers.Listeners) : null,
            WeighsListeners = kind.WeighsListeners,
            LimitsBands = kind.LimitsRebound,
        }.Build(model, delay: 0);
        objective.Microphones.States = field.ReferencesOf(model, objective.Microphones);
        _receivers = receivers;
        _total = total;
        Field = field[0];
        States = [.. Enumerable.Range(0, field.Count).Select(state => field[state].Paths)];
        Designer = new(
            model,
            kind.Regularization,
            noise,
            referencePower,
            objective,
            objective.NeedsLevels ? Fill(model, objective, field, receivers, target, emitted) : noise
        )
        {
            Cancellation = cancellation,
        };
    }

    /// <summary>That of the first state.</summary>
    public NoiseField Field { get; }

    public TruePaths[] States { get; }

    public BroadbandDesigner Designer { get; }

    /// <summary>The best filter for a controller. A start near it saves time.</summary>
    public BroadbandOptimum Optimum(ControllerPlan plan, Tuning tuning, Responses? start = null)
    {
        var levels = new LevelLimits(plan.MaxRiseDb, plan.MaxReboundDb, plan.MaxRiseDba, plan.MaxTotalRiseDb);
        double ceiling = (plan.CeilingWatts ?? double.PositiveInfinity) / Designer.ReferencePower;
        if (plan.Algorithm is Method.Budget or Method.Riemannian)
        {
            return Designer.Optimise(plan.Algorithm, Math.Min(tuning.Limit, ceiling), start, levels);
        }

        BroadbandOptimum unbounded = Designer.Optimise(plan.Algorithm, tuning.PenaltyWeight, start, levels);
        return unbounded.Radiation > plan.CeilingWatts
            ? Designer.Optimise(Method.Budget, ceiling, unbounded.Taps, levels)
            : unbounded;
    }

    /// <summary>
    /// What a filter changes at every receiver and at a plan's target, by default in the first state.
    /// </summary>
    public Heard Hear(ControllerPlan plan, Responses taps, TruePaths? paths = null)
    {
        NoiseField field = paths is null ? Field : Field.On(paths);
        return field.Hear(taps, _receivers) with
        {
            TotalPower = plan.AimsAtTotalPower ? _total!.ChangeDb(field, taps) : null,
        };
    }

    /// <summary>Fills in the noise at an objective's places, and gives the cost of silence.</summary>
    private static double Fill(
        SpectralModel model,
        Objective objective,
        StateFields field,
        Receivers receivers,
        NoiseAt target,
        NoiseAt? emitted
    )
    {
        foreach (Places places in objective.Places)
        {
            int state = Array.FindIndex(objective.Rebounds, limit => limit.Places == places);
            var (own, rows) =
                places == objective.Cost.Places ? target
                : places == objective.Rise?.Places ? new(field, receivers.Listeners)
                : places == objective.Total?.Places ? emitted!
                : new(field.Only(state), receivers.Microphones);
            places.States = own.ReferencesOf(model, places);
            own.Fill(rows, places.Cross, (tile, a, b) => places.Split.Add(tile, a, b, places.Noise));
            places.Noise.CopyTo(places.Silent, 0);
        }

        objective.Cost.FollowNoise();
        var arena = new Arena();
        var weighted = new Spectra(arena, Spectra.TileBins, objective.Cost.Places.Count, field[0].Paths.Primary.Inputs);
        double cost = 0;
        target.Field.Fill(target.Rows, objective.Cost.Places.Cross, (tile, a, b) =>
        {
            objective.Cost.Weigh(tile, b, weighted);
            cost += a.Dot(weighted);
        });
        GC.KeepAlive(arena);
        return cost;
    }

    /// <summary>Some receivers of a field.</summary>
    private sealed record NoiseAt(StateFields Field, Rows Rows)
    {
        public Responses Secondary => Field.Secondary(Rows);
    }
}
