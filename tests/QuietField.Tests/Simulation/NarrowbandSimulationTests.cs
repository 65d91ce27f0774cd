using QuietField.IO;
using QuietField.Simulation;

namespace QuietField.Tests.Simulation;

public class NarrowbandSimulationTests
{
    private static readonly string[] Short =
    [
        "narrowband.iterations=400",
        "narrowband.frequencies={from=200,to=1200,step=50}",
    ];

    [Fact]
    public void ThreadsAndVectorWidthChangeNothing()
    {
        Scenario scenario = Quietfield.Example(
            "trade-off",
            [.. Short, "robustness={trials=3,gain_db=1,position=0.01}"]
        );
        double[] Numbers(int threads, int width) =>
            [
                .. scenario
                    .Execute(design: false, new(new(threads)) { Width = width })
                    .Results.SelectMany(result =>
                        result
                            .Curve!.Radiation.Concat(result.Curve.ResidualDb)
                            .Concat(result.Trials!.Select(trial => trial.ResidualDb))
                    ),
            ];
        double[] expected = Numbers(1, 8);
        Assert.Equal(expected, Numbers(3, 8));
        Assert.All([1, 2, 4, 16], width =>
            Assert.Equal(expected, Numbers(2, width), (a, b) => Math.Abs(a - b) <= 1e-9 * Math.Abs(a))
        );
    }

    [Fact]
    public void AFrequencyAloneGivesWhatItGivesInASweepAndTheSeedMatters()
    {
        double Residual(params string[] settings) =>
            Quietfield
                .Example("starter", [.. Short, .. settings])
                .Run()
                .Results.First(result => result.FrequencyHz == 500)
                .ResidualDb!.Value;
        Assert.Equal(Residual(), Residual("narrowband.frequencies=500"), 1e-9);
        Assert.NotEqual(Residual(), Residual("sensors.seed=2"), 1e-3);
    }

    /// <summary>
    /// With one channel and μ = 1, each frame's output repeats the last error sensor's noise and the change in the
    /// reference's.
    /// </summary>
    [Fact]
    public void SensorNoiseHasTheStatedLevel()
    {
        var scenario = Quietfield.Example(
            "starter",
            "loudspeakers={positions=[[1,0]]}",
            "microphones.positions=[[0,0]]",
            "sources=[{position=[3,0],amplitude=7}]",
            "controllers=[{method='nlms'}]",
            "narrowband={frequencies=300,iterations=50000,window=49000}"
        );
        Assert.Equal(-40 + (10 * Math.Log10(3)), scenario.Run().Results[0].ResidualDb!.Value, 0.1);
    }

    [Fact]
    public void EveryWayToStateALimitAgrees()
    {
        var results = Quietfield
            .Example(
                "paper-convergence",
                "narrowband.iterations=2000",
                "controllers=["
                    + string.Join(
                        ',',
                        from method in new[] { "penalty", "riemannian", "budget" }
                        from limit in new[]
                        {
                            "radiation_ratio=0.5",
                            "radiation_watts=9.43385971e-5",
                            "c=7.547087767e-7",
                            "lambda=413.736704",
                        }
                        select $"{{name='{method}{limit}',method='{method}',{limit}}}"
                    )
                    + "]"
            )
            .Run()
            .Results;
        Assert.All(results, result => Near(7.547087767e-7, result.Limit, 1e-6));
        Assert.All(results.Take(4), result => Near(413.736704, result.PenaltyWeight, 1e-6));
    }

    [Fact]
    public void TheCurvesDoNotGrowWithTheRun() => Assert.All(new[] { 1_000L, 1_000_000, 1_000_000_000_000 }, frames =>
        {
            Scene scene = Quietfield.Example("paper-swap", $"narrowband.iterations={frames}").Scene;
            Assert.InRange(Timeline.Edges(scene, scene.Narrowband!).Length, 300, 800);
        });

    [Fact]
    public void TrialsWithoutErrorsRepeatTheNominalRun()
    {
        var result = Quietfield
            .Example("robustness", "robustness={trials=9}", "narrowband.frequencies=500", "sensors.snr_db=")
            .Run()
            .Results[1];
        Assert.All(result.Trials!, trial =>
        {
            Assert.Equal(result.ResidualDb!.Value, trial.ResidualDb, 1e-6);
            Near(result.RadiationW, trial.RadiationW, 1e-6);
        });
    }

    /// <summary>
    /// With one loudspeaker held at its limit, the true radiation is off by just that loudspeaker's gain.
    /// </summary>
    [Fact]
    public void TrialsMeasureTheTrueRadiation()
    {
        var result = Quietfield
            .Example(
                "robustness",
                "loudspeakers={positions=[[1,0]]}",
                "microphones.positions=[[0,0]]",
                "controllers=[{method='budget',radiation_ratio=0.1}]",
                "robustness={trials=2000,gain_db=1}",
                "narrowband={frequencies=300,iterations=200}"
            )
            .Run()
            .Results[0];
        Spread spread = Spread.Of(
            result.Trials!.Select(trial => 10 * Math.Log10(trial.RadiationW / result.LimitW!.Value))
        );
        Assert.Equal(0, spread.Median, 0.1);
        Assert.Equal(-1.645, spread.Low, 0.15);
        Assert.Equal(1.645, spread.High, 0.15);
    }

    /// <summary>
    /// One channel is unstable past about 90° of phase error, which at a deviation of 90° is 31% of trials.
    /// </summary>
    [Fact]
    public void TheShareOfDivergedTrialsFollowsThePhaseError()
    {
        var result = Quietfield
            .Example(
                "robustness",
                "loudspeakers={positions=[[1,0]]}",
                "microphones.positions=[[0,0]]",
                "controllers=[{method='nlms',step_size=0.05}]",
                "robustness={trials=1000,phase_degrees=90}",
                "narrowband.frequencies=300"
            )
            .Run()
            .Results[0];
        Assert.InRange(result.Trials!.Count(trial => trial.Diverged), 270, 370);
    }
}
