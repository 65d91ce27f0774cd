using QuietField.Broadband;
using QuietField.IO;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

/// <summary>Wrong models and changing rooms, on measured paths and on made-up ones.</summary>
public sealed class RealRoomTests : IDisposable
{
    private const string Tracking = "controllers=[{method='budget',radiation_ratio=0.5,track_paths=true}]";
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [SkippableTheory]
    [InlineData("lab-short-model", -7.6)]
    [InlineData("lab-panels", -8.6)]
    public void InTheLabNothingIsMutedAndTrackingReachesTheOptimum(string name, double untracked)
    {
        IReadOnlyList<ControllerResult> results = Quietfield.Shared(name).Run().Results;
        Assert.All(results, result => Assert.Equal(0, result.Status.Restarts));
        Assert.All(results.Take(2), result => Assert.InRange(result.ResidualDb!.Value, -99, untracked));
        Assert.All(results.Skip(2), result => Assert.InRange(result.ExcessDb!.Value, -0.5, 3));
        Assert.All(results, result => Assert.InRange(result.PeakLimitRatio ?? 0, 0, LimitTests.Promise));
    }

    [SkippableTheory]
    [InlineData("changes=[{at=5,over=0.2,sound_speed=348.3}]")]
    [InlineData("changes=[{at=5,latency=0.001}]")]
    [InlineData("model.reversed=[2]")]
    [InlineData("panels")]
    public void TrackingIsNearTheLabsOptimumTwentySecondsAfterAChange(string change)
    {
        ControllerResult result = InTheLab(change, Tracking);
        Assert.InRange(result.ExcessDb!.Value, -0.5, 3);
        Assert.InRange(result.PeakLimitRatio!.Value, 0.9, LimitTests.Promise);
    }

    [SkippableTheory]
    [InlineData("changes=[{at=5,over=0.2,sound_speed=348.3}]")]
    [InlineData("panels")]
    public void WithoutAProbeTheModelIsCorrectedWhateverTheSeed(string change)
    {
        // As in the manual's table, the scored window begins 20 s after the change.
        foreach (int seed in Enumerable.Range(1, 4))
        {
            ControllerResult result = InTheLab(
                change,
                "controllers=[{method='budget',radiation_ratio=0.5}]",
                "broadband.duration=31.25",
                $"sensors.seed={seed}"
            );
            Assert.InRange(result.ExcessDb!.Value, -0.5, 3);
        }
    }

    [Theory]
    [InlineData("changes=[{at=4,over=0.2,sound_speed=354}]")]
    [InlineData("changes=[{at=4,latency=0.001}]")]
    [InlineData("model.reversed=[2]")]
    public void UntunedItIsAsGoodAsAnyRegularizationAndTrackingReachesTheOptimum(string change)
    {
        double[] byHand = [0.001, 0.01, 0.03, 0.1, 0.3, 1];
        IEnumerable<string> tuned = byHand.Select(share =>
            FormattableString.Invariant($"{{name='{share}',method='nlms',watch=false,regularization={share}}}")
        );
        IReadOnlyList<ControllerResult> results = MadeUp(
            change,
            $"controllers=[{{method='nlms'}},{{name='t',method='nlms',track_paths=true}},{string.Join(',', tuned)}]"
        );
        Assert.InRange(results[0].ResidualDb!.Value, -99, results.Skip(2).Min(result => result.ResidualDb)!.Value + 1);
        Assert.InRange(results[1].ExcessDb!.Value, -0.5, 3);
        Assert.All(results.Take(2), result => Assert.False(result.Status.Diverged));
    }

    [Theory]
    [InlineData("model.known=false")]
    [InlineData("model.gain_db=-15")]
    public void TrackingNeedsNoGoodModelToStartFrom(string model)
    {
        ControllerResult result = MadeUp(model, Tracking)[0];
        Assert.InRange(result.ExcessDb!.Value, -0.5, 1);
        Assert.InRange(result.Trust!.ModelErrorDb[^1], -60, -12);
    }

    [Fact]
    public void WithAnExactModelTheProbeFadesAndNothingBacksOff()
    {
        IReadOnlyList<ControllerResult> results = MadeUp(
            "sensors.seed=2",
            "controllers=[{method='nlms'},{name='t',method='nlms',track_paths=true}]"
        );
        Assert.False(results[0].Trust!.IsEventful);
        Assert.InRange(results[1].ResidualDb!.Value - results[0].ResidualDb!.Value, 0, 0.4);
    }

    [Fact]
    public void TheProbeKeepsToTheDriveLimitIsSilentWithTheNoiseAndMeasuresThePath()
    {
        var rig = new SmallRig { OtherSound = 0.01 };
        var settings = new BroadbandSettings(Method.Budget, SmallRig.Taps)
        {
            Limit = SmallRig.Limit,
            DriveLimit = 1,
            TrackPaths = true,
        };
        using var controller = new BroadbandController(
            rig.Known with
            {
                SecondaryPath = new double[2, 3, 1],
            },
            settings
        );
        Assert.InRange(rig.Run(controller, 12).PeakDrive, 0.9, 1);
        Responses truth = Responses.From(rig.Known.SecondaryPath, "truth").Resized(256);
        double[] tracked = Responses.From(controller.GetSecondaryPath(), "tracked").Resized(256).Values;
        Assert.InRange(
            tracked.Zip(truth.Values, (a, b) => (a - b) * (a - b)).Sum() / truth.Values.Sum(tap => tap * tap),
            0,
            0.01
        );

        rig.Level = 0;
        rig.Run(controller, 0.1);
        Assert.Equal(0, rig.Run(controller, 1).PeakDrive);
        controller.Reset();
        Assert.All(controller.GetSecondaryPath().Cast<double>(), tap => Assert.Equal(0, tap));
    }

    /// <summary>A run with one change, or with all the panels turned at 5 s.</summary>
    private static ControllerResult InTheLab(string change, params string[] settings)
    {
        static string Paths(string kind, string input) =>
            $"{kind}={{file='../data/lab/absorbing_000.npz',variable='{kind}',axes=['microphone','{input}','tap']}}";
        string setting =
            change == "panels"
                ? $"changes=[{{at=5,paths={{{Paths("secondary", "loudspeaker")},{Paths("primary", "source")}}}}}]"
                : change;
        return Quietfield
            .Shared("lab-panels", ["changes=", setting, "broadband.duration=25", .. settings])
            .Run()
            .Results[0];
    }

    private IReadOnlyList<ControllerResult> MadeUp(params string[] settings)
    {
        var random = new Random(8);
        string path = _scratch.MeasuredScenario(
            random.Reverberant(2, 3, 150, 10),
            random.Reverberant(2, 1, 150, 40),
            2000,
            128,
            "band = [80, 600]"
        );
        return Scenario.Load(path, ["broadband.duration=24", "sensors.snr_db=40", .. settings]).Run().Results;
    }
}
