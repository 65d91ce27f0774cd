using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>What fixed filters do in each measured state of a broadband scene.</summary>
/// <param name="job">The scene's job.</param>
/// <param name="design">Designs a controller's filter for a problem, with its limit tuned to that.</param>
/// <param name="cancellation">Stops the work.</param>
internal sealed class BroadbandStates(
    BroadbandJob job,
    Func<ControllerPlan, DesignProblem, Responses> design,
    CancellationToken cancellation
)
{
    private BroadbandCase At => job.Case;

    /// <summary>Each state under the joint filter, and under the one for all the others.</summary>
    public StateResult[] Results(ControllerPlan plan, Responses joint)
    {
        StateResult Result(RigState state, int index)
        {
            TruePaths paths = At.Rig.States[index];
            TruePaths[] others = [.. At.Rig.States.Where((_, other) => other != index)];
            Responses unseen = design(plan, job.NewProblem(ProblemKind.Of(plan), others, At.Rig.Radiation));
            Heard? leftOut = PlayedFilter.Of(At, paths, unseen, cancellation)?.Hear();
            return Play(state.Name, paths, joint, plan) with
            {
                Margins = At.Margins(joint, paths, cancellation),
                LeftOutResidualDb = leftOut is null ? double.PositiveInfinity : leftOut.Microphones,
                LeftOutVirtualResidualDb = leftOut?.Virtual,
            };
        }

        return [.. At.Scene.States.Select(Result)];
    }

    private StateResult Play(string name, TruePaths paths, Responses taps, ControllerPlan plan)
    {
        if (PlayedFilter.Of(At, paths, taps, cancellation) is not { } played)
        {
            return new(name)
            {
                ResidualDb = double.PositiveInfinity,
                RadiationW = double.PositiveInfinity,
                ListenerChangeDb = [.. At.Scene.Listeners.Select(_ => (double?)double.PositiveInfinity)],
                Diverged = true,
            };
        }

        DesignProblem problem = job.NewProblem(new(plan.Regularization), [paths], At.Rig.Radiation);
        Heard heard = played.Hear(problem.Field);
        return new(name)
        {
            ResidualDb = heard.Microphones,
            VirtualResidualDb = heard.Virtual,
            RadiationW = problem.Designer.Evaluate(taps).Radiation * played.RadiationFactor(At.Rig.Radiation),
            ReboundDb = played.Rebound()?.Decibels,
            ListenerChangeDb = heard.Listeners,
        };
    }
}
