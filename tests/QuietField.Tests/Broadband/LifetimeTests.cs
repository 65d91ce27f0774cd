using System.Numerics;
using System.Runtime.CompilerServices;
using QuietField.Broadband;
using QuietField.Narrowband;

namespace QuietField.Tests.Broadband;

/// <summary>What other threads may do to a controller, and what becomes of its memory.</summary>
public class LifetimeTests
{
    private readonly SmallRig _rig = new();

    [Fact]
    public void SavingNeverUndoesALimitOrAFreezeFromAnotherThread()
    {
        BroadbandController controller = _rig.Controller(Method.Budget);
        int undone = 0;
        Beside(
            () => controller.SaveState(Stream.Null),
            100,
            step =>
            {
                undone += step > 1 && (controller.Limit != step - 1 || controller.Frozen == (step % 2 == 0)) ? 1 : 0;
                controller.Limit = step;
                controller.Frozen = step % 2 == 0;
            }
        );
        Assert.Equal(0, undone);
    }

    [Fact]
    public void AnotherThreadReadsWholeSnapshots()
    {
        var snapshot = new Snapshot<(long, long, long, long)>();
        long next = 0;
        int torn = 0;
        Beside(
            () => snapshot.Publish((++next, next, next, next)),
            2_000_000,
            _ => torn += snapshot.Read() is var (a, b, c, d) && a == b && b == c && c == d ? 0 : 1
        );
        Assert.Equal(0, torn);
    }

    [Fact]
    public void AnotherThreadSeesTheStatusGrow()
    {
        BroadbandController controller = _rig.Controller(Method.Nlms);
        long seen = 0;
        Beside(
            () => controller.Process([double.NaN], [0, 0], new double[3]),
            5000,
            _ =>
            {
                long now = controller.Status.NonFiniteInputs;
                Assert.True(now >= seen);
                seen = now;
            }
        );
        Assert.Equal(5000, controller.Status.NonFiniteInputs);
    }

    [Fact]
    public void ADisposedControllerLetsGoOfItsMemoryAndRefusesWork()
    {
        BroadbandController controller = _rig.Controller(Method.Budget);
        var bank = new NarrowbandController(
            [
                new(
                    new Complex[,]
                    {
                        { 1 },
                    }
                ),
            ],
            new(Method.Nlms, 1)
        );
        WeakReference memory = MemoryOf(controller);
        controller.Dispose();
        controller.Dispose();
        bank.Dispose();
        GC.Collect();
        Assert.False(memory.IsAlive);
        Assert.Equal((3, 0), (controller.Loudspeakers, controller.Status.Restarts));
        Assert.Throws<ObjectDisposedException>(() => _rig.Run(controller, 0.01));
        Assert.Throws<ObjectDisposedException>(controller.GetFilter);
        Assert.Throws<ObjectDisposedException>(() => bank.Respond([1], new Complex[1]));
    }

    [Fact]
    public void DisposingAndCollectingDuringACallIsSafe()
    {
        BroadbandController controller = _rig.Controller(Method.Budget);
        var audio = Task.Run(() => Record.Exception(() => _rig.Run(controller, 1e4)));
        Thread.Sleep(50);
        controller.Dispose();
        GC.Collect();
        SpinWait.SpinUntil(() => audio.IsCompleted);
        Assert.All([audio], done => Assert.IsType<ObjectDisposedException>(done.Result));
    }

    [Fact]
    public void NullMembersAreArgumentExceptions()
    {
        Func<object>[] constructors =
        [
            () => new BroadbandController(_rig.Known with { SecondaryPath = null! }, new(Method.Nlms, 8)),
            () =>
                new BroadbandController(
                    _rig.Known with
                    {
                        Radiation = _ => null!,
                    },
                    new(Method.Budget, 8) { Limit = 1 }
                ),
            () => new ToneController(_rig.Known, [null!], new(Method.Nlms, 1)),
            () => new ToneController(_rig.Known with { Radiation = _ => null! }, [new(100)], new(Method.Nlms, 1)),
            () => new NarrowbandController([null!], new(Method.Nlms, 1)),
            () => new NarrowbandController([new(null!)], new(Method.Nlms, 1)),
            () => new QuietField.Design.NarrowbandDesigner(null!, new Complex[1, 1], new Complex[1, 1]),
        ];
        Assert.All(constructors, create => Assert.ThrowsAny<ArgumentException>(create));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static WeakReference MemoryOf(BroadbandController controller) => new(controller.FilterEngine);

    /// <summary>Runs one step some times on another thread, and a second, counted from 1, until that is done.</summary>
    private static void Beside(Action other, int times, Action<int> own)
    {
        var thread = new Thread(() =>
        {
            for (int i = 0; i < times; i++)
            {
                other();
            }
        });
        thread.Start();
        for (int step = 1; thread.IsAlive; step++)
        {
            own(step);
        }
    }
}
