using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace QuietField.Simulation;

/// <summary>
/// A scene's measured states at one frequency: the one problem that they make together, and what a filter does in each.
/// </summary>
internal sealed class NarrowbandStates
{
    private readonly Scene _scene;
    private readonly FrequencyCase[] _each;
    private readonly FrequencyCase[] _without;

    /// <summary>Takes a scene, and its first state at the frequency.</summary>
    public NarrowbandStates(Scene scene, FrequencyCase first)
    {
        _scene = scene;
        FrequencyCase Together(IEnumerable<RigState> states) =>
            new(RigState.Stack(scene, [.. states]), first.Frequency);
        _each = [.. scene.States.Select(state => new FrequencyCase(state.In(scene), first.Frequency))];
        _without = [.. scene.States.Select((_, left) => Together(scene.States.Where((_, other) => other != left)))];
        Joint = scene.States.Count == 0 ? first : Together(scene.States);
    }

    /// <summary>What a design solves: all states at once, or the first if there is no other.</summary>
    public FrequencyCase Joint { get; }

    /// <summary>The same of any scene.</summary>
    public static FrequencyCase JointOf(Scene scene, double frequency) =>
        new(scene.States.Count == 0 ? scene : RigState.Stack(scene, scene.States), frequency);

    /// <summary>What follows in one state from the mean covariance of [sources; drives].</summary>
    public static StateResult Observed(string name, FrequencyCase at, Matrix<Complex> covariance) =>
        new(name)
        {
            ResidualDb = at.ResidualDb(covariance),
            VirtualResidualDb = at.Observers.VirtualResidualDb(covariance),
            ListenerChangeDb = at.Observers.ListenerChangeDb(covariance),
        };

    /// <summary>Each state under the joint filter, and under the one for all the others.</summary>
    public StateResult[] Results(ControllerPlan plan, Design.NarrowbandOptimum joint)
    {
        StateResult Result(RigState state, int index)
        {
            FrequencyCase at = _each[index];
            FrequencyCase others = _without[index];
            Complex[,] unseen = others.Optimum(plan, others.Tune(plan), others.Initial)!.Filter;
            StateResult leftOut = Observed(state.Name, at, at.Covariance(unseen));
            return Observed(state.Name, at, at.Covariance(joint.Filter)) with
            {
                RadiationW = joint.Radiation,
                LeftOutResidualDb = leftOut.ResidualDb,
                LeftOutVirtualResidualDb = leftOut.VirtualResidualDb,
            };
        }

        return [.. _scene.States.Select(Result)];
    }
}
