using QuietField.IO.Results;
using QuietField.Live;

namespace QuietField.Tests.Live;

/// <summary>It weighs the process's memory, so no other test may run beside it.</summary>
[CollectionDefinition(nameof(LiveHourTests), DisableParallelization = true)]
[Collection(nameof(LiveHourTests))]
public sealed class LiveHourTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [SkippableFact]
    public void AnHourOfTalkPausesAndDriftHasNoTestSignalAndEndsConvergedInConstantMemory()
    {
        LongTests.OrSkip();
        const int Hour = 3600;
        var room = new AwkwardRoom
        {
            // Talk for 20 s of each minute and a pause of 30 s in each five, so the two also meet.
            Talk = time => time > 60 && time % 60 < 20 ? 0.02 : 0,
            Noise = time => time > 60 && time % 300 < 30 ? 0 : 1,

            // At 20 ppm, an interface slips a buffer of 4 ms every 200 s.
            Latency = time => 20e-6 * (time % 200),
        };
        List<long> memory = [];
        void Weigh(RoomLink link)
        {
            if (link.Seconds > 850 * (memory.Count + 1))
            {
                memory.Add(GC.GetTotalMemory(forceFullCollection: true));
            }
        }

        var session = new RoomSession(room) { Script = Weigh };
        using var folder = ResultFolder.Open(_scratch["a"]);
        using var checkpoints = new Checkpoints(folder);
        SessionRecord record = session.Run(Hour, checkpoints);

        Assert.Equal((1, 0), (session.TestSignals, record.LatencyChecks));
        session.AssertQuiet(30, Hour, -15);
        session.AssertQuiet(Hour - 30, Hour, -22);
        session.AssertAtMost(5, session.Sound.LoudestSecondDb(30, Hour), "The loudest second");

        // Keeping the stream would take 490 MB over these 42 minutes.
        Assert.InRange(memory[^1] - memory[0], long.MinValue, 8 << 20);
    }
}
