using System.Numerics;
using System.Text.Json;
using System.Text.RegularExpressions;
using QuietField.Cli.Html;
using QuietField.Cli.Reports;
using QuietField.IO;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Simulation;

/// <summary>The substation's levels against sums of monopoles and their images.</summary>
public class SiteTests
{
    private const double Density = 1.2;
    private const double Speed = 343;
    private const int Rate = 1000;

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

    private const string Budget = "method = 'budget', radiation_ratio = 0.8, weighting = 'A'";

    /// <summary>The example's own controller, one with no limit on the listeners, and one with a flat limit.</summary>
    private static readonly Lazy<ScenarioResults> Designed = new(() =>
        Quietfield
            .Example(
                "substation",
                "broadband.duration=6",
                $"controllers=[{{ {Budget}, max_rise_dba = 1 }}, {{ {Budget}, name = 'free' }}, "
                    + $"{{ {Budget}, name = 'flat', max_rise_db = 0 }}]",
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
            // The references' sensor noise comes through the filter too, and adds some of its deviation to the peak.
            double excess = drive.VolumeVelocity!.Value - PeakVelocity([.. drives.Select(tone => tone[l])]);
            Assert.InRange(excess / NoiseVelocity(result.GetTaps()!, l), 1.5, 3.5);
            Assert.Equal(1, drive.Rms / Math.Sqrt(drives.Sum(tone => tone[l].Power())), 0.02);
        }
    }

    [Fact]
    public void TheVolumeVelocityOfTonesPeaksBetweenTheSamples()
    {
        Scene scene = Quietfield.Example("substation").Scene;
        BroadbandPlan plan = scene.Broadband!;
        Complex[] tones = [new(0.3, -0.1), new(0, 0.5), new(-0.4, 0.2)];
        var drives = new SampleBlock(scene.Rig.LoudspeakerCount, (int)(plan.Samples - plan.ScoredFrom));
        for (int n = 0; n < drives.Count; n++)
        {
            drives.At(0, n) = Wave(tones, 100 * n / plan.SampleRate);
        }

        var gauge = new DriveGauge(scene.Rig, plan);
        gauge.Append(drives);
        Assert.Equal(1, gauge.Levels()[0].VolumeVelocity!.Value / PeakVelocity(tones), 0.01);
    }

    [SkippableFact]
    public void TheExampleIsTheSharedScenario() =>
        Assert.Equal(
            Quietfield.Shared("substation").Resolved,
            Quietfield.Example("substation", "broadband.duration=30", "robustness.trials=200").Resolved
        );

    [Fact]
    public void ALimitOnTheFlatLevelLeavesAListenerLouderInDbaAndBothAreShown()
    {
        var results = Designed.Value.Results;
        Assert.Equal(-6.0, results[1].Listeners[0].ChangeDb!.Value, 0.1);
        Assert.Equal(1.5, results[1].Listeners[0].ChangeDba!.Value, 0.1);
        Assert.InRange(results[2].Listeners.Max(level => level.ChangeDb)!.Value, -0.05, 0.05);

        Table table = SiteTables.Listeners(Designed.Value.Outcome);
        var shown = table.Header.Zip(table.Rows.Single(row => row is ["No 3", "flat", ..])).ToDictionary();
        Assert.Equal(("-5.9", "+1.5"), (shown["Change dB"], shown["Change dB(A)"]));
        Assert.StartsWith(
            "flat made No 3 1.5 dB(A) louder",
            Assert.Single(Designed.Value.Outcome.Warnings),
            StringComparison.Ordinal
        );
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
        var figures = page.Blocks.OfType<Picture>().ToDictionary(picture => picture.Figure.Name, picture => picture.Figure);
        Assert.Contains(figures["layout"].Panels[0].Names, name => name is { Text: "Farm", X: -25, Y: 12 });
        Assert.InRange(figures["layout"].Panels[1].X.Min!.Value, -3, Sources[1].At[0]);
        Assert.Contains(figures["field-change"].Panels[0].Names, name => name.Text == "No 3: +1.0");

        using var html = new StringWriter();
        new HtmlWriter(html, figures.Keys.ToDictionary(name => name, _ => Array.Empty<byte>())).Write(page);
        MatchCollection captions = Regex.Matches(html.ToString(), "<figcaption>(.*)</figcaption>");
        Assert.Equal(figures.Count, captions.Count);
        Assert.All(captions, caption => Assert.DoesNotMatch(@"[a-z]_[a-z]|\.(csv|toml|wav|svg|png)", caption.Value));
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
        double together = results.Outcome.Totals[0].Trials!.Count(trial => trial.Any(level => level.ChangeDba > 1.05));
        Assert.Equal(
            ["budget", "Rise at a listener, in dB(A), all frequencies together", Look.Format(together / 40, "0.#%")],
            SiteTables.BrokenLimits(results.Outcome).Rows[^1]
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

    private static Complex[][] Drives(double[,,] taps) =>
        [.. Enumerable.Range(0, 3).Select(tone => Drives(tone, (l, r) => Response(taps, l, r, 100 * (tone + 1))))];

    private static Complex Response(double[,,] taps, int l, int r, double hertz) =>
        Enumerable
            .Range(0, taps.GetLength(2))
            .Select(n => Complex.FromPolarCoordinates(taps[l, r, n], -2 * Math.PI * hertz * n / Rate))
            .Aggregate(Complex.Add);

    /// <summary>Harmonics with some RMS phasors, after some cycles of the first.</summary>
    private static double Wave(IEnumerable<Complex> harmonics, double cycles) =>
        harmonics
            .Select((rms, i) => (rms * Complex.FromPolarCoordinates(Math.Sqrt(2), 2 * Math.PI * (i + 1) * cycles)).Real)
            .Sum();

    /// <summary>The peak of q = y/(jωρ), for a drive's harmonics.</summary>
    private static double PeakVelocity(Complex[] drive)
    {
        var velocity = drive.Select((y, i) => y / new Complex(0, Density * 2 * Math.PI * 100 * (i + 1)));
        return Enumerable.Range(0, 200).Max(n => Math.Abs(Wave(velocity, n / 200.0)));
    }

    /// <summary>The RMS q, from 10 Hz up, that a filter makes of white noise 40 dB below each reference.</summary>
    private static double NoiseVelocity(double[,,] taps, int l)
    {
        IEnumerable<double> parts =
            from r in Enumerable.Range(0, Sources.Length)
            let density = 1e-4 * Enumerable.Range(0, 3).Sum(tone => Math.Pow(Amplitude(r, tone), 2)) / (Rate / 2)
            from hertz in Enumerable.Range(10, (Rate / 2) - 10).Select(below => below + 0.5)
            select density * Response(taps, l, r, hertz).Power() / Math.Pow(Density * 2 * Math.PI * hertz, 2);
        return Math.Sqrt(parts.Sum());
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
