using System.Text.Json;
using QuietField.IO;
using QuietField.Simulation;

namespace QuietField.Tests.Design;

/// <summary>One filter for several measured states, against a dense solver and closed forms.</summary>
public sealed class StateTests : IDisposable
{
    private const double Hertz = 310;

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData(1, false, 400)]
    [InlineData(2, true, 400)]
    [InlineData(3, true, 0.3)]
    public void TheBroadbandFilterAgreesWithAConvexSolver(int seed, bool referencesDiffer, double rise)
    {
        StateRig[] states = StateRig.Near(seed, 3);
        states = referencesDiffer ? states : [.. states.Select(one => one with { Reference = states[0].Reference })];
        string limit = FormattableString.Invariant($"controllers.1.max_rise_db={rise}");
        ControllerResult result = StateRig.Scenario(states, null, rise < 400 ? [limit] : []).Design().Results[0];
        double[] Best(IEnumerable<StateRig> known) =>
            ConvexSolver.Minimise(
                StateRig.Sum(known.Select(state => state.Level(state.G, state.P))),
                [
                    .. known
                        .Select(state => state.Level(state.ToListener, state.AtListener))
                        .Select(level => level with { C = level.C * (1 - Math.Pow(10, rise / 10)) }),
                ]
            );
        double[] joint = Best(states);
        Assert.Equal(["nominal", "state 2", "state 3"], result.States.Select(state => state.Name));
        Assert.Equal(result.ResidualDb!.Value, result.States[0].ResidualDb!.Value, 1e-6);
        foreach (var (state, ours) in states.Zip(result.States))
        {
            Quadratic level = state.Level(state.G, state.P);
            Assert.Equal(StateRig.ChangeDb(level, joint), ours.ResidualDb!.Value, 0.02);
            Assert.Equal(StateRig.ChangeDb(level, Best(states.Except([state]))), ours.LeftOutResidualDb!.Value, 0.02);
            Quadratic listener = state.Level(state.ToListener, state.AtListener);
            Assert.Equal(StateRig.ChangeDb(listener, joint), ours.ListenerChangeDb[0]!.Value, 0.02);
        }
    }

    [Theory]
    [InlineData(null)]
    [InlineData(Hertz)]
    public void ALimitOnTheReboundHoldsInEachState(double? frequency)
    {
        // One state's loudspeakers are reversed, so what serves the others makes it louder.
        StateRig[] states = StateRig.Near(4, 4);
        System.Numerics.Tensors.TensorPrimitives.Negate<double>(states[3].G.Values, states[3].G.Values);
        double Worst(params string[] settings) =>
            StateRig
                .Scenario(states, frequency, settings)
                .Design()
                .Results[0]
                .States.Max(state => state.ReboundDb ?? state.ResidualDb)!
                .Value;
        Assert.InRange(Worst(), 0.4, 10);
        Assert.Equal(0.2, Worst("controllers.1.max_rebound_db=0.2"), 0.02);
    }

    [Fact]
    public void TheNarrowbandFilterIsTheLeastSquaresOneUnderItsPenalty()
    {
        StateRig[] states = StateRig.Near(5, 3);
        ControllerResult result = StateRig
            .Scenario(states, Hertz, "controllers.1.method=penalty", "controllers.1.lambda=0.7")
            .Design()
            .Results[0];
        var plants = states
            .Select(one => (G: M(one.G.At(Hertz / StateRig.Rate)), P: M(one.P.At(Hertz / StateRig.Rate))))
            .ToArray();
        double Residual(int state, int? without)
        {
            var known = plants.Where((_, other) => other != without).ToArray();
            var g = known.Select(one => one.G).Aggregate((a, b) => a.Stack(b));
            var p = known.Select(one => one.P).Aggregate((a, b) => a.Stack(b));
            var drives = -((g.H() * g) + (0.7 * QuietField.Numerics.Dense.Identity(2))).Solve(g.H() * p);
            return 10 * Math.Log10((plants[state].P + (plants[state].G * drives)).Energy() / plants[state].P.Energy());
        }

        Assert.Equal(Residual(0, null), result.ResidualDb!.Value, 1e-6);
        foreach (var (state, ours) in result.States.Index())
        {
            Assert.Equal(Residual(state, null), ours.ResidualDb!.Value, 1e-6);
            Assert.Equal(Residual(state, state), ours.LeftOutResidualDb!.Value, 1e-6);
        }
    }

    [Theory]
    [InlineData(null, 0.5)]
    [InlineData(Hertz, 0.01)]
    public void ARunAdaptsInEachState(double? frequency, double toleranceDb)
    {
        StateRig[] states = StateRig.Near(6, 3, loudspeakers: 1, microphones: 3);
        states = [.. states.Select(one => one with { G = states[0].G })];
        ControllerResult result = StateRig.Scenario(states, frequency).Run().Results[0];
        foreach (var (state, ours) in states.Zip(result.States))
        {
            ControllerResult alone = StateRig.Scenario([state], frequency).Design().Results[0];
            Assert.Equal(alone.ResidualDb!.Value, ours.ResidualDb!.Value, toleranceDb);
            Assert.Null(ours.LeftOutResidualDb);
        }
    }

    [Fact]
    public void TheSavedScenarioGivesTheSameStatesAndAReport()
    {
        ScenarioResults results = StateRig
            .Scenario(StateRig.Near(7, 2), Hertz, "states.1.name=door 1/2 <open>")
            .Design();
        results.Save(_scratch["out"]);
        JsonElement states = Quietfield
            .Run("design", _scratch["out/scenario.resolved.toml"], "--json", "--out", _scratch["again"])
            .Summary.GetProperty("results")[0]
            .GetProperty("states");
        Assert.Equal("door 1/2 <open>", states[1].GetProperty("name").GetString());
        Assert.Equal(
            results.Results[0].States[1].LeftOutResidualDb,
            states[1].GetProperty("left_out_residual_db").GetDouble()
        );
        Assert.Contains(
            "door 1/2 &lt;open&gt;",
            File.ReadAllText(_scratch["again/report.html"]),
            StringComparison.Ordinal
        );
        Assert.True(File.Exists(_scratch["again/figures/paths-state-2-primary.png"]));
        Assert.Equal(3, File.ReadAllLines(_scratch["again/states.csv"]).Length);
    }

    [Theory]
    [InlineData("states.1.name=Nominal", "the state that [paths] gives")]
    [InlineData("states.1.name=state 3", "two states share the name")]
    [InlineData("states.1.paths={}", "needs the paths that differ")]
    [InlineData("states.1.paths.model={}", "belongs in [paths]")]
    [InlineData("states.1.paths.secondary.sample_rate=600", "half of this state's sample rate")]
    [InlineData("states.2.paths.secondary.loudspeakers=[1]", "loudspeaker")]
    public void ABadStateIsRefused(string setting, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => StateRig.Scenario(StateRig.Near(8, 3), Hertz, setting)).Message,
            StringComparison.Ordinal
        );

    [SkippableFact]
    public void OneFilterServesTheLabsThreeStates()
    {
        ScenarioResults results = Quietfield.Shared("lab-states", "broadband.duration=1").Design();
        foreach (var (expected, state) in new[] { -8.9, -9.2, -9.0 }.Zip(results.Results[0].States))
        {
            Assert.Equal(expected, state.ResidualDb!.Value, 0.1);
        }

        Assert.Equal(3, results.Results[0].States.Count);
    }
}
