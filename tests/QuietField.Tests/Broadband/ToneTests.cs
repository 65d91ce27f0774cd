using System.Numerics;
using QuietField.Broadband;
using QuietField.Broadband.Tones;
using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

/// <summary>What the controller for tones takes: limits, places, a weighting and saved state.</summary>
public class ToneTests
{
    private const string Hum = "tones=[100,200,300]";
    private static readonly double[] Tones = [100, 200, 300];

    [Fact]
    public void TheDemodulatorIsExactForTonesThatHaveMoved()
    {
        var demodulator = new Demodulator([50, 70, 960], 2000);
        demodulator.Tune(0, 52.9 / 2000);
        demodulator.Tune(1, 66.3 / 2000);
        Complex[] expected = [new(1, -2), new(0.01, 0.03), new(-3, 0.5)];
        double[] cycles = [.. demodulator.Cycles];
        double Sample(int n) =>
            expected
                .Zip(cycles, (a, f) => (a * Complex.Exp(new(0, 2 * Math.PI * f * (n - demodulator.Middle)))).Real)
                .Sum();
        var found = new Complex[3];
        demodulator.Analyse([.. Enumerable.Range(0, demodulator.Frame).Select(Sample)], found);
        Near(Column(expected), Column(found), 1e-11);
    }

    [Theory]
    [InlineData(Method.Budget, 0.1)]
    [InlineData(Method.Riemannian, 0.6)]
    [InlineData(Method.Riemannian, 1.2)]
    public void ANewLimitTakesHold(Method method, double factor)
    {
        var rig = new HumRig(1);
        ToneController controller = rig.Controller(method, Tones);
        double limit = factor * controller.Limit;
        HumRun run = rig.Run(controller, new() { Seconds = 7 }, n =>
        {
            controller.Limit = n >= 3 * HumRig.Rate ? limit : controller.Limit;
            return null;
        });
        double Ratio(Range part) => run.Drives[part].Sum() / (limit * run.References[part].Sum());
        Assert.InRange(Ratio((int)(3.1 * HumRig.Rate)..(int)(4.1 * HumRig.Rate)), 0.3, LimitTests.Promise);
        Assert.Equal(1, Ratio((5 * HumRig.Rate)..), 0.02);
        Assert.Throws<InvalidOperationException>(() => rig.Controller(Method.Nlms, Tones).Limit = 1);
    }

    [Theory]
    [InlineData(Method.Nlms)]
    [InlineData(Method.Riemannian)]
    [InlineData(Method.Budget)]
    public void ARestoredControllerGoesOnAsTheSavedOneDoes(Method method)
    {
        HumDay day = new() { Speed = t => 1.03 + (0.002 * t), Seconds = 5 };
        HumRun Run(bool restores)
        {
            var rig = new HumRig(1);
            ToneController first = rig.Controller(method, Tones);
            return rig.Run(first, day, n =>
            {
                if (!restores || n != 6123)
                {
                    return null;
                }

                using var stream = new MemoryStream();
                first.SaveState(stream);
                ToneController second = rig.Controller(method, Tones);
                second.RestoreState(new MemoryStream(stream.ToArray()));
                return second;
            });
        }

        // The muting rule's model is not saved, and takes a frame to learn again.
        double tolerance = method == Method.Riemannian ? 0.01 : 1e-6;
        Assert.Equal(Run(false).Drives, Run(true).Drives, (a, b) => Math.Abs(a - b) < tolerance);
    }

    [Theory]
    [InlineData(Method.Riemannian)]
    [InlineData(Method.Budget)]
    public void AnEventfulDayAllocatesNothing(Method method)
    {
        var rig = new HumRig(1);
        var controller = new ToneController(
            rig.Known,
            [.. Tones.Select(tone => new Tone(tone) { Limit = rig.Limit(Tones) })],
            new(method, 1) { CeilingWatts = 0.5, MaxReboundDb = method == Method.Budget ? 0 : null }
        );
        HumDay day = new()
        {
            Speed = t => 1 + (0.005 * t),
            Noise = t => t is > 2 and < 3 ? 0 : 1,
            Amplifiers = t => t < 4 ? 1 : -1,
            Seconds = 8,
        };
        Allocation.Baseline();
        Assert.InRange(rig.Run(controller, day).Db(7, 8), -99, -2);
        Assert.Equal(0, rig.Allocated);
    }

    [Fact]
    public void AStateOfOtherTonesOrOfAnFirFilterIsRefused()
    {
        var rig = new HumRig(1);
        using var tones = new MemoryStream();
        using var fir = new MemoryStream();
        rig.Controller(Method.Nlms, [100, 200]).SaveState(tones);
        var filter = new BroadbandController(rig.Known, new(Method.Nlms, 16));
        filter.SaveState(fir);
        static string Refusal(Action<Stream> restore, MemoryStream state) =>
            Assert.Throws<InvalidDataException>(() => restore(new MemoryStream(state.ToArray()))).Message;
        Assert.Contains("frequency 2 200", Refusal(rig.Controller(Method.Nlms, [100, 210]).RestoreState, tones));
        Assert.Contains("tones 0", Refusal(rig.Controller(Method.Nlms, [100]).RestoreState, fir));
        Assert.Contains("taps 0", Refusal(filter.RestoreState, tones));
    }

    /// <summary>An FIR design of the same scene is a second opinion on the optimum, by another solver.</summary>
    [Theory]
    [InlineData("method='nlms',ceiling_watts=4e-6")]
    [InlineData("method='budget',ceiling_watts=4e-6,weighting='A'")]
    [InlineData("method='budget',radiation_watts=4e-6,weighting='A'")]
    [InlineData("method='budget',radiation_ratio=0.5,target='virtual'")]
    [InlineData("method='budget',radiation_ratio=0.5,max_rise_db=0")]
    [InlineData("method='budget',radiation_ratio=0.5,target='region'")]
    public void TonesThatAreOffTheirFrequencyReachTheOptimumOfEveryAim(string aim)
    {
        var run = Scene($"{{{aim},{Hum}}}").Run();
        ControllerResult result = run.Results[0];
        ControllerResult design = Scene($"{{{aim}}}").Design().Results[0];
        Assert.InRange(result.ExcessDb!.Value, -0.5, 0.5);
        Assert.InRange(result.PeakLimitRatio ?? result.PeakCeilingRatio ?? 1, 0.95, LimitTests.Promise);
        Assert.Empty(run.Warnings);
        if (aim.Contains("max_rise", StringComparison.Ordinal))
        {
            Assert.InRange(result.ListenerChangeDb.Max()!.Value, -0.3, 0.1);
        }
        else if (aim.Contains("watts", StringComparison.Ordinal))
        {
            Assert.Equal(design.Sound!.WeightedResidualDb!.Value, result.Sound!.WeightedResidualDb!.Value, 0.3);
        }
        else
        {
            double AtTarget(ControllerResult one) =>
                (
                    aim.Contains("virtual", StringComparison.Ordinal) ? one.VirtualResidualDb : one.RegionResidualDb
                )!.Value;
            Assert.Equal(AtTarget(design), AtTarget(result), 1.0);
        }
    }

    [Fact]
    public void TheSummarysLimitIsMeteredAgainstTheTrueReferences()
    {
        ControllerResult result = Quietfield
            .Example(
                "tones",
                "sources.1.frequencies=[100,101]",
                "broadband.duration=20",
                "changes=[{at=13.01,amplitudes=[0.02]}]",
                "controllers=[{method='budget',radiation_ratio=0.5,tones=[100,101]}]"
            )
            .Run()
            .Results[0];
        Assert.InRange(result.PeakLimitRatio!.Value, 0.9, LimitTests.Promise);
        Assert.Equal(0.02 * 0.02, result.LimitW!.Value / result.Limit!.Value, 1e-5);
    }

    [Theory]
    [InlineData("model.delay=0.001", "144°")]
    [InlineData("model.reversed=[1,2,3,4,5,6,7,8]", "180°")]
    public void AWrongModelIsCorrectedAndNamed(string fault, string turn)
    {
        var run = Quietfield
            .Example("tones", fault, "sources.1.frequencies=400", "controllers=[{method='nlms',tones=400}]")
            .Run();
        Assert.InRange(run.Results[0].ResidualDb!.Value, -99, -50);
        Assert.Contains(turn, Assert.Single(run.Warnings));
    }

    [Theory]
    [InlineData("frequencies=[100.05,200.1]},{position=[3,3,1],frequencies=[99.95,199.9]", -33)]
    [InlineData("frequencies=[100.3,99.8,200.6,199.6]", -23)]
    public void TwoMachinesThatBeatAreCancelledWithAReferenceEachOrWithOne(string sources, double mostDb)
    {
        var run = Quietfield
            .Example(
                "tones",
                $"sources=[{{position=[-4,0.5,1],{sources}}}]",
                "controllers=[{method='nlms',tones=[100,200]}]"
            )
            .Run();
        Assert.InRange(run.Results[0].ResidualDb!.Value, -99, mostDb);
        Assert.Equal(default, run.Results[0].Status);
    }

    [Fact]
    public void AToneThatIsNotThereIsNamed()
    {
        var run = Quietfield
            .Example("tones", "broadband.duration=3", "controllers=[{method='nlms',tones=[100,230]}]")
            .Run();
        Assert.Contains("no source has a tone within 6% of 230 Hz", Assert.Single(run.Warnings));
    }

    /// <summary>Fourteen microphones 7 m from the loudspeakers, where the cold turns 300 Hz by about 80°.</summary>
    [Fact]
    public void AColdDayIsFollowedOrNamed()
    {
        var run = Quietfield
            .Example(
                "tones",
                "loudspeakers={lines=[{from=[1.6,-1.8,1],to=[1.6,1.8,1],count=6}]}",
                "microphones={lines=[{from=[8,-3.5,1],to=[8,3.5,1],count=14}]}",
                "sources.1.position=[0,0.3,1]",
                "changes=[{at=4,over=2,sound_speed=331}]",
                $"controllers=[{{method='nlms',{Hum}}},{{method='budget',radiation_ratio=0.5,{Hum}}}]"
            )
            .Run();
        Assert.InRange(run.Results[0].ResidualDb!.Value, -99, -33);
        Assert.Matches("^nlms found the secondary path at 300 Hz off its model by -7.°", run.Warnings[0]);
        Assert.InRange(run.Results[1].ExcessDb!.Value, 3, 5);
        Assert.Matches("^budget ended more than 3 dB above its optimum.* the true paths changed", run.Warnings[1]);
    }

    private static IO.Scenario Scene(string controller) =>
        Quietfield.Example(
            "tones",
            "sources.1.frequencies=[103,206,309]",
            "broadband={sample_rate=2000,duration=12,taps=64,latency=0.02}",
            "virtual_microphones={positions=[[0.1,0.1,1.3],[0,-0.15,1.2]]}",
            "listeners={positions=[[-2,2,1.2],[3,0,1.2]]}",
            "region={center=[0,0,1.2],size=[0.4,0.4,0.1]}",
            $"controllers=[{controller}]"
        );
}
