using QuietField.Broadband.Common;
using QuietField.Broadband.Playback;
using QuietField.Broadband.Supervision;
using QuietField.Numerics;

namespace QuietField.Broadband.Engine;

/// <summary>
/// Has a <see cref="WorkerPool"/> do each round of a <see cref="Learner"/> beside playback, and waits for it at the
/// round's end. So unlike a <see cref="FrameQueue"/> it gives the very bits of a learner in line, and is for
/// simulations only.
/// </summary>
internal sealed class BackgroundRound(Learner learner, WorkerPool pool) : ILearning
{
    private readonly Action _round = () => learner.WorkUntil(long.MaxValue);

    public long Deadline => learner.Deadline;

    public bool HasBlownUp => learner.HasBlownUp;

    public int Corrections => learner.Corrections;

    public ProbeColour? Probe => learner.Probe;

    public Intent Intent => learner.Intent;

    public void Restart() => learner.Restart();

    public void Begin(long now, Permission permission, FilterAim aim)
    {
        learner.Begin(now, permission, aim);
        pool.Send(_round);
    }

    public void WorkUntil(long now)
    {
        if (now >= learner.Deadline)
        {
            pool.Join();
        }
    }
}
