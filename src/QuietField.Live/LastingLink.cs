using QuietField.IO;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>
/// A link that outlasts its audio process. It can be opened again for another plan. If it waits, then when the stream
/// ends it keeps what the controller had learnt, tries until a new link opens, and goes on there. Counts run on.
/// </summary>
internal sealed class LastingLink : IAudioLink
{
    /// <summary>Each attempt starts a process.</summary>
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);

    private readonly Func<LinkPlan, IAudioLink> _open;
    private readonly bool _waits;
    private readonly Journal _journal;
    private LinkPlan _plan;
    private IAudioLink? _link;
    private Learnt? _learnt;
    private LinkStatus _latest;
    private LinkStatus _before;

    // What the controller was last told. There are no paths while it is stopped.
    private RigPaths? _paths;
    private byte[]? _state;
    private double _limit;
    private bool _isAudible;
    private bool _isFrozen;

    /// <summary>Opens the first link.</summary>
    public LastingLink(
        Func<LinkPlan, IAudioLink> open,
        LinkPlan plan,
        bool waits,
        Journal journal,
        CancellationToken cancellation
    )
    {
        _open = open;
        _plan = plan;
        _waits = waits;
        _journal = journal;
        Open(cancellation);
    }

    public double InterfaceRate { get; private set; }

    public IReadOnlyList<string> Shortcomings { get; private set; } = [];

    public LinkBlock Read(CancellationToken cancellation)
    {
        for (bool isNew = false; ; isNew = true)
        {
            try
            {
                LinkBlock block = _link!.Read(cancellation);
                _latest = block.Status with
                {
                    Xruns = _before.Xruns + block.Status.Xruns,
                    LostSamples = _before.LostSamples + block.Status.LostSamples,
                    IsSilenced = isNew || block.Status.IsSilenced,
                };
                return block with { Status = _latest };
            }
            catch (LinkException failure) when (_waits)
            {
                _journal.Warn($"The stream has ended, and is waited for. {failure.Message}");
                Reopen(cancellation);
            }
        }
    }

    /// <summary>Leaves the server, and joins it again with other ports or another controller.</summary>
    /// <exception cref="LinkException">That cannot be done.</exception>
    public void Replan(LinkPlan plan, CancellationToken cancellation)
    {
        _plan = plan;
        _paths = null;
        _learnt = null;
        Close();
        try
        {
            Open(cancellation);
        }
        catch (InputException refusal)
        {
            throw new LinkException(refusal.Message);
        }
    }

    public void Play(SampleBlock drives) => _link!.Play(drives);

    public void Stop()
    {
        _paths = null;
        _link?.Stop();
    }

    public void Start(RigPaths paths, byte[]? state)
    {
        _paths = paths;
        _state = null;
        _isAudible = false;
        _link!.Start(paths, state);
        _state = state;
    }

    public void SetAudible(bool isAudible) => _link!.SetAudible(_isAudible = isAudible);

    public void SetFrozen(bool isFrozen) => _link!.SetFrozen(_isFrozen = isFrozen);

    public void SetLimit(double limit) => _link!.SetLimit(_limit = limit);

    public void SetFeedback(Responses feedback)
    {
        _paths = _paths! with { Feedback = feedback };
        _link!.SetFeedback(feedback);
    }

    public ControllerView? Peek() => _link!.Peek();

    public Learnt? Finish() => _link?.Finish() ?? _learnt;

    public void Dispose() => _link?.Dispose();

    private static void Wait(CancellationToken cancellation)
    {
        cancellation.WaitHandle.WaitOne(Pause);
        cancellation.ThrowIfCancellationRequested();
    }

    private void Close()
    {
        _before = _latest;
        _link!.Dispose();
        _link = null;
    }

    private void Reopen(CancellationToken cancellation)
    {
        _learnt = _paths is null ? null : _link!.Finish();
        _state = _learnt is { State.Length: > 0 } ? _learnt.State : _state;
        Close();
        Wait(cancellation);
        Open(cancellation);
        _journal.Say("The stream is back.");
        if (_paths is not null)
        {
            _link!.Start(_paths, _state);
            if (_limit > 0)
            {
                _link.SetLimit(_limit);
            }

            _link.SetFrozen(_isFrozen);
            _link.SetAudible(_isAudible);
        }
    }

    /// <summary>A missing server or port may come. Any other refusal is the scenario's, and is thrown.</summary>
    private void Open(CancellationToken cancellation)
    {
        for (string? told = null; _link is null; )
        {
            try
            {
                _link = _open(_plan);
            }
            catch (Exception refusal)
                when (_waits && refusal is LinkException or InputException { File: LibJack.Source })
            {
                if (refusal.Message != told)
                {
                    _journal.Say($"Waiting for {refusal.Message}");
                }

                told = refusal.Message;
                Wait(cancellation);
            }
        }

        InterfaceRate = _link.InterfaceRate;
        Shortcomings = _link.Shortcomings;
    }
}
