using System.Numerics;
using QuietField.Numerics;

namespace QuietField.Simulation;

/// <summary>One measured state of a rig, such as a door left open, with all of its paths.</summary>
internal sealed record RigState(string Name, MeasuredPaths Paths)
{
    /// <summary>The name of the state that <c>[paths]</c> gives.</summary>
    public const string Nominal = "nominal";

    /// <summary>A scene whose rig is in this state, and has no other.</summary>
    public Scene In(Scene scene) => scene with { Rig = scene.Rig with { Measured = Paths }, States = [] };

    /// <summary>
    /// A narrowband scene with the microphones and listeners of several states, one state after the other. Its cost is
    /// the sum of theirs.
    /// </summary>
    public static Scene Stack(Scene scene, IReadOnlyList<RigState> states)
    {
        MeasuredSet Stacked(Func<MeasuredPaths, MeasuredSet> choose)
        {
            MeasuredSet[] sets = [.. states.Select(state => choose(state.Paths))];
            Complex[,] At(double frequency) =>
                sets.Select(set => Dense.From(set.At(frequency))).Aggregate((a, b) => a.Stack(b)).ToArray();
            return MeasuredSet.OfSpectrum(sets.Length * sets[0].Paths.Outputs, sets[0].Paths.Inputs, At);
        }

        RemotePaths? Remote(Func<MeasuredPaths, RemotePaths?> choose) =>
            choose(states[0].Paths) is null
                ? null
                : new(Stacked(paths => choose(paths)!.Secondary), Stacked(paths => choose(paths)!.Primary));
        MeasuredPaths all = states[0].Paths with
        {
            Secondary = Stacked(paths => paths.Secondary),
            Primary = Stacked(paths => paths.Primary),
            Virtual = Remote(paths => paths.Virtual),
            Listeners = Remote(paths => paths.Listeners),
        };
        return new RigState(Nominal, all).In(scene) with { StackedStates = states.Count };
    }

    /// <summary>One state's weight on its errors, for each of some states that are stacked.</summary>
    public static Complex[,] Repeat(Complex[,] weight, int states) =>
        states == 1 ? weight : Dense.Identity(states).KroneckerProduct(Dense.From(weight)).ToArray();
}
