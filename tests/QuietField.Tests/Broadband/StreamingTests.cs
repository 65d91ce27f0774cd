using QuietField.Broadband;
using QuietField.IO;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.Tests.Broadband;

public class StreamingTests
{
    public static TheoryData<Method, string> Controllers =>
        new()
        {
            { Method.Nlms, "" },
            { Method.Penalty, "" },
            { Method.Riemannian, "" },
            { Method.Budget, "" },
            { Method.Fxlms, "" },
            { Method.Budget, "tones" },
            { Method.Budget, "tracking" },
        };

    [Theory]
    [MemberData(nameof(Controllers))]
    public void BuffersOfAnySizeGiveTheSameOutputAndAllocateNothing(Method method, string kind)
    {
        const int Samples = 3 * SmallRig.Rate;
        var random = new Random(1);
        float[] x = [.. Enumerable.Range(0, Samples).Select(n => random.NextSingle() - 0.5f + float.SinPi(n / 10f))],
            e = [.. Enumerable.Range(0, 2 * Samples).Select(i => 0.01f * x[Math.Max(0, (i / 2) - 20)])];
        StreamingRig rig = new SmallRig().Known with { FeedbackPath = random.Reverberant(1, 3, 50, 5).ToArray() };
        StreamingController controller =
            kind == "tones"
                ? new ToneController(rig, [new(100) { Limit = 1e-6 }, new(230) { Limit = 1e-6 }], new(method, 1))
                : new BroadbandController(
                    rig,
                    new(method, 100)
                    {
                        Limit = 1e-5,
                        PenaltyWeight = 1,
                        DriveLimit = 0.002,
                        TrackPaths = kind == "tracking",
                    }
                );
        float[] Run(int longest)
        {
            float[] y = new float[3 * Samples];
            long before = Allocation.Baseline();
            controller.Reset();
            for (int done = 0, count; done < Samples; done += count)
            {
                count = Math.Min(Samples - done, random.Next(1, longest + 1));
                controller.Process(x.AsSpan(done, count), e.AsSpan(2 * done, 2 * count), y.AsSpan(3 * done, 3 * count));
            }

            Assert.True(
                longest > Samples || GC.GetAllocatedBytesForCurrentThread() == before,
                "The audio call allocated."
            );
            return y;
        }

        float[] whole = Run(100 * Samples);
        Assert.Contains(whole, sample => sample != 0);
        Assert.Equal(whole, Run(1));
        Assert.Equal(whole, Run(77));
    }

    [Fact]
    public void ItAddsNoDelay()
    {
        BroadbandController controller = new SmallRig().Controller(Method.Nlms);
        double[,,] filter = new Random(1).Reverberant(3, 1, SmallRig.Taps, 0).ToArray();
        controller.SetFilter(filter);
        double[] y = new double[3];
        for (int n = 0; n < SmallRig.Taps; n++)
        {
            controller.Process([n == 0 ? 1.0 : 0], [0.0, 0], y);
            Assert.Equal(filter[2, 0, n], y[2], 1e-14);
        }
    }

    [Fact]
    public void APlainLoopOneSampleAtATimeGivesTheSimulatorsResult()
    {
        Scenario scenario = Quietfield.Example(
            "feedback",
            "broadband.duration=3",
            "sensors.snr_db=",
            "controllers=[{method='budget',radiation_ratio=0.5}]"
        );
        ControllerResult expected = scenario.Run().Results[0];
        var at = new BroadbandCase(scenario.Scene);
        TruePaths plant = at.Rig.Initial;
        var controller = new BroadbandController(
            at.Rig.Known(),
            new(Method.Budget, at.Plan.Taps) { Limit = expected.Limit!.Value }
        );
        double[][] source = [new double[12_000]],
            drives = [.. Enumerable.Range(0, 8).Select(_ => new double[12_000])];
        at.Signals()[0].Next(source[0], 2);
        static double Convolve(Responses paths, int output, double[][] signals, int n)
        {
            double sum = 0;
            for (int input = 0; input < signals.Length; input++)
            {
                for (int tap = 0; tap < Math.Min(paths.Taps, n + 1); tap++)
                {
                    sum += paths[output, input][tap] * signals[input][n - tap];
                }
            }

            return sum;
        }

        double[] y = new double[8],
            e = new double[3];
        double residual = 0,
            noise = 0;
        for (int n = 0; n < 12_000; n++)
        {
            controller.Respond([Convolve(plant.Reference, 0, source, n) + Convolve(plant.Feedback!, 0, drives, n)], y);
            foreach (var (l, drive) in drives.Index())
            {
                drive[n] = y[l];
            }

            for (int m = 0; m < 3; m++)
            {
                double d = Convolve(plant.Primary, m, source, n);
                e[m] = d + Convolve(plant.Secondary, m, drives, n);
                (residual, noise) = n < 9600 ? (0, 0) : (residual + (e[m] * e[m]), noise + (d * d));
            }

            controller.Adapt(e);
        }

        Assert.InRange(expected.ResidualDb!.Value, -99, -10);
        Assert.Equal(expected.ResidualDb.Value, Decibels.Ratio(residual, noise)!.Value, 1e-5);
    }

    [Fact]
    public void FreezingHoldsTheFilterAndANewLimitTakesHold()
    {
        var rig = new SmallRig();
        BroadbandController controller = rig.Controller(Method.Budget);
        rig.Run(controller, 4);
        controller.Frozen = true;
        rig.Run(controller, 0.1);
        double[,,] held = controller.GetFilter();
        Assert.InRange(rig.Run(controller, 2).LimitRatio, 0.95, 1.05);
        Assert.Equal(held, controller.GetFilter());

        controller.Limit = SmallRig.Limit / 4;
        rig.Run(controller, 0.15);
        Assert.InRange(rig.Run(controller, 1).LimitRatio, 0, 1.12 / 4);
        Assert.InRange(rig.Run(controller, 2).LimitRatio, 0.9 / 4, 1.12 / 4);
        (controller.Frozen, controller.Limit) = (false, SmallRig.Limit / 10);
        rig.Run(controller, 0.15);
        Assert.InRange(rig.Run(controller, 1).LimitRatio, 0, 1.12 / 10);
        Assert.InRange(rig.Run(controller, 2).LimitRatio, 0.09, 0.105);
        Assert.Throws<InvalidOperationException>(() => rig.Controller(Method.Nlms).Limit = 1);
    }

    [Fact]
    public void ALooseLimitIsSpentOnlyByTheRiemannianMethod()
    {
        double Radiation(Method method)
        {
            var rig = new SmallRig();
            BroadbandController controller = rig.Controller(method, settings =>
                settings with
                {
                    Limit = 8 * SmallRig.Limit,
                }
            );
            rig.Run(controller, 8);
            Stretch last = rig.Run(controller, 2);
            Assert.InRange(last.ResidualDb, -200, -15);
            return last.LimitRatio;
        }

        Near(Radiation(Method.Nlms), Radiation(Method.Budget), 0.05);
        Near(8, Radiation(Method.Riemannian), 0.05);
    }

    [Theory]
    [InlineData(2.0)]
    [InlineData(2.0135)]
    public void ARestoredControllerGoesOnAsTheSavedOneDoes(double seconds)
    {
        using var scratch = new Scratch();
        var (first, second) = (new SmallRig { Feedback = 0.3 }, new SmallRig { Feedback = 0.3 });
        double[,,] feedback = new double[1, 3, 10];
        feedback[0, 0, 9] = 0.3;
        BroadbandController Create(double limit) =>
            new(first.Known with { FeedbackPath = feedback }, new(Method.Budget, SmallRig.Taps) { Limit = limit });
        BroadbandController saved = Create(SmallRig.Limit),
            twin = Create(SmallRig.Limit),
            restored = Create(99);
        first.Run(saved, seconds);
        second.Run(twin, seconds);
        StateFile.Save(saved, scratch["state"]);
        StateFile.Restore(restored, scratch["state"]);
        Assert.Equal(SmallRig.Limit, restored.Limit);
        Stretch expected = first.Run(saved, 1),
            actual = second.Run(restored, 1);
        Assert.Equal(expected.ResidualDb, actual.ResidualDb, 1e-6);
        Assert.Equal(expected.LimitRatio, actual.LimitRatio, 1e-6);
        Assert.Equal([scratch["state"]], Directory.GetFiles(scratch.Root));
    }

    [Fact]
    public void AStateThatIsDamagedOrDoesNotFitIsRefusedAndChangesNothing()
    {
        var rig = new SmallRig();
        BroadbandController controller = rig.Controller(Method.Budget),
            other = rig.Controller(Method.Budget);
        rig.Run(controller, 1);
        using var stream = new MemoryStream();
        controller.SaveState(stream);
        byte[] bytes = stream.ToArray();
        string Refusal(BroadbandController target, byte[] state) =>
            Assert.Throws<InvalidDataException>(() => target.RestoreState(new MemoryStream(state))).Message;
        Assert.Contains(
            "has taps 48, but this one has 40",
            Refusal(rig.Controller(Method.Budget, settings => settings with { Taps = 40 }), bytes)
        );
        Assert.Contains("cut short", Refusal(other, bytes[..^100]));
        Assert.Contains("format 4", Refusal(other, [.. bytes[..8], 4, .. bytes[9..]]));
        var random = new Random(1);
        for (int trial = 0; trial < 200; trial++)
        {
            byte[] damaged = [.. bytes];
            damaged[random.Next(trial < 100 ? 120 : bytes.Length)] ^= (byte)random.Next(1, 256);
            Refusal(other, damaged);
        }

        Assert.All(other.GetFilter().Cast<double>(), tap => Assert.Equal(0, tap));
    }

    [Fact]
    public void MisuseIsRefusedWithTheValues()
    {
        var rig = new SmallRig();
        BroadbandController controller = rig.Controller(Method.Nlms);
        Assert.Contains(
            "errors must hold 4 values; got 3",
            Assert.Throws<ArgumentException>(() => controller.Process(new float[2], new float[3], new float[6])).Message
        );
        Assert.Contains(
            "1000 ahead",
            Assert
                .Throws<InvalidOperationException>(() => controller.Respond(new double[1000], new double[3000]))
                .Message
        );
        Assert.Throws<InvalidOperationException>(() => controller.Adapt(new double[2]));
        Assert.Contains(
            "Tap 0",
            Assert
                .Throws<ArgumentException>(() =>
                    new BroadbandController(
                        rig.Known with
                        {
                            FeedbackPath = new double[,,]
                            {
                                {
                                    { 1 },
                                    { 0 },
                                    { 0 },
                                },
                            },
                        },
                        new(Method.Nlms, 8)
                    )
                )
                .Message
        );
        Assert.Contains(
            "0.1 Hz apart",
            Assert
                .Throws<ArgumentException>(() =>
                    new ToneController(rig.Known, [new(100), new(100.1)], new(Method.Nlms, 1))
                )
                .Message
        );
    }
}
