using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using QuietField.Narrowband;

namespace QuietField.Tests.Faults;

public class NarrowbandFaultTests
{
    private static readonly ReferenceCase Paper = new("paper-500hz");
    private static readonly Matrix<Complex> Path = M(Paper.Matrix("G"));
    private static readonly Matrix<Complex> Radiation = M(Paper.Matrix("A"));
    private static readonly Matrix<Complex> Tones = Column([10, 5]);
    private static readonly Matrix<Complex> Noise = M(Paper.Matrix("P")) * Tones;

    public static TheoryData<Method> Methods => [Method.Nlms, Method.Penalty, Method.Riemannian, Method.Budget];

    [Theory]
    [MemberData(nameof(Methods))]
    public void SilentReferencesLeaveTheFilterAlone(Method method)
    {
        Loop loop = Converged(method);
        var (filter, error) = (loop.Filter, loop.Error);
        Repeat(500, () => loop.Step(Tones * 0, Noise));
        Assert.Equal(0, loop.Drive.Energy());
        Near(filter, loop.Filter, 1e-9);
        loop.Step(Tones, Noise);
        Near(error.Energy(), loop.Error.Energy(), 0.01);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void FaintReferencesBesideOtherSoundDoNotBlowTheFilterUp(Method method)
    {
        var random = new Random(1);
        Loop loop = Converged(method);
        double radiation = Form(Radiation, loop.Drive);
        Repeat(3000, () => loop.Step(Tones * 1e-3, (Noise * 1e-3) + (random.Gaussian(4, 1) * 0.3)));
        Repeat(3000, () => loop.Step(Tones * 1e-3, -Noise));
        Repeat(100, () =>
        {
            loop.Step(Tones, Noise);
            Assert.InRange(loop.Error.Energy(), 0, 0.04 * Noise.Energy());
            Assert.InRange(Form(Radiation, loop.Drive), 0.9 * radiation, 1.1 * radiation);
        });
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void ANonFiniteInputIsCountedAndHarmsNothing(Method method)
    {
        Loop loop = Converged(method);
        Matrix<Complex> filter = loop.Filter;
        foreach (double bad in new[] { double.NaN, double.PositiveInfinity, -1e300 })
        {
            loop.Step(Column([bad, 5]), Noise);
            Assert.Equal(0, loop.Drive.Energy());
            loop.Step(Tones, Column([0, 0, new(0, bad), 0]));
        }

        Near(filter, loop.Filter, 1e-9);
        Assert.Equal(new() { NonFiniteInputs = 6 }, loop.Controller.GetStatus(0));
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void TheDriveLimitHoldsWithoutWindingUp(Method method)
    {
        Loop free = Converged(method);
        double limit = 2 * free.Drive.Enumerate().Max(drive => drive.Magnitude);
        Loop loop = Converged(method, limit);
        Repeat(300, () =>
        {
            loop.Step(Tones * 10, Noise * 10);
            Assert.InRange(loop.Drive.Enumerate().Max(drive => drive.Magnitude), 0.99 * limit, limit);
        });
        loop.Step(Tones, Noise);
        Near(free.Drive, loop.Drive, 0.01);
        Assert.InRange(loop.Controller.GetStatus(0).LimitedOutputs, 300, 310);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void ADoorSlamIsNotDivergence(Method method)
    {
        var random = new Random(2);
        Loop loop = Converged(method);
        Repeat(8, () =>
        {
            Repeat(10, () => loop.Step(Tones, Noise + (random.Gaussian(4, 1) * 10)));
            Repeat(500, () => loop.Step(Tones, Noise));
        });
        Assert.Equal(default, loop.Controller.GetStatus(0));
        Assert.InRange(loop.Error.Energy(), 0, 0.04 * Noise.Energy());
    }

    [Theory]
    [InlineData(1e-6, 1)]
    [InlineData(1e6, 1)]
    [InlineData(1, 32768)]
    [InlineData(1e-6, 1e-6)]
    public void UnitsDoNotChangeTheDecibels(double level, double gain)
    {
        using var scratch = new Scratch();
        double[] Residuals(double a, double g)
        {
            var random = new Random(1);
            var (secondary, primary) = (random.Reverberant(2, 4, 60, 2), random.Reverberant(2, 2, 60, 20));
            Array.ForEach([secondary.Values, primary.Values], taps =>
                System.Numerics.Tensors.TensorPrimitives.Multiply<double>(taps, g, taps)
            );
            string path = scratch.MeasuredScenario(
                secondary,
                primary,
                2000,
                32,
                FormattableString.Invariant($"amplitude = {a:E}, signal = 'noise'")
            );
            string[] common =
            [
                "sensors.snr_db=40",
                "controllers=[{method='nlms'},{method='penalty',radiation_ratio=0.5},"
                    + "{method='riemannian',radiation_ratio=0.5},{method='budget',radiation_ratio=0.5}]",
            ];
            return
            [
                .. new string[][]
                {
                    ["broadband.duration=3"],
                    ["broadband=", "narrowband={frequencies=[90,400],iterations=500}"],
                }
                    .Select(mode => IO.Scenario.Load(path, [.. common, .. mode]))
                    .SelectMany(scenario => scenario.Run().Results.Concat(scenario.Design().Results))
                    .Select(result => result.ResidualDb!.Value),
            ];
        }

        Assert.Equal(Residuals(1, 1), Residuals(level, gain), (a, b) => Math.Abs(a - b) < 0.01);
    }

    [Theory]
    [InlineData("model.delay=0.001", "is 1 ms late")]
    [InlineData("model.reversed=[1]", "polarity of loudspeaker 1 reversed")]
    public void AWrongModelIsFoundMutedAndExplained(string fault, string cause)
    {
        var run = Quietfield
            .Example(
                "trade-off",
                fault,
                "loudspeakers.rings=[{count=4,radius=1,start_degrees=40}]",
                "sources.1.signal=tone",
                "sources.2.signal=tone"
            )
            .Run();
        Assert.All(
            run.Results.Where(result =>
                fault.Contains("delay", StringComparison.Ordinal) || result.Method == Method.Nlms
            ),
            result =>
            {
                Assert.True(result.Status.Diverged, result.Controller);

                // It is silent but for a brief new try.
                Assert.InRange(result.ResidualDb!.Value, 0, 0.2);
                Assert.Equal(0, result.Curve!.Radiation[^1]);
                Assert.InRange(result.Curve.ResidualDb.Max(), 0, 18);
                Assert.Contains(run.Warnings, warning =>
                    warning.StartsWith(
                        $"{result.Controller} diverged at 500 Hz, first at frame {result.Status.FirstRestart}.",
                        StringComparison.Ordinal
                    ) && warning.Contains(cause, StringComparison.Ordinal)
                );
            }
        );
    }

    [Theory]
    [InlineData("narrowband.frequencies=10")]
    [InlineData("narrowband.frequencies=1")]
    [InlineData("loudspeakers.positions=[[1.5,0],[1.5,0]]")]
    public void ASingularRadiationMatrixGivesFiniteResultsWithinTheLimit(string setting)
    {
        var scenario = Quietfield.Example("trade-off", setting);
        foreach (var results in new[] { scenario.Run(), scenario.Design() })
        {
            Assert.All(results.Results, result => Assert.InRange(result.ResidualDb!.Value, -400, 0));
            Assert.All(results.Results.Skip(2), result => Assert.InRange(result.PeakLimitRatio!.Value, 0, 1 + 1e-6));
            Assert.Contains("riemannian: A is nearly singular", Assert.Single(results.Warnings));
        }
    }

    [Theory]
    [InlineData("[[1,0]]", "needs at least as many loudspeakers as references; got 1 and 2. Use budget")]
    [InlineData(
        "[[1,0],[1,0]]",
        "these loudspeakers have 1 for 2: they coincide, or the wavelength dwarfs the array. Use budget"
    )]
    public void TheManifoldIsRefusedWhereItCannotExistAndTheOthersRun(string positions, string cause)
    {
        string array = $"loudspeakers={{positions={positions}}}";
        Assert.Contains(cause, Quietfield.Refusal("trade-off", array));
        var scenario = Quietfield.Example(
            "trade-off",
            array,
            "controllers.riemannian.method=budget",
            "controllers.3.name=second",
            "controllers.1.step_size=0.1",
            "controllers.2.step_size=0.1"
        );
        Assert.All(scenario.Run().Results.Zip(scenario.Design().Results), pair =>
        {
            Assert.InRange(pair.First.RadiationW / pair.Second.RadiationW, 0.97, 1.03);
            Assert.Equal(pair.Second.ResidualDb!.Value, pair.First.ResidualDb!.Value, 0.15);
        });
    }

    [Fact]
    public void AMapPointOnASourceLeavesAFinitePictureWithASensibleScale()
    {
        // With sources at the corners and 25 points, the middle point falls exactly on the loudspeaker at the origin.
        var outcome = Quietfield
            .Example(
                "paper-swap",
                "report.map_points=26",
                "loudspeakers.positions=[[0,0]]",
                "sources.1.position=[-3,-3]",
                "sources.2.position=[3,3]"
            )
            .Run()
            .Outcome;
        var maps = QuietField.Simulation.FieldMaps.Of(outcome, QuietField.Numerics.Workers.Single);
        Assert.Equal(25, maps.Before.Length);
        Assert.All(maps.After.SelectMany(map => map.Cast<double>()), power => Assert.InRange(power, 1e-12, 10));
        var scale = Cli.Reports.PlanFigures.Fields(outcome, maps).First().Panels[1].Map!;
        Assert.InRange(scale.Values.Cast<double>().Order().ElementAt(12), scale.Min + 5, scale.Max - 2);
    }

    /// <summary>An hour at 32 frames a second.</summary>
    [Theory]
    [MemberData(nameof(Methods))]
    public void AnHourOfLevelChangesDropoutsAndBadFramesEndsConvergedWithinTheLimit(Method method)
    {
        var random = new Random(3);
        Loop loop = Converged(method);
        for (int frames = 0, length; frames < 32 * 3600; frames += length)
        {
            double level = random.Next(6) == 0 ? random.Next(2) * 1e-3 : Math.Pow(10, random.NextDouble() - 0.5);
            double other = level < 0.01 ? random.NextDouble() : 0.003 * level;
            Repeat(length = random.Next(20, 900), () =>
            {
                Matrix<Complex> x = Tones * level;
                loop.Step(
                    x * (random.Next(300) == 0 ? double.NaN : 1),
                    (Noise * level)
                        + (random.Gaussian(4, 1) * (random.Next(300) == 0 ? double.PositiveInfinity : other))
                );
                Assert.InRange(
                    Form(Radiation, loop.Drive),
                    0,
                    (method > Method.Penalty ? 1 + 1e-9 : 3) * Paper.Number("C") * x.Energy()
                );
            });
        }

        Repeat(32, () => loop.Step(Tones, Noise));
        Assert.InRange(loop.Error.Energy(), 0, 0.04 * Noise.Energy());
        Assert.Equal(0, loop.Controller.GetStatus(0).Restarts);
    }

    private static void Repeat(int count, Action step)
    {
        for (int i = 0; i < count; i++)
        {
            step();
        }
    }

    private static Loop Converged(Method method, double? driveLimit = null)
    {
        var bin = new NarrowbandBin(Path.ToArray(), Radiation.ToArray())
        {
            Limit = Paper.Number("C"),
            PenaltyWeight = 413.74,
        };
        var loop = new Loop(new([bin], new(method, 2) { DriveLimit = driveLimit }), Path);
        Repeat(1000, () => loop.Step(Tones, Noise));
        return loop;
    }
}
