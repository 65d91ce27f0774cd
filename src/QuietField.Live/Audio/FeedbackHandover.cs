using QuietField.Signals;

namespace QuietField.Live;

/// <summary>Gives a running controller another feedback path, with no wait for the audio thread.</summary>
internal sealed class FeedbackHandover(FeedbackLoop? loop)
{
    private const int Idle = 0;
    private const int Ready = 1;
    private const int Taking = 2;

    private int _state;

    /// <summary>For the thread that gives orders. It replaces a path that has not been taken yet.</summary>
    public void Offer(Responses paths)
    {
        Withdraw();
        loop!.Prepare(paths);
        Volatile.Write(ref _state, Ready);
    }

    /// <summary>Likewise.</summary>
    public void Withdraw()
    {
        while (Interlocked.CompareExchange(ref _state, Idle, Ready) == Taking)
        {
            Thread.Yield();
        }
    }

    /// <summary>For the audio thread.</summary>
    public void Take()
    {
        if (Interlocked.CompareExchange(ref _state, Taking, Ready) == Ready)
        {
            loop!.TakePrepared();
            Volatile.Write(ref _state, Idle);
        }
    }
}
