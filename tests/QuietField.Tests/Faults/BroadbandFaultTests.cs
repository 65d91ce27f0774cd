using QuietField.Acoustics;
using QuietField.Broadband;
using QuietField.Simulation;

namespace QuietField.Tests.Faults;

public class BroadbandFaultTests
{
    private SmallRig _rig = new();

    public static TheoryData<Method> Methods => [Method.Nlms, Method.Penalty, Method.Riemannian, Method.Budget];

    [Theory]
    [MemberData(nameof(Methods))]
    public void SilentReferencesLeaveTheFilterAlone(Method method)
    {
        var (controller, settled) = Converged(method);
        (_rig.Level, _rig.OtherSound) = (0, 0.5);
        _rig.Run(controller, 1);
        double[,,] filter = controller.GetFilter();
        Assert.Equal(0, _rig.Run(controller, 20).PeakDrive);
        Assert.Equal(filter, controller.GetFilter());
        (_rig.Level, _rig.OtherSound) = (1, 0.01);
        AssertResumes(controller, settled);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void FaintReferencesBesideOtherSoundDoNotBlowTheFilterUp(Method method)
    {
        var (controller, settled) = Converged(method);
        (_rig.Level, _rig.OtherSound) = (1e-3, 1);
        _rig.Run(controller, 120);
        (_rig.Level, _rig.OtherSound) = (1, 0.01);
        Stretch first = _rig.Run(controller, 1);
        Assert.InRange(first.ResidualDb, -200, Math.Max(settled.ResidualDb + 1, -25));
        Assert.InRange(first.LimitRatio, 0, 1.1 * settled.LimitRatio);
        _rig.Run(controller, 2);
        AssertResumes(controller, settled);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void ANonFiniteSampleIsCountedAndHarmsNothing(Method method)
    {
        var (controller, settled) = Converged(method);
        foreach (double bad in new[] { double.NaN, double.NegativeInfinity, 1e300 })
        {
            _rig.Tamper = (x, e) => (x[0], e[1], _rig.Tamper) = (bad, bad, null);
            Assert.InRange(_rig.Run(controller, 0.3).PeakDrive, 0, 1.5 * settled.PeakDrive);
        }

        Assert.Equal(6, controller.Status.NonFiniteInputs);
        AssertResumes(controller, settled);
    }

    [Fact]
    public void TheDrivesMayTakeTheInputsBuffer()
    {
        BroadbandController[] controllers = [Converged(Method.Nlms).Controller, Converged(Method.Nlms).Controller];
        double[] shared = [.. Enumerable.Range(0, 3 * 600).Select(n => Math.Sin(n * n))];
        double[] apart = new double[shared.Length];
        controllers[0].Process(shared.AsSpan(0, 600), shared.AsSpan(600), apart);
        controllers[1].Process(shared.AsSpan(0, 600), shared.AsSpan(600), shared);
        Assert.Equal(apart, shared);
    }

    [Fact]
    public void TheToneControllerLeavesBadSamplesOutToo()
    {
        var controller = new ToneController(_rig.Known, [new(200)], new(Method.Nlms, 1) { DriveLimit = 0.01 });
        int n = 0;
        _rig.Tamper = (x, e) =>
            (x[0], e[0]) =
                ++n == 1000
                    ? (double.NaN, double.PositiveInfinity)
                    : (x[0] + (3 * double.SinPi(n / 5.0)), e[0] + double.SinPi(n / 5.0));
        Assert.InRange(_rig.Run(controller, 2).PeakDrive, 0.005, 0.01);
        Assert.Equal(2, controller.Status.NonFiniteInputs);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void TheDriveLimitHoldsWithoutWindingUp(Method method)
    {
        var (controller, settled) = Converged(method, driveLimit: 4);
        _rig.Level = 30;
        Assert.InRange(_rig.Run(controller, 10).PeakDrive, 3.99, 4);
        _rig.Level = 1;
        _rig.Run(controller, 1.2);
        Assert.InRange(controller.Status.LimitedOutputs, 9 * SmallRig.Rate, 11 * SmallRig.Rate);
        AssertResumes(controller, settled);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void BangsAndLoudStartsAreNotDivergence(Method method)
    {
        var (controller, settled) = Converged(method);
        for (int bang = 0; bang < 5; bang++)
        {
            _rig.OtherSound = 30;
            _rig.Run(controller, 0.2);
            _rig.OtherSound = 0.01;
            _rig.Run(controller, 2);
        }

        _rig.Level = 1000;
        _rig.Run(controller, 2);
        AssertResumes(controller, settled);
    }

    [Theory]
    [InlineData("model.delay=0.001")]
    [InlineData("model.reversed=[1]")]
    public void AWrongModelIsFoundAndCorrectedWithoutGettingLoud(string fault)
    {
        var run = Quietfield
            .Example(
                "feedback",
                fault,
                "references=",
                "broadband.duration=20",
                "loudspeakers.rings=[{count=3,radius=0.6,center=[0,0,1.2]}]",
                "controllers=[{method='nlms'},{method='budget',radiation_ratio=2}]",
                "sources.1.band=[300,700]"
            )
            .Run();
        Assert.All(run.Results, result =>
        {
            Assert.InRange(result.Trust!.ModelErrorDb[^1], -60, -15);
            Assert.InRange(result.ExcessDb!.Value, -1, 1);
            Assert.InRange(result.LoudestSecondDb!.Value, -99, 2);
        });
    }

    [Fact]
    public void AWrongModelIsFoundEvenWhereTheLimitKeepsTheHarmSlight()
    {
        ControllerResult result = Quietfield
            .Example(
                "feedback",
                "references=",
                "model.reversed=[1,2,3,4,5,6,7,8]",
                "broadband.duration=30",
                "controllers=[{method='budget',radiation_ratio=0.02}]"
            )
            .Run()
            .Results[0];
        Assert.InRange(result.Trust!.ModelErrorDb[^1], -60, -15);
        Assert.InRange(result.ExcessDb!.Value, -0.2, 0.2);
    }

    [Fact]
    public void ATonesAbsenceIsNotDivergence()
    {
        var run = Quietfield.Example("tones", "sources.1.frequencies=100", "broadband.duration=120").Run();
        Assert.All(run.Warnings, warning => Assert.Contains("no source has a tone", warning));
        Assert.InRange(run.Results[0].ResidualDb!.Value, -200, -45);
    }

    [Fact]
    public void HowlingIsMutedAndControlReturnsOnceItsCauseHasGone()
    {
        var (controller, _) = Converged(Method.Nlms, driveLimit: 1e6);
        _rig.Feedback = 8;
        for (int step = 0; step < 80 && !controller.Status.Diverged; step++)
        {
            _rig.Run(controller, 0.25);
        }

        Assert.True(controller.Status.Diverged);
        Assert.Equal(0, _rig.Run(controller, 4).PeakDrive);
        _rig.Feedback = 0;
        _rig.Run(controller, 20);
        Assert.InRange(_rig.Run(controller, 1).ResidualDb, -200, -40);
    }

    [Fact]
    public void AHowlThatTheDriveLimitHoldsIsMuted()
    {
        _rig = new(seed: 1) { OtherSound = 0.01 };
        BroadbandController controller = _rig.Controller(Method.Nlms, settings => settings with { DriveLimit = 4 });
        _rig.Run(controller, 8);
        _rig.Feedback = 8;
        _rig.Run(controller, 3);
        Assert.NotEqual(0, controller.Status.Restarts);
        _rig.Run(controller, 4);
        Assert.Equal(0, _rig.Run(controller, 2).PeakDrive);
    }

    [Fact]
    public void ANoiseThatGrowsIntoTheDriveLimitIsNoHowl()
    {
        _rig = new(seed: 1) { OtherSound = 0.01 };
        BroadbandController controller = _rig.Controller(Method.Nlms, settings => settings with { DriveLimit = 8 });
        _rig.Run(controller, 8);
        _rig.Level = 4;
        _rig.Run(controller, 3);
        Assert.InRange(_rig.Run(controller, 8).ResidualDb, -99, -13.5);
        Assert.Equal(0, controller.Status.Restarts);
    }

    [Fact]
    public void ALateAntiNoiseIsReportedInMilliseconds()
    {
        // The source is 4 m from the microphone and the loudspeaker 1 m, which leaves 3/343 s = 8.75 ms for the
        // electronics.
        IReadOnlyList<string> Warnings(string latency) =>
            Quietfield
                .Example(
                    "feedback",
                    "references=",
                    "loudspeakers={positions=[[1,0,0]]}",
                    "microphones={positions=[[0,0,0]]}",
                    "sources.1.position=[4,0,0]",
                    $"broadband.latency={latency}",
                    "broadband.duration=5"
                )
                .Run()
                .Warnings;
        Assert.Empty(Warnings("0.008"));
        Assert.StartsWith(
            "The noise of source 1 reaches microphone 1 3.25 ms before the anti-noise can",
            Warnings("0.012")[0]
        );
    }

    [Fact]
    public void TheBulkDelayIsReportedAndTheSameInEveryPath()
    {
        var scenario = Quietfield.Example(
            "broadband",
            "medium.ground=false",
            "broadband={sample_rate=8000,duration=0.5}",
            "changes="
        );
        var (plant, rig, outcome) = (new BroadbandRig(scenario.Scene), scenario.Scene.Rig, scenario.Design().Outcome);
        Assert.Contains($"bulk delay of {plant.BulkDelay} samples", Assert.Single(outcome.Notes));
        foreach (
            var (paths, radiators) in new[]
            {
                (plant.Initial.Secondary, rig.Loudspeakers),
                (plant.Initial.Primary, rig.Sources),
            }
        )
        {
            foreach (
                var (m, i) in from m in Enumerable.Range(0, 3)
                from i in Enumerable.Range(0, radiators.Length)
                select (m, i)
            )
            {
                Assert.Equal(
                    (radiators[i].Position.DistanceTo(rig.Microphones[m]) / new Medium().SoundSpeed * 8000)
                        + outcome.BulkDelay,
                    -paths.At(1e-3)[m, i].Phase / (2e-3 * Math.PI),
                    0.02
                );
            }
        }
    }

    [Fact]
    public void CoincidentLoudspeakersAndRepeatedReferencesAreHarmless() =>
        Assert.All(
            Quietfield
                .Example(
                    "tones",
                    "loudspeakers={positions=[[-1,0,1.2],[-1,0,1.2],[1,0,1.2]]}",
                    "sources=[{position=[-4,0,1],frequency=10},{position=[-4,1,1],frequency=10}]",
                    "sensors.snr_db=",
                    "controllers=[{method='nlms'},{method='penalty',radiation_ratio=0.5},"
                        + "{method='riemannian',radiation_ratio=0.5},{method='budget',radiation_ratio=0.5}]"
                )
                .Run()
                .Results,
            result =>
            {
                Assert.InRange(result.ResidualDb!.Value, -200, -3);
                Assert.InRange(result.Method > Method.Penalty ? result.PeakLimitRatio!.Value : 0, 0, 1.12);
            }
        );

    [SkippableFact]
    public void AnHourOfLevelChangesDropoutsAndBadSamplesEndsConvergedWithinTheLimit()
    {
        LongTests.OrSkip();
        var random = new Random(11);
        var (controller, settled) = Converged(Method.Budget);
        int bad = 0;
        for (int time = 0; time < 3600; )
        {
            // After a steep fall, the filter's ringing belongs to the second before.
            double level = random.Next(6) == 0 ? (random.Next(2) * 1e-3) : Math.Pow(10, (2 * random.NextDouble()) - 1);
            bool fell = level < _rig.Level / 2;
            (_rig.Level, _rig.OtherSound) = (level, level < 0.01 ? random.NextDouble() : 0.01 * level);
            for (int second = 0, seconds = random.Next(1, 30); second < seconds; second++, time++)
            {
                _rig.Tamper =
                    random.Next(10) > 0
                        ? null
                        : (x, e) =>
                            ((random.Next(2) == 0 ? x : e)[0], _rig.Tamper, bad) = (
                                random.Next(2) == 0 ? double.NaN : double.PositiveInfinity,
                                null,
                                bad + 1
                            );
                Stretch stretch = _rig.Run(controller, 1);
                Assert.True(
                    double.IsFinite(stretch.PeakDrive)
                        && (level == 0 || (fell && second == 0) || stretch.LimitRatio <= 1.12),
                    $"{stretch} at {time} s"
                );
            }
        }

        (_rig.Level, _rig.OtherSound, _rig.Tamper) = (1, 0.01, null);
        _rig.Run(controller, 2);
        AssertResumes(controller, settled);
        Assert.Equal(bad, controller.Status.NonFiniteInputs);
    }

    /// <summary>Each method has a rig of its own.</summary>
    private (BroadbandController Controller, Stretch Settled) Converged(Method method, double? driveLimit = null)
    {
        _rig = new(seed: (int)method);
        BroadbandController controller = _rig.Controller(method, settings => settings with { DriveLimit = driveLimit });
        _rig.OtherSound = 0.01;
        _rig.Run(controller, 6);
        Stretch settled = _rig.Run(controller, 2);
        Assert.InRange(settled.ResidualDb, -200, Math.Max(_rig.DesignDb(method) + 0.3, -45));
        return (controller, settled);
    }

    /// <summary>The very next second is as good as before, or at least 25 dB down.</summary>
    private void AssertResumes(BroadbandController controller, Stretch settled)
    {
        Stretch next = _rig.Run(controller, 1);
        Assert.InRange(next.ResidualDb, -200, Math.Max(settled.ResidualDb + 1, -25));
        Assert.InRange(next.LimitRatio, 0.85 * settled.LimitRatio, 1.1 * settled.LimitRatio);
        Assert.Equal(0, controller.Status.Restarts);
    }
}
