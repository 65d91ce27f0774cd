namespace QuietField.Live;

/// <summary>
/// The audio process's thread that sends blocks as the front reads them, and then the reason if the stream fails. It
/// also gives up on a server that no longer calls.
/// </summary>
internal sealed class BlockSender(Wire wire, JackClient client, BlockRing blocks)
{
    /// <summary>The blocks that may be sent and not yet read. The rest wait in the ring, which is bounded.</summary>
    private const int Window = 8;

    /// <summary>
    /// Ten seconds or more, which is twice as long as a synchronous server waits for a client. Pauses are counted, not
    /// timed, so that a process that was itself suspended does not blame the server.
    /// </summary>
    private const int MostIdlePauses = 10_000;

    private readonly bool[] _isConnected = new bool[client.Ports.Count];
    private Thread? _thread;
    private volatile bool _isEnding;
    private int _allowed = Window;
    private int _collectionsBefore;
    private int _calls;
    private int _idlePauses;
    private bool _hasToldFault;

    public void Start()
    {
        _collectionsBefore = GC.CollectionCount(0);
        _thread = new(Run) { Name = "sending", IsBackground = true };
        _thread.Start();
    }

    public void AllowAnother() => Interlocked.Increment(ref _allowed);

    public void Stop()
    {
        _isEnding = true;
        _thread?.Join();
    }

    private void Run()
    {
        while (!_isEnding)
        {
            try
            {
                SendWhatWaits();
            }
            catch (IOException)
            {
                // The front has gone, as the thread that reads its orders will find.
                _hasToldFault = true;
            }

            Thread.Sleep(1);
            WatchServer();
        }
    }

    private void SendWhatWaits()
    {
        while (!_hasToldFault && Volatile.Read(ref _allowed) > 0 && blocks.Oldest is { } block)
        {
            Send(block);
            blocks.Release();
            Interlocked.Decrement(ref _allowed);
        }

        if (!_hasToldFault && client.Fault.Message is { } message)
        {
            _hasToldFault = true;
            lock (wire.Sending)
            {
                wire.Write(Notice.Failed);
                wire.WriteText(message);
                wire.Flush();
            }
        }
    }

    private void Send(BlockRing.Block block)
    {
        for (int port = 0; port < _isConnected.Length && !client.HasEnded; port++)
        {
            _isConnected[port] = client.Ports.IsConnected(port);
        }

        lock (wire.Sending)
        {
            wire.Write(Notice.Block);
            wire.WriteBlock(block, _isConnected, GC.CollectionCount(0) - _collectionsBefore);
            wire.Write(block.SignalTaken);
            wire.Flush();
        }
    }

    private void WatchServer()
    {
        int calls = client.Calls;
        bool isBetweenCalls = calls % 2 == 0;
        _idlePauses = calls == _calls && isBetweenCalls ? _idlePauses + 1 : 0;
        _calls = calls;
        if (_idlePauses == MostIdlePauses)
        {
            client.Abandon("The JACK server has stopped calling. Check the interface, and start the server again.");
        }
    }
}
