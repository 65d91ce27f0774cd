using QuietField.Numerics;

namespace QuietField.Broadband;

/// <summary>
/// Has a <see cref="Crew"/> do each round of a <see cref="Learner"/> beside playback, and waits for it at the round's
/// end. So unlike a <see cref="Courier"/> it gives the very bits of a learner in line, and is for simulations only.
/// </summary>
internal sealed class Errand(Learner learner, Crew crew) : ILearning
{
    private readonly Action _round = () => learner.WorkUntil(long.MaxValue);

    public long Deadline => learner.Deadline;

    public bool HasBlownUp => learner.HasBlownUp;

    public int Corrections => learner.Corrections;

    public Intent Intent => learner.Intent;

    public void Restart() => learner.Restart();

    public void Begin(long now, Permission permission, FilterAim aim)
    {
        learner.Begin(now, permission, aim);
        crew.Send(_round);
    }

    public void WorkUntil(long now)
    {
        if (now >= learner.Deadline)
        {
            crew.Join();
        }
    }
}
