using QuietField.IO.Results;
using QuietField.Live;
using Xunit.Abstractions;

namespace QuietField.Tests.Live;

/// <summary>It weighs the process's memory, so no other test may run beside it.</summary>
[CollectionDefinition(nameof(LiveHourTests), DisableParallelization = true)]
[Collection(nameof(LiveHourTests))]
public sealed class LiveHourTests(ITestOutputHelper output) : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    /// <summary>An hour takes two minutes, so with one seed it is a quarter of that.</summary>
    [SkippableFact]
    public void AnHourOfTalkPausesAndDriftHasNoTestSignalAndEndsConvergedInConstantMemory()
    {
        LongTests.OrSkip();
        int seconds = LongTests.Seeds > 1 ? 3600 : 900;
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
            if (link.Seconds > 0.24 * seconds * (memory.Count + 1))
            {
                memory.Add(GC.GetTotalMemory(forceFullCollection: true));
            }
        }

        var session = new RoomSession(room) { Script = Weigh };
        using var folder = ResultFolder.Open(_scratch["a"]);
        using var checkpoints = new Checkpoints(folder);
        SessionRecord record = session.Run(seconds, checkpoints);

        output.WriteLine($"{session.Sound.ResidualDb(30, seconds):0.0} dB, in {string.Join(", ", memory)} bytes.");
        output.WriteLine(session.Log);

        Assert.Equal((1, 0), (session.TestSignals, record.LatencyChecks));
        session.AssertQuiet(30, seconds, -19);
        session.AssertQuiet(seconds - 30, seconds, -22);
        session.AssertAtMost(5, session.Sound.LoudestSecondDb(30, seconds), "The loudest second");

        // Keeping the stream would take 690 MB an hour.
        Assert.InRange(memory[^1] - memory[0], long.MinValue, 8 << 20);
    }
}
