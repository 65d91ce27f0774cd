namespace QuietField.Live;

/// <summary>The thread that learns, and the lock that keeps it out while the controller is changed or saved.</summary>
/// <param name="learn">Learns a little, and says whether there was anything to learn from.</param>
/// <param name="fault">Gets its failure, after which it learns no more.</param>
internal sealed class LearningWorker(Func<bool> learn, Fault fault) : IDisposable
{
    /// <summary>A small part of the shortest beat, which is 11 ms.</summary>
    private const int IdleMilliseconds = 2;

    private Thread? _thread;
    private volatile bool _isEnding;

    /// <summary>Whoever holds it has the learner to themselves. In real time the callback never takes it.</summary>
    public Lock Turn { get; } = new();

    public bool HasFailed { get; private set; }

    public void Start()
    {
        _thread = new(Run) { Name = "learning", IsBackground = true };
        _thread.Start();
    }

    /// <summary>Learns on the calling thread, until nothing waits.</summary>
    public void CatchUp()
    {
        while (!_isEnding && Step()) { }
    }

    public void Dispose()
    {
        _isEnding = true;
        _thread?.Join();
    }

    private void Run()
    {
        while (!_isEnding)
        {
            CatchUp();
            Thread.Sleep(IdleMilliseconds);
        }
    }

    private bool Step()
    {
        lock (Turn)
        {
            try
            {
                return !HasFailed && learn();
            }
            catch (Exception failure)
            {
                HasFailed = true;
                fault.Report("Learning", failure);
                return false;
            }
        }
    }
}
