using System.Numerics;
using MathNet.Numerics.Integration;
using QuietField.Acoustics;
using QuietField.IO;
using QuietField.Simulation;
using static System.FormattableString;

namespace QuietField.Tests.Simulation;

/// <summary>
/// What sources and loudspeakers radiate together, against the field that leaves a surface around them.
/// </summary>
public sealed class TotalPowerTests
{
    /// <summary>Two loudspeakers near a source, which a microphone in one direction does not speak for.</summary>
    private const string Rig = """
        loudspeakers.positions = [[0.2, 0.1, 1], [-0.1, -0.25, 1.1]]
        microphones.positions = [[1.5, 0.5, 1]]
        sources = [{ position = [0, 0, 1] }]
        controllers = [{ method = "nlms" }]
        """;

    private const string Tone = "narrowband={frequencies=300,iterations=4000}";
    private static readonly string[] Noise =
    [
        "broadband={sample_rate=2000,taps=32,duration=6}",
        "sources.1.band=[80,400]",
    ];

    [Fact]
    public void ALoneLoudspeakerLeavesWhatTheClosedFormSays()
    {
        var results = Scene(
                "narrowband.frequencies=[100,300,600]",
                "loudspeakers.positions=[[0.25,0,1]]",
                "controllers.1.target=total_power"
            )
            .Design()
            .Results;
        Assert.All(results, result =>
        {
            double kd = 2 * Math.PI * result.FrequencyHz!.Value / 343 * 0.25;
            Assert.Equal(10 * Math.Log10(1 - Math.Pow(Math.Sin(kd) / kd, 2)), result.TotalPowerDb!.Value, 1e-5);
        });
    }

    [Theory]
    [InlineData(2, "")]
    [InlineData(2, "loudspeakers.directivity='cardioid'")]
    [InlineData(3, "")]
    [InlineData(3, "loudspeakers.directivity='cardioid'")]
    [InlineData(3, "medium.ground=true")]
    public void TheTotalIsTheIntensityThroughASurface(int dimensions, string setting)
    {
        string[] flat = ["loudspeakers.positions=[[0.2,0.1],[-0.1,-0.25]]", "microphones.positions=[[1.5,0.5]]"];
        string Sources(string z) =>
            $"sources=[{{position=[0,0{z}]}},{{position=[0.4,-0.3{z}],phase_degrees=70}},"
            + $"{{position=[-0.5,0{z}],signal='noise'}}]";
        Scenario scenario = Scene([
            Tone,
            .. dimensions == 2 ? flat : [],
            Sources(dimensions == 2 ? "" : ",1"),
            .. setting.Length == 0 ? [] : new[] { setting },
            .. setting.Contains("cardioid", StringComparison.Ordinal)
                ? ["loudspeakers.aim='inward'"]
                : Array.Empty<string>(),
        ]);
        ControllerResult result = scenario.Design().Results[0];
        Scene scene = scenario.Scene;
        var parts = M(scene.Parts(scene.InitialAmplitudes));
        var drives = M(result.GetFilter()!) * parts;
        double before = Outflow(scene.Rig, parts.Stack(0 * drives).ToArray());
        double after = Outflow(scene.Rig, parts.Stack(drives).ToArray());
        Assert.Equal(10 * Math.Log10(after / before), result.TotalPowerDb!.Value, 1e-4);
        Near(before, result.TotalPower!.Value.Before, 1e-5);
    }

    [Theory]
    [InlineData("controllers.1.target=microphones")]
    [InlineData(
        "broadband.latency=0.0007",
        "controllers.1.target=total_power",
        "loudspeakers.directivity=0.3",
        "loudspeakers.aim='inward'"
    )]
    [InlineData("references={positions=[[-0.1,0.05,1]],feedback=false}", "controllers.1.target=total_power")]
    public void TheBroadbandTotalIsTheLevelOnAFarSphere(params string[] settings)
    {
        var nodes = Sphere(6).ToArray();
        string listeners = string.Join(
            ',',
            nodes.Select(node => node.Normal.Times(30)).Select(at => Invariant($"[{at.X},{at.Y},{at.Z + 1}]"))
        );
        ControllerResult result = Scene([
                .. Noise,
                "broadband.duration=0.5",
                $"listeners.positions=[{listeners}]",
                .. settings,
            ])
            .Design()
            .Results[0];
        double Mean(Func<ListenerLevel, double> level) =>
            nodes.Zip(result.Listeners, (node, heard) => node.Weight * level(heard)).Sum();
        Assert.Equal(
            10 * Math.Log10(Mean(level => level.After) / Mean(level => level.Before)),
            result.TotalPowerDb!.Value,
            0.02
        );
    }

    [Theory]
    [InlineData("tone", 0.01)]
    [InlineData("noise", 0.25)]
    [InlineData("reference", 0.25)]
    [InlineData("hum", 0.05)]
    public void ARunReachesItsDesignAndKeepsItsLimit(string kind, double toleranceDb)
    {
        string[] mode = kind switch
        {
            "tone" => [Tone],
            "noise" => Noise,
            "reference" =>
            [
                .. Noise,
                "references={positions=[[-0.3,0.4,1]],feedback=false}",
                "sources.1.band=[150,250]",
            ],
            _ => [Noise[0], "broadband.duration=3", "broadband.latency=0.001", "sources.1.frequency=300"],
        };
        string tones = kind == "hum" ? ",tones=[300]" : "";
        Scenario scenario = Scene([
            .. mode,
            "microphones.positions=[[-1.5,2,1],[1.5,0.5,1],[0,-2,1]]",
            "loudspeakers.positions=[[0.2,0.1,1],[-0.6,0.9,1],[0,-0.9,1]]",
            $"controllers=[{{name='total',method='nlms',target='total_power'{tones}}},"
                + $"{{name='limited',method='nlms',max_total_rise_db=0{tones}}},{{method='nlms'{tones}}}]",
        ]);
        ScenarioResults designed = scenario.Design();
        var design = designed.Results;
        ScenarioResults run = scenario.Run();
        Assert.InRange(design[2].TotalPowerDb!.Value, 0.5, 10);
        Assert.Equal(0, design[1].TotalPowerDb!.Value, 0.005);
        Assert.InRange(design[0].TotalPowerDb!.Value, -20, -0.1);
        Assert.All(design.Zip(run.Results), pair =>
            Assert.Equal(pair.First.TotalPowerDb!.Value, pair.Second.TotalPowerDb!.Value, toleranceDb)
        );
        Assert.Equal(design[1].ResidualDb!.Value, run.Results[1].ResidualDb!.Value, 0.5);

        // The least total power may make a band at the microphones louder, in which case its design says so too.
        string[] AboutTotal(ScenarioResults results) =>
            [.. results.Warnings.Where(warning => warning.StartsWith("total ", StringComparison.Ordinal))];
        Assert.Equal(AboutTotal(designed).Length, AboutTotal(run).Length);
        Assert.All(AboutTotal(run), warning =>
            Assert.StartsWith("total made the third octave", warning, StringComparison.Ordinal)
        );
    }

    [Fact]
    public void TheLimitedDesignAgreesWithAConvexSolver()
    {
        Scenario scenario = Scene(
            Tone,
            "loudspeakers.positions=[[1,0.1,1],[0.8,0.9,1]]",
            "controllers.1.max_total_rise_db=0.2",
            "controllers.1.regularization=0"
        );
        Rig rig = scenario.Scene.Rig;

        // zᴴQz with z = [1; y], in the real and imaginary parts of y.
        static Quadratic Real(MathNet.Numerics.LinearAlgebra.Matrix<Complex> form)
        {
            var h = form.SubMatrix(1, 2, 1, 2);
            var b = form.SubMatrix(1, 2, 0, 1);
            var (re, im) = (h.Map(z => z.Real), h.Map(z => z.Imaginary));
            return new(
                re.Append(-im).Stack(im.Append(re)),
                b.Map(z => z.Real).Stack(b.Map(z => z.Imaginary)).Column(0),
                form[0, 0].Real
            );
        }

        var field = M(rig.Space.Paths(rig.Radiators, rig.Microphones, 300));
        Quadratic cost = Real(field.H() * field);
        Quadratic total = Real(M(rig.Space.Radiation(rig.Radiators, 300)));
        double[] best = ConvexSolver.Minimise(cost, [total with { C = total.C * (1 - Math.Pow(10, 0.02)) }]);
        ControllerResult result = scenario.Design().Results[0];
        Assert.Equal(StateRig.ChangeDb(cost, best), result.ResidualDb!.Value, 0.01);
        Assert.Equal(0.2, result.TotalPowerDb!.Value, 1e-4);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void APlacementForTheTotalTakesTheNearestLoudspeaker(bool isBroadband)
    {
        ScenarioResults results = Scene([
                .. isBroadband ? Noise : [Tone],
                "loudspeakers.positions=[[1.2,0.5,1],[0,0.1,1],[0.3,0,1]]",
                "controllers.1.target=total_power",
                "placement.loudspeakers=1",
            ])
            .Place();
        Assert.Equal([2], results.Placement!.Loudspeakers);
        Assert.Equal(results.Results[0].TotalPowerDb!.Value, results.Placement.ScoreDb, 1e-3);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TrialsSayHowOftenTheLimitIsBroken(bool isBroadband)
    {
        Scenario scenario = Scene([
            .. isBroadband ? Noise : [Tone],
            "loudspeakers.positions=[[1,0.1,1]]",
            "controllers.1.max_total_rise_db=0.1",
            "robustness={trials=12,gain_db=3}",
        ]);
        ControllerResult result = scenario.Design().Results[0];
        BrokenLimit limit = Assert.Single(BrokenLimit.Of(scenario.Scene.Controllers[0], result));
        Assert.InRange(limit.Share, 0.1, 0.7);

        // With one loudspeaker, the total rises just where that is too loud.
        Assert.All(result.Trials!, trial =>
            Assert.Equal(trial.RadiationW > result.RadiationW, trial.TotalPowerDb > result.TotalPowerDb)
        );
    }

    [Theory]
    [InlineData("controllers.1.target=total_power")]
    [InlineData("controllers.1.max_total_rise_db=1")]
    public void WithoutPositionsItIsRefused(string setting) =>
        Assert.Contains(
            "the position of every source",
            Assert.Throws<InputException>(() => StateRig.Scenario(StateRig.Near(1, 1), 300, setting)).Message,
            StringComparison.Ordinal
        );

    private static Scenario Scene(params string[] settings) => Scenario.Parse(Rig, "rig", settings);

    /// <summary>Directions, with weights that average over a sphere, or its upper half.</summary>
    private static IEnumerable<(Point Normal, double Weight)> Sphere(int order, double lowest = -1)
    {
        var rule = new GaussLegendreRule(lowest, 1, order);
        return from ring in Enumerable.Range(0, order)
            from step in Enumerable.Range(0, 2 * order)
            let height = rule.Abscissas[ring]
            let turn = double.SinCosPi((double)step / order)
            let across = Math.Sqrt(1 - (height * height))
            select (new Point(across * turn.CosPi, across * turn.SinPi, height), rule.Weights[ring] / (4 * order));
    }

    /// <summary>The watts of ½·Re(p·u*) through a circle or a sphere, with u from the pressure's gradient.</summary>
    private static double Outflow(Rig rig, Complex[,] signals)
    {
        const double Radius = 3;
        const double Step = 1e-4;
        const double Omega = 2 * Math.PI * 300;
        var nodes =
            rig.Space.Dimensions == 2
                ? Enumerable
                    .Range(0, 90)
                    .Select(n => (new Point(double.CosPi(n / 45.0), double.SinPi(n / 45.0)), 2 * Math.PI * Radius / 90))
                : Sphere(24, rig.Space.HasGround ? 0 : -1)
                    .Select(node => (node.Normal, 4 * Math.PI * Radius * Radius * node.Weight));
        double watts = 0;
        foreach (var (normal, area) in nodes)
        {
            Point[] points = [normal.Times(Radius - Step), normal.Times(Radius), normal.Times(Radius + Step)];
            foreach (var p in (M(rig.Space.Paths(rig.Radiators, points, 300)) * M(signals)).EnumerateColumns())
            {
                Complex velocity = Complex.ImaginaryOne * (p[2] - p[0]) / (2 * Step * Omega * rig.Space.Medium.Density);
                watts += area * (p[1] * Complex.Conjugate(velocity)).Real / 2;
            }
        }

        return watts;
    }
}
