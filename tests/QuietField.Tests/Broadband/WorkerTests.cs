using QuietField.Broadband;
using QuietField.Signals;

namespace QuietField.Tests.Broadband;

/// <summary>A controller whose learning is left to another thread.</summary>
public class WorkerTests
{
    /// <summary>The last worker leaves out two rounds in three, so its probe has not faded as far.</summary>
    [Theory]
    [InlineData(false, 1, 0.4)]
    [InlineData(true, 1, 0.4)]
    [InlineData(false, 300, 0.4)]
    [InlineData(true, 1500, 1)]
    public void ItReachesWhatLearningInLineDoesHoweverLateTheWorkerIs(
        bool tracks,
        int samplesBetweenVisits,
        double decibels
    )
    {
        SmallRig[] rigs = [new(), new()];
        using BroadbandController inLine = rigs[0]
            .Controller(Method.Budget, settings => settings with { TrackPaths = tracks });
        using BroadbandController apart = Create(rigs[1], tracks);
        int samples = 0;
        rigs[1].Tamper = (_, _) =>
        {
            for (bool isDue = ++samples % samplesBetweenVisits == 0; isDue && apart.Learn(); ) { }
        };
        rigs[0].Run(inLine, 15);
        rigs[1].Run(apart, 15);
        Stretch result = rigs[1].Run(apart, 3);
        Assert.Equal(rigs[0].Run(inLine, 3).ResidualDb, result.ResidualDb, decibels);
        Assert.InRange(result.LimitRatio, 0.9, 1.05);
    }

    [Fact]
    public void WithoutItsWorkerItKeepsItsFilterAndItsLimitAndThenGoesOn()
    {
        var rig = new SmallRig();
        using BroadbandController controller = Create(rig, tracks: false);
        Serve(rig, controller);
        rig.Run(controller, 5);
        rig.Tamper = null;
        controller.Limit /= 4;
        rig.Run(controller, 1);
        Stretch alone = rig.Run(controller, 5);
        Assert.InRange(alone.LimitRatio, 0.2, LimitTests.Promise / 4);

        Serve(rig, controller);
        controller.Limit *= 40;
        rig.Run(controller, 8);
        Assert.InRange(rig.Run(controller, 1).ResidualDb, -99, -20);
        Assert.Equal(0, controller.Status.Restarts);
    }

    [Fact]
    public void OnARealThreadItRecoversFromAWrongModelAndNeitherSideAllocates()
    {
        var rig = new SmallRig(pathGain: -1);
        using var controller = new BroadbandController(
            new SmallRig().Known,
            new(Method.Nlms, SmallRig.Taps) { TrackPaths = true, LearnsOnWorker = true }
        );
        using var stop = new CancellationTokenSource();
        long learningAllocated = -1;
        var worker = new Thread(() =>
        {
            long before = Allocation.Baseline();
            while (!stop.IsCancellationRequested)
            {
                _ = controller.Learn() || Thread.Yield();
            }

            learningAllocated = GC.GetAllocatedBytesForCurrentThread() - before;
        });
        rig.Tamper = (_, _) =>
        {
            while (controller.Backlog > SmallRig.Rate / 10)
            {
                Thread.Yield();
            }
        };
        worker.Start();
        rig.Run(controller, 20);
        Stretch result = rig.Run(controller, 2);
        double[] x = new double[500];
        double[] e = new double[1000];
        double[] y = new double[1500];
        long baseline = Allocation.Baseline();
        controller.Process(x, e, y);
        long allocated = GC.GetAllocatedBytesForCurrentThread() - baseline;
        stop.Cancel();
        worker.Join();
        Assert.InRange(result.ResidualDb, -99, -20);
        Assert.Equal((0, 0), (allocated, learningAllocated));
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    [InlineData(true, true)]
    public void AStateGoesFromEitherKindToEither(bool savesApart, bool restoresApart)
    {
        var rig = new SmallRig();
        using BroadbandController saved = Create(rig, tracks: true, savesApart);
        using BroadbandController restored = Create(rig, tracks: true, restoresApart);
        rig.Tamper = (_, _) => _ = savesApart && saved.Learn();
        rig.Run(saved, 6);
        double before = rig.Run(saved, 1.0135).ResidualDb;
        using var stream = new MemoryStream();
        saved.SaveState(stream);
        stream.Position = 0;
        restored.RestoreState(stream);
        rig.Tamper = (_, _) => _ = restoresApart && restored.Learn();
        Assert.Equal(before, rig.Run(restored, 1).ResidualDb, 0.4);
    }

    [Fact]
    public void PathsCanComeLaterAndItLearnsUnheard()
    {
        var rig = new SmallRig { Feedback = 0.5 };
        var feedback = new Responses(1, 3, 32);
        feedback[0, 0][4] = 1;
        using var controller = new BroadbandController(
            new(SmallRig.Rate, new double[2, 3, 32], 1) { FeedbackPath = feedback.ToArray() },
            new(Method.Nlms, SmallRig.Taps) { TrackPaths = true, LearnsOnWorker = true }
        )
        {
            Gain = 0,
        };
        var secondary = Responses.From(rig.Known.SecondaryPath, "path");
        feedback[0, 0][4] = 0;
        feedback[0, 0][9] = rig.Feedback;
        long before = Allocation.Baseline();
        controller.SetPaths(secondary, feedback);
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Serve(rig, controller);
        Assert.Equal(0, rig.Run(controller, 3).PeakDrive);
        controller.Gain = 1;
        rig.Run(controller, 0.1);
        Assert.InRange(rig.Run(controller, 0.3).ResidualDb, -99, -20);
    }

    [Fact]
    public void OnlySuchAControllerCanBeToldToLearn() =>
        Assert.Contains(
            "LearnsOnWorker",
            Assert.Throws<InvalidOperationException>(() => new SmallRig().Controller(Method.Nlms).Learn()).Message
        );

    private static BroadbandController Create(SmallRig rig, bool tracks, bool isApart = true) =>
        rig.Controller(Method.Budget, settings => settings with { TrackPaths = tracks, LearnsOnWorker = isApart });

    private static void Serve(SmallRig rig, BroadbandController controller) =>
        rig.Tamper = (_, _) => controller.Learn();
}
