using System.Numerics;
using System.Text.Json;
using QuietField.Cli.Html;
using QuietField.Cli.Reports;
using QuietField.IO;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Tests.Simulation;

/// <summary>The substation's levels against sums of monopoles and their images.</summary>
public class SiteTests
{
    private const double Density = 1.2;
    private const double Speed = 343;

    /// <summary>The table of IEC 61672-1 at 100 and 200 Hz, and its formula at 300 Hz.</summary>
    private static readonly double[] WeightingDb = [-19.1, -10.9, -7.05];
    private static readonly double[][] Listeners =
    [
        [15, 2, 4.5],
        [21, -6, 1.5],
        [28, 9, 4.5],
        [38, -3, 7.5],
        [-25, 12, 1.5],
    ];
    private static readonly (double[] At, double PowerDb, double[] Harmonics)[] Sources =
    [
        ([0.8, -0.9, 1.2], 89, [1, 0.5, 0.3]),
        ([-0.8, 0.4, 1.2], 87, [1, 0.7, 0.2]),
    ];

    private static readonly Lazy<ScenarioResults> Designed = new(() =>
        Quietfield
            .Example(
                "substation",
                "broadband.duration=6",
                "sensors=",
                "robustness={ trials = 2, sound_speed = 4 }",
                "report={ map_height = 4.5, map_points = 40000 }"
            )
            .Design()
    );

    [Fact]
    public void ADesignsLevelsAndDrivesAreThoseOfItsFilter()
    {
        ControllerResult result = Designed.Value.Results[0];
        Complex[][] drives = Drives(result.GetTaps()!);
        foreach (var (place, level) in Listeners.Zip(result.Listeners))
        {
            Assert.Equal(Level(place, null, weighted: false), level.BeforeDb!.Value, 0.1);
            Assert.Equal(Level(place, null, weighted: true), level.BeforeDba!.Value, 0.1);
            Assert.Equal(Level(place, drives, weighted: false), level.AfterDb!.Value, 0.2);
            Assert.Equal(Level(place, drives, weighted: true), level.AfterDba!.Value, 0.2);
        }

        double speed = SpeedIn(Designed.Value.Outcome.Scene, trial: 1);
        Assert.Equal(
            Level(Listeners[0], drives, weighted: true, speed),
            result.Trials![1].Listeners[0].AfterDba!.Value,
            0.2
        );
        Assert.InRange(result.Listeners.Max(level => level.ChangeDba)!.Value, 0.9, 1);
        Assert.Equal(
            Level(Listeners[0], drives, weighted: true),
            Decibels.Level(result.ListenerBands[0].Sum(band => band.Level.WeightedAfter)),
            0.2
        );
        foreach (var (l, drive) in result.Drives.Index())
        {
            double Velocity(double cycle) =>
                Math.Sqrt(2)
                * Enumerable
                    .Range(1, 3)
                    .Sum(order =>
                        (
                            drives[order - 1][l]
                            * Complex.FromPolarCoordinates(1, 2 * Math.PI * order * cycle)
                            / new Complex(0, Density * 2 * Math.PI * 100 * order)
                        ).Real
                    );
            Assert.Equal(1, drive.Rms / Math.Sqrt(drives.Sum(tone => tone[l].Power())), 0.02);
            Assert.Equal(
                1,
                drive.VolumeVelocity!.Value / Enumerable.Range(0, 200).Max(n => Math.Abs(Velocity(n / 200.0))),
                0.04
            );
        }
    }

    [Fact]
    public void TheReportOpensWithTheNeighboursAndItsMapAgreesWithThem()
    {
        Outcome outcome = Designed.Value.Outcome;
        FieldMaps maps = FieldMaps.OfBroadband(outcome, Workers.Single)!;
        int Cell(double at, double low, double high) => (int)((at - low) / (high - low) * maps.Before.GetLength(0));
        foreach (int listener in new[] { 0, 2 })
        {
            int row = Cell(Listeners[listener][1], maps.Low.Y, maps.High.Y);
            int column = Cell(Listeners[listener][0], maps.Low.X, maps.High.X);
            Assert.Equal(
                outcome.Results[0].Listeners[listener].BeforeDba!.Value,
                Decibels.Level(maps.Before[row, column]),
                0.5
            );
            Assert.Equal(
                outcome.Results[0].Listeners[listener].AfterDba!.Value,
                Decibels.Level(maps.After[0][row, column]),
                0.5
            );
        }

        Page page = ScenarioReport.Of(Designed.Value, Workers.Single);
        Assert.Equal(["No 3", "budget", "39.8"], Assert.IsType<Table>(page.Blocks[1]).Rows[0].Take(3));
        Assert.All(page.Blocks.OfType<Picture>(), picture =>
            Assert.DoesNotMatch(@"[a-z]_[a-z]|\.(csv|toml|wav)", picture.Figure.Caption)
        );
        Assert.Contains(outcome.Notes, note => note.StartsWith("Wind is not modelled", StringComparison.Ordinal));
    }

    [Fact]
    public void ARunKeepsBothLimitsOnItsListeners()
    {
        string[] settings = ["robustness=", "broadband.duration=12"];
        var weighted = Quietfield.Example("substation", settings).Run().Results[0].Listeners;
        var both = Quietfield
            .Example("substation", [.. settings, "controllers.1.max_rise_db=2"])
            .Run()
            .Results[0]
            .Listeners;

        Assert.InRange(weighted.Max(level => level.ChangeDba)!.Value, 0.7, 1.3);
        Assert.Equal(Level(Listeners[0], null, weighted: true), weighted[0].BeforeDba!.Value, 0.1);
        Assert.InRange(both.Max(level => level.ChangeDba)!.Value, -1, 1.3);
        Assert.InRange(both.Max(level => level.ChangeDb)!.Value, 1.7, 2.3);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void NarrowbandTotalsAreTheSameHum(bool isDesign)
    {
        Scenario scenario = Narrowband("robustness=");
        ScenarioResults results = isDesign ? scenario.Design() : scenario.Run();
        JsonElement total = JsonDocument.Parse(results.SummaryJson).RootElement.GetProperty("totals")[0];
        Complex[][] drives =
        [
            .. results.Results.Select((result, tone) => Drives(tone, (l, r) => result.GetFilter()![l, r])),
        ];
        foreach (var (place, listener) in Listeners.Zip(total.GetProperty("listeners").EnumerateArray()))
        {
            Assert.Equal(Level(place, null, weighted: true), listener.GetProperty("before_dba").GetDouble(), 0.1);
            Assert.Equal(Level(place, drives, weighted: true), listener.GetProperty("after_dba").GetDouble(), 0.2);
            Assert.InRange(listener.GetProperty("change_dba").GetDouble(), -40, 1.1);
        }

        double peak = Math.Sqrt(2) * drives[1][0].Magnitude;
        Assert.Equal(
            1,
            results.Results[1].Drives[0].VolumeVelocity!.Value / (peak / (Density * 2 * Math.PI * 200)),
            0.02
        );
    }

    [Fact]
    public void ATrialsListenersHearItsSpeedOfSound()
    {
        ScenarioResults results = Narrowband("robustness={ trials = 40, sound_speed = 8 }").Design();
        Scene scene = results.Outcome.Scene;
        Complex[][] drives =
        [
            .. results.Results.Select((result, tone) => Drives(tone, (l, r) => result.GetFilter()![l, r])),
        ];
        double[] speeds = [.. Enumerable.Range(0, 5000).Select(trial => SpeedIn(scene, trial))];
        Assert.InRange(MathNet.Numerics.Statistics.Statistics.StandardDeviation(speeds), 7.7, 8.3);
        foreach (var (speed, trial) in speeds.Zip(results.Outcome.Totals[0].Trials!))
        {
            Assert.Equal(Level(Listeners[0], drives, weighted: true, speed), trial[0].AfterDba!.Value, 0.1);
        }

        ControllerResult top = results.Results[2];
        double broken = top.Trials!.Count(trial => trial.Listeners.Any(level => level.ChangeDba > 1.05)) / 40.0;
        JsonElement entry = JsonDocument.Parse(results.SummaryJson).RootElement.GetProperty("results")[2];
        Assert.InRange(broken, 0.2, 1);
        Assert.Equal(
            broken,
            entry.GetProperty("robustness").GetProperty("broken_share").GetProperty("max_rise_dba").GetDouble(),
            1e-12
        );
    }

    [Fact]
    public void ATemperatureGivesTheAirOfTheTables()
    {
        var air = Quietfield.Example("substation", "medium={ ground = true, temperature = 20 }").Scene.Rig.Space.Medium;
        Assert.Equal(343.2, air.SoundSpeed, 0.1);
        Assert.Equal(1.204, air.Density, 0.001);
    }

    [Theory]
    [InlineData("substation", "medium.temperature=293", "temperature must be")]
    [InlineData("substation", "sources.1.amplitude=1", "sound_power_db")]
    [InlineData("paper-convergence", "sources=[{ position = [3, 0], sound_power_db = 80 }]", "three dimensions")]
    [InlineData("paper-convergence", "sources.1.amplitude=[1, 2]", "one for each frequency")]
    [InlineData("paper-convergence", "controllers.1.max_rise_dba=1", "no [listeners]")]
    public void UnitsThatCannotHoldAreRefused(string example, string setting, string words) =>
        Assert.Contains(words, Quietfield.Refusal(example, setting), StringComparison.Ordinal);

    [Theory]
    [InlineData("region", "narrowband.iterations=2000")]
    [InlineData("ears", "broadband.duration=4")]
    public void ATargetsCurveFallsToItsResidual(string example, string setting)
    {
        ControllerResult result = Quietfield.Example(example, setting).Run().Results[^1];
        double[] curve = result.Curve!.RegionResidualDb ?? result.Curve.VirtualResidualDb!;
        Assert.Equal((result.RegionResidualDb ?? result.VirtualResidualDb)!.Value, curve[^4..].Average(), 1.0);
        Assert.InRange(curve[0] - curve[^1], 3, 100);
    }

    private static double SpeedIn(Scene scene, int trial) =>
        scene
            .Rig.Perturbed(scene.Robustness!, NarrowbandSimulation.TrialSeed(scene, trial))
            .Rig.Space.Medium.SoundSpeed;

    private static Scenario Narrowband(string robustness)
    {
        static string Powers(int s) =>
            JsonSerializer.Serialize(Enumerable.Range(0, 3).Select(tone => PowerDb(s, tone)));
        static string Source(int s) =>
            $"{{ position = {JsonSerializer.Serialize(Sources[s].At)}, sound_power_db = {Powers(s)} }}";
        return Quietfield.Example(
            "substation",
            "broadband=",
            "controllers.1.weighting=",
            "sensors=",
            robustness,
            "narrowband={ frequencies = [100, 200, 300], iterations = 5000 }",
            $"sources=[{Source(0)}, {Source(1)}]"
        );
    }

    private static double PowerDb(int source, int tone)
    {
        var (_, powerDb, harmonics) = Sources[source];
        return powerDb + (10 * Math.Log10(harmonics[tone] * harmonics[tone] / harmonics.Sum(one => one * one)));
    }

    /// <summary>RMS, from W = a²/(4πρc).</summary>
    private static double Amplitude(int source, int tone) =>
        Math.Sqrt(4 * Math.PI * Density * Speed * 1e-12 * Math.Pow(10, PowerDb(source, tone) / 10));

    private static Complex[] Drives(int tone, Func<int, int, Complex> filter) =>
        [
            .. Enumerable
                .Range(0, 12)
                .Select(l => (filter(l, 0) * Amplitude(0, tone)) + (filter(l, 1) * Amplitude(1, tone))),
        ];

    private static Complex[][] Drives(double[,,] taps)
    {
        Complex Response(int tone, int l, int r) =>
            Enumerable
                .Range(0, taps.GetLength(2))
                .Aggregate(Complex.Zero, (sum, n) =>
                    sum + Complex.FromPolarCoordinates(taps[l, r, n], -0.2 * Math.PI * (tone + 1) * n)
                );
        return [.. Enumerable.Range(0, 3).Select(tone => Drives(tone, (l, r) => Response(tone, l, r)))];
    }

    private static double Level(double[] place, Complex[][]? drives, bool weighted, double speed = Speed)
    {
        double meanSquare = 0;
        for (int tone = 0; tone < 3; tone++)
        {
            double k = 2 * Math.PI * 100 * (tone + 1) / speed;
            Complex Ray(double x, double y, double z)
            {
                double r = double.Hypot(double.Hypot(place[0] - x, place[1] - y), place[2] - z);
                return Complex.FromPolarCoordinates(1 / (4 * Math.PI * r), -k * r);
            }

            Complex Green(double[] at) => Ray(at[0], at[1], at[2]) + Ray(at[0], at[1], -at[2]);
            Complex pressure =
                (Green(Sources[0].At) * Amplitude(0, tone)) + (Green(Sources[1].At) * Amplitude(1, tone));
            for (int l = 0; drives is not null && l < 12; l++)
            {
                pressure += Green([1.6, -1.8 + (0.72 * (l % 6)), l < 6 ? 0.6 : 1.9]) * drives[tone][l];
            }

            meanSquare += pressure.Power() * (weighted ? Math.Pow(10, WeightingDb[tone] / 10) : 1);
        }

        return 10 * Math.Log10(meanSquare / 4e-10);
    }
}
