using System.Collections.Concurrent;
using System.ComponentModel;
using System.Diagnostics;
using QuietField.IO;
using QuietField.Signals;

namespace QuietField.Live;

/// <summary>The front's end of a link whose callback runs in an <see cref="AudioChild"/>.</summary>
internal sealed class AudioProcess : IAudioLink
{
    /// <summary>Longer than the child waits for a server that hangs.</summary>
    private static readonly TimeSpan ExitPatience = TimeSpan.FromSeconds(20);

    private readonly LinkPlan _plan;
    private readonly Process _child;
    private readonly Wire _wire;
    private readonly Task<string> _complaints;
    private readonly Fault _fault = new();
    private readonly BlockingCollection<(LinkBlock Block, long SignalTaken)> _blocks = [];

    /// <summary>For each start, why its state did not fit; null if it did.</summary>
    private readonly BlockingCollection<string?> _starts = [];
    private readonly BlockingCollection<ControllerView> _views = [];
    private Thread? _listener;
    private Learnt? _learnt;
    private long _signalSent;
    private long _signalTaken;
    private long _signalDropped;
    private bool _isDisposed;

    private AudioProcess(LinkPlan plan, Process child)
    {
        _plan = plan;
        _child = child;
        _wire = new(child.StandardOutput.BaseStream, child.StandardInput.BaseStream);
        _complaints = child.StandardError.ReadToEndAsync();
    }

    public double InterfaceRate { get; private set; }

    public IReadOnlyList<string> Shortcomings { get; private set; } = [];

    public int ProcessId => _child.Id;

    /// <summary>Starts the audio process, and waits until it streams silence on the plan's ports.</summary>
    /// <param name="plan">The ports and the controller.</param>
    /// <param name="command">The program and the first arguments that start this tool again.</param>
    /// <exception cref="InputException">There is no library or no server, or a port or a setting is wrong.</exception>
    /// <exception cref="LinkException">The process could not run.</exception>
    public static IAudioLink Open(LinkPlan plan, string[] command)
    {
        var link = new AudioProcess(plan, Launch(command));
        try
        {
            link.SetUp();
            return link;
        }
        catch
        {
            link.Dispose();
            throw;
        }
    }

    public LinkBlock Read(CancellationToken cancellation)
    {
        if (!_blocks.TryTake(out var next, Timeout.Infinite, cancellation))
        {
            throw new LinkException(_fault.Message!);
        }

        Send(Order.Next, () => { });
        Volatile.Write(ref _signalTaken, next.SignalTaken);

        // Counted here, so that a block from before a signal was sent does not say that it has been played.
        long queued = Volatile.Read(ref _signalSent) - next.SignalTaken;
        return next.Block with { Status = next.Block.Status with { Queued = queued } };
    }

    public void Play(SampleBlock drives)
    {
        Require.Length(drives.Channels, _plan.Loudspeakers.Length, "Each sample of a test signal");
        float[] values = new float[drives.Channels * drives.Count];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = (float)drives.At(i % drives.Channels, i / drives.Channels);
        }

        lock (_wire.Sending)
        {
            long waiting = _signalSent - Math.Max(_signalDropped, Volatile.Read(ref _signalTaken));
            Require.Within(
                waiting + drives.Count,
                0,
                SignalQueue.CapacityAt(_plan.Rig.SampleRate),
                "The queued samples"
            );
            Volatile.Write(ref _signalSent, _signalSent + drives.Count);
            Send(Order.Play, () =>
            {
                _wire.Write(drives.Count);
                _wire.WriteAll<float>(values);
            });
        }
    }

    public void Stop() => Send(Order.Stop, () => _signalDropped = _signalSent);

    public void Start(RigPaths paths, byte[]? state)
    {
        double[] secondary = Fitted(paths.Secondary, _plan.Rig.SecondaryPath);
        double[] feedback = Fitted(paths.Feedback, _plan.Rig.FeedbackPath);
        Send(Order.Start, () =>
        {
            _signalDropped = _signalSent;
            _wire.WriteAll<double>(secondary);
            _wire.WriteAll<double>(feedback);
            _wire.Write(paths.Drift);
            _wire.Write(state is not null);
            if (state is not null)
            {
                _wire.WriteArray<byte>(state);
            }
        });
        if (_starts.TryTake(out string? misfit, Timeout.Infinite) && misfit is not null)
        {
            throw new InvalidDataException(misfit);
        }
    }

    public void SetAudible(bool isAudible) => Send(Order.SetAudible, () => _wire.Write(isAudible));

    public void SetFrozen(bool isFrozen) => Send(Order.SetFrozen, () => _wire.Write(isFrozen));

    public void SetLimit(double limit)
    {
        Require.Positive(limit);
        if (!_plan.Settings.IsLimited)
        {
            throw new InvalidOperationException($"{_plan.Settings.Method} has no limit to change.");
        }

        Send(Order.SetLimit, () => _wire.Write(limit));
    }

    public void SetFeedback(Responses feedback)
    {
        double[] paths = Fitted(feedback, _plan.Rig.FeedbackPath);
        Send(Order.SetFeedback, () => _wire.WriteAll<double>(paths));
    }

    public ControllerView? Peek()
    {
        if (_plan.Tones is not null)
        {
            return null;
        }

        Send(Order.Peek, () => { });
        return _views.TryTake(out ControllerView? view, Timeout.Infinite) ? view : null;
    }

    public Learnt? Finish()
    {
        Send(Order.Finish, () => { });
        _listener?.Join();
        return _learnt;
    }

    /// <summary>The child fades out and leaves when its input ends.</summary>
    public void Dispose()
    {
        lock (_wire.Sending)
        {
            if (_isDisposed)
            {
                return;
            }

            _isDisposed = true;
            _wire.Dispose();
        }

        if (!_child.WaitForExit(ExitPatience))
        {
            _child.Kill();
        }

        _listener?.Join();
        _child.Dispose();
        _blocks.Dispose();
        _starts.Dispose();
        _views.Dispose();
    }

    private static Process Launch(string[] command)
    {
        var start = new ProcessStartInfo(command[0], [.. command[1..], AudioChild.Command])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

        // Each method is then compiled once, fully optimised, and never replaced while the stream runs.
        start.Environment["DOTNET_TieredCompilation"] = "0";
        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception failure)
        {
            throw new LinkException($"The audio process could not be started: {IO.SystemErrors.Cause(failure)}");
        }
    }

    /// <summary>Paths at the length of the plan's. Where there are none, they are silent.</summary>
    private static double[] Fitted(Responses? paths, double[,,]? planned)
    {
        if (paths is null)
        {
            return new double[planned?.Length ?? 0];
        }

        return paths.Outputs == planned?.GetLength(0) && paths.Inputs == planned.GetLength(1)
            ? paths.Resized(planned.GetLength(2)).Values
            : throw Require.Bad($"The plan has no place for {paths.Outputs} × {paths.Inputs} paths.");
    }

    private void SetUp()
    {
        try
        {
            _wire.WritePlan(_plan);
            _wire.Flush();
            for (Notice notice; (notice = _wire.Read<Notice>()) != Notice.Ready; )
            {
                _wire.Answer(
                    notice switch
                    {
                        Notice.Radiation => _plan.Rig.Radiation!,
                        Notice.ErrorWeight => _plan.Rig.ErrorWeight!,
                        Notice.Refused => throw new InputException(_wire.ReadText(), _wire.ReadText()),
                        _ => throw new LinkException("Something other than the audio process wrote to its output."),
                    }
                );
            }

            InterfaceRate = _wire.Read<int>();
            Shortcomings = [.. Enumerable.Range(0, _wire.Read<int>()).Select(_ => _wire.ReadText())];
        }
        catch (IOException)
        {
            throw new LinkException(Obituary());
        }

        _listener = new(Listen) { Name = "listening", IsBackground = true };
        _listener.Start();
    }

    private void Send(Order order, Action writeRest)
    {
        lock (_wire.Sending)
        {
            try
            {
                _wire.Write(order);
                writeRest();
                _wire.Flush();
            }
            catch (IOException)
            {
                // The child has gone, and Read says so.
            }
        }
    }

    private void Listen()
    {
        try
        {
            for (Notice notice; (notice = _wire.Read<Notice>()) != Notice.Finished; )
            {
                Take(notice);
            }

            _learnt = _wire.ReadLearnt();
            _fault.Report("The stream has finished.");
        }
        catch (IOException)
        {
            _fault.Report(Obituary());
        }

        _blocks.CompleteAdding();
        _starts.CompleteAdding();
        _views.CompleteAdding();
    }

    private void Take(Notice notice)
    {
        switch (notice)
        {
            case Notice.Block:
                _blocks.Add((_wire.ReadBlock(_plan), _wire.Read<long>()));
                break;
            case Notice.Started:
                _starts.Add(_wire.Read<bool>() ? _wire.ReadText() : null);
                break;
            case Notice.View:
                _views.Add(new(_wire.ReadAny(), _wire.ReadPaths(), _wire.Read<double>()));
                break;
            case Notice.Failed:
                _fault.Report(_wire.ReadText());
                _blocks.CompleteAdding();
                break;
        }
    }

    private string Obituary()
    {
        string code = _child.WaitForExit(ExitPatience) ? $" with code {_child.ExitCode}" : "";
        string said = _complaints.Wait(ExitPatience) ? _complaints.Result.Trim().Split('\n')[0] : "";
        return $"The audio process has ended{code}, and the output is silent. {said}".TrimEnd();
    }
}
