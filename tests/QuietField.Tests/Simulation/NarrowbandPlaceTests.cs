using QuietField.Acoustics;
using QuietField.IO;
using QuietField.Simulation;

namespace QuietField.Tests.Simulation;

/// <summary>Narrowband scenes with protected listeners, virtual microphones and a ceiling.</summary>
public class NarrowbandPlaceTests
{
    private const string Protected = "method='budget',radiation_ratio=0.5,max_rise_db=1";

    private const string Street = """
        loudspeakers.rings = [{ count = 8, radius = 1.0 }]
        microphones.positions = [[0.4, 0.4], [-0.4, 0.4], [-0.4, -0.4], [0.4, -0.4]]
        virtual_microphones.positions = [[0.1, 0], [-0.1, 0.05]]
        listeners.lines = [{ from = [-2, -3], to = [2, -3], count = 9 }]
        sources = [{ position = [-3, 0.5], amplitude = 10 }, { position = [3, 0], amplitude = 5 }]
        sensors.snr_db = 40
        narrowband = { frequencies = [300, 600], iterations = 6000, window = 2000 }
        """;

    [SkippableFact]
    public void TheHouseFrontGivesItsFiguresAndTheRunReachesThem()
    {
        Scenario scenario = Quietfield.Shared("house-front");
        ControllerResult[] design = [.. scenario.Design().Results];
        double[] residuals = [-25.01, -14.44, -13.46, -22.97, -11.36, -7.65];
        double[] rises = [2.94, 5.19, 6.43, 1, 1, 1];
        foreach (var (i, run) in scenario.Run().Results.Index())
        {
            Assert.Equal(residuals[i], design[i].ResidualDb!.Value, 0.1);
            Assert.Equal(rises[i], design[i].ListenerChangeDb.Max()!.Value, 0.1);
            Assert.Equal(design[i].ResidualDb!.Value, run.ResidualDb!.Value, 1.0);
            Assert.True(run.ListenerChangeDb.Max() < rises[i] + 0.3);
        }
    }

    [Theory]
    [InlineData("sensors.seed=2")]
    [InlineData("sources.1.signal=noise", "sources.2.signal=noise")]
    [InlineData("sources.2.reference=false")]
    [InlineData("changes=[{at=2000,amplitudes=[0.5,1]}]")]
    [InlineData("model={gain_db=1.5,delay=5e-5}")]
    public void ARunKeepsItsListenersAndEndsNearItsOptimum(params string[] settings) =>
        Assert.All(Run(Load(Protected, settings)), result =>
        {
            Assert.InRange(result.ExcessDb!.Value, -1, 1);
            Assert.InRange(result.ListenerChangeDb.Max()!.Value, 0.7, 1.3);
            Assert.InRange(result.PeakLimitRatio!.Value, 0, 1 + 1e-9);
            Assert.NotNull(result.VirtualResidualDb);
            Assert.Null(result.OptimumVirtualResidualDb);
        });

    [Theory]
    [InlineData("method='nlms'")]
    [InlineData("method='riemannian',radiation_ratio=0.5")]
    [InlineData(Protected + ",max_rebound_db=0")]
    public void AVirtualRunEndsNearItsOptimum(string controller) =>
        Assert.All(Run(Load(controller + ",target='virtual',step_size=0.5")), result =>
        {
            Assert.Equal(result.OptimumVirtualResidualDb!.Value, result.VirtualResidualDb!.Value, 1.0);
            Assert.True(result.VirtualResidualDb < result.ResidualDb - 3);
            Assert.Equal(0, result.Status.Restarts);
        });

    [Fact]
    public void ABudgetWithOnlyACeilingIsTheOptimumAtThoseWatts()
    {
        Scene scene = Load("method='budget',ceiling_watts=2e-5");
        ControllerResult[] expected = Design(Load("method='penalty',radiation_watts=2e-5"));
        foreach (var (best, design, run) in expected.Zip(Design(scene), Run(scene)))
        {
            Assert.Equal(best.ResidualDb!.Value, design.ResidualDb!.Value, 1e-3);
            Assert.Equal(best.ResidualDb.Value, run.ResidualDb!.Value, 0.1);
            Assert.All([design, run], result => Assert.InRange(result.PeakCeilingRatio!.Value, 0.999, 1));
            Assert.All([design, run], result => Assert.Equal(2e-5, result.LimitW));
        }
    }

    [Fact]
    public void TheTradeOffRunsFromNoRiseToTheUnprotectedDesign()
    {
        Scene scene = Load("method='budget',radiation_ratio=0.2,max_rise_db=1");
        int shown = scene.Narrowband!.Shown;
        ControllerResult[] results = Design(scene);
        ControllerResult loose = Design(Load("method='budget',radiation_ratio=0.2"))[shown];
        var curve = results[shown].RiseTradeOff!;
        Assert.Null(results[1 - shown].RiseTradeOff);
        Assert.Equal(loose.Limit, results[shown].Limit);
        Assert.Equal(0, curve[0].RiseDb);
        Assert.Equal(loose.ListenerChangeDb.Max()!.Value, curve[^1].RiseDb, 1e-6);
        Assert.Equal(loose.ResidualDb!.Value, curve[^1].ResidualDb, 1e-3);
        Assert.Equal(curve.OrderByDescending(point => point.ResidualDb), curve);
    }

    [Fact]
    public void TrialsOfAVirtualControllerAreJudgedAtItsTarget()
    {
        Scene scene = Load(
            "method='nlms',target='virtual'",
            "microphones.positions=[[0.9,0.05]]",
            "robustness={trials=2,gain_db=0.1}"
        );
        Assert.All([Design(scene), Run(scene)], results =>
        {
            Assert.Contains(results, result => result.ResidualDb > Diagnosis.LouderDb);
            Assert.All(results, result => Assert.Equal(0, result.DivergedShare));
        });
    }

    [Theory]
    [InlineData("virtual")]
    [InlineData("region")]
    public void MeasuredPathsGiveWhatTheirGeometryGives(string target)
    {
        Scene scene = Load($"{Protected},max_rebound_db=0,target='{target}'", "region={center=[0,0],radius=0.3}");
        Rig rig = scene.Rig;
        MeasuredSet Set(Radiator[] from, Point[] to) =>
            MeasuredSet.OfSpectrum(to.Length, from.Length, hertz => rig.Space.Field(from, to, hertz, quick: false));
        RemotePaths To(Point[] points) => new(Set(rig.Loudspeakers, points), Set(rig.Sources, points));
        MeasuredPaths paths = new(Set(rig.Loudspeakers, rig.Microphones), Set(rig.Sources, rig.Microphones))
        {
            Virtual = To(rig.VirtualMicrophones),
            Listeners = To([.. scene.Listeners.Select(listener => listener.Position)]),
        };
        Scene measured = scene with
        {
            Rig = rig with { Measured = paths, Sources = [], VirtualMicrophones = [] },
            Listeners = [.. scene.Listeners.Select(listener => listener with { Position = default })],
        };
        foreach (
            var (expected, actual) in Design(scene).Concat(Run(scene)).Zip([.. Design(measured), .. Run(measured)])
        )
        {
            Assert.Equal(expected.VirtualResidualDb!.Value, actual.VirtualResidualDb!.Value, 1e-6);
            Assert.Equal(expected.ListenerChangeDb.Max()!.Value, actual.ListenerChangeDb.Max()!.Value, 1e-6);
            Assert.NotNull(expected.RegionResidualDb);
            Assert.Null(actual.RegionResidualDb);
        }
    }

    private static Scene Load(string controller, params string[] settings) =>
        Scenario.Parse(Street, "street", [$"controllers=[{{{controller}}}]", .. settings]).Scene;

    private static ControllerResult[] Design(Scene scene) => [.. NarrowbandDesign.Run(scene, new(new(1))).Results];

    private static ControllerResult[] Run(Scene scene) => [.. NarrowbandSimulation.Run(scene, new(new(1))).Results];
}
