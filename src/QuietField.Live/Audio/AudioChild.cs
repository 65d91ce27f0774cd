using System.Runtime.InteropServices;
using QuietField.IO;

namespace QuietField.Live;

/// <summary>
/// The audio process, which <see cref="AudioProcess"/> starts. It holds the JACK client, the controller and its worker,
/// and allocates next to nothing once the stream runs, so that the callback never meets a garbage collection.
/// </summary>
internal sealed class AudioChild
{
    /// <summary>The tool's only argument, when it is to be this process.</summary>
    public const string Command = "audio-process";

    /// <summary>Room for threads and messages, without a collection.</summary>
    private const long SpareBytes = 16 << 20;

    /// <summary>Restoring a state takes about four times its size, and a session may do that twice.</summary>
    private const long SpareStates = 8;

    private readonly Wire _wire;
    private readonly JackClient _client;
    private readonly AudioEngine _engine;
    private readonly BlockSender _sender;

    private AudioChild(Wire wire, JackClient client, AudioEngine engine)
    {
        _wire = wire;
        _client = client;
        _engine = engine;
        _sender = new(wire, client, engine.Loop.Blocks);
    }

    /// <summary>Serves the front on the standard pipes until it has finished or gone, and gives an exit code.</summary>
    public static int Run()
    {
        if (!Console.IsInputRedirected)
        {
            Console.Error.WriteLine($"error: '{Command}' is a part of 'quietfield live', which starts it.");
            return 2;
        }

        // A terminal signals the whole group. The front decides when to stop, and its end is seen on the pipe.
        using var interrupt = Ignore(PosixSignal.SIGINT);
        using var terminate = Ignore(PosixSignal.SIGTERM);
        using var hangUp = Ignore(PosixSignal.SIGHUP);
        using var quit = Ignore(PosixSignal.SIGQUIT);
        using var wire = new Wire(Console.OpenStandardInput(), Console.OpenStandardOutput());
        try
        {
            Serve(wire);
            return 0;
        }
        catch (IOException)
        {
            return 1;
        }
        catch (Exception failure)
        {
            Console.Error.WriteLine($"{failure.GetType().Name}: {failure.Message}");
            return 1;
        }
    }

    private static PosixSignalRegistration Ignore(PosixSignal signal) =>
        PosixSignalRegistration.Create(signal, context => context.Cancel = true);

    private static void Serve(Wire wire)
    {
        LinkPlan plan = wire.ReadPlan();
        try
        {
            using var client = new JackClient($"quietfield-{Environment.ProcessId}");
            client.Ports.Pair("reference", plan.References, isInput: true);
            client.Ports.Pair("microphone", plan.Microphones, isInput: true);
            client.Ports.Pair("loudspeaker", plan.Loudspeakers, isInput: false);
            client.Activate();
            using AudioEngine engine = Build(plan, client);
            new AudioChild(wire, client, engine).Stream();
        }
        catch (InputException refusal)
        {
            wire.Write(Notice.Refused);
            wire.WriteText(refusal.File);
            wire.WriteText(refusal.Message[$"{refusal.File}: ".Length..]);
            wire.Flush();
        }
    }

    private static AudioEngine Build(LinkPlan plan, JackClient client)
    {
        if (plan.Rig.SampleRate > client.SampleRate)
        {
            throw LibJack.Refusal(
                $"the server runs at {client.SampleRate} Hz, below the controller's {plan.Rig.SampleRate} Hz. "
                    + "Lower broadband.sample_rate."
            );
        }

        try
        {
            return new(plan.Rig, plan.Settings, client.SampleRate, client.BufferFrames, client.Fault, plan.Tones);
        }
        catch (ArgumentException refusal)
        {
            throw new InputException("the controller", refusal.Message);
        }
    }

    private void Stream()
    {
        // This collects once, and then not again until the room is used up.
        GC.TryStartNoGCRegion(SpareBytes + (SpareStates * _engine.StateBytes));
        _engine.Worker.Start();
        string?[] shortcomings =
        [
            _client.LacksPriority ? RealTime.NoPriority : null,
            RealTime.FailsToLock() ? RealTime.NoLock : null,
        ];
        using var suspension = new Suspension(_engine.Source);
        _client.Start(_engine.Loop);
        try
        {
            _wire.Write(Notice.Ready);
            _wire.WriteAll([_client.SampleRate, shortcomings.OfType<string>().Count()]);
            shortcomings.OfType<string>().ToList().ForEach(_wire.WriteText);
            _wire.Flush();
            _sender.Start();
            while (Obey(_wire.Read<Order>())) { }
        }
        finally
        {
            _engine.Loop.DismissReader();
            Stop();
            _sender.Stop();
            _client.Dispose();
        }

        Learnt? learnt = _engine.Save();
        _wire.Write(Notice.Finished);
        _wire.WriteLearnt(learnt);
        _wire.Flush();
    }

    /// <summary>Carries out an order, and says whether more may come.</summary>
    private bool Obey(Order order)
    {
        switch (order)
        {
            case Order.Next:
                _sender.AllowAnother();
                break;
            case Order.Play:
                Play();
                break;
            case Order.Stop:
                Stop();
                break;
            case Order.Start:
                Start();
                break;
            case Order.SetAudible:
                _engine.Source.IsAudible = _wire.Read<bool>();
                break;
            case Order.SetFrozen:
                _engine.Source.IsFrozen = _wire.Read<bool>();
                break;
            case Order.SetLimit:
                _engine.SetLimit(_wire.Read<double>());
                break;
            case Order.SetFeedback:
                _wire.ReadAll<double>(_engine.Feedback!.Values);
                _engine.Source.Feedback.Offer(_engine.Feedback);
                break;
            case Order.Peek:
                Peek();
                break;
        }

        return order != Order.Finish;
    }

    private void Peek()
    {
        double drift = _engine.Peek();
        lock (_wire.Sending)
        {
            _wire.Write(Notice.View);
            _wire.WriteAny(_engine.SeenFilter);
            _wire.WritePaths(_engine.SeenPath!);
            _wire.Write(drift);
            _wire.Flush();
        }
    }

    /// <summary>The front has made sure that there is room.</summary>
    private void Play()
    {
        SignalQueue queue = _engine.Source.Signal;
        int count = _wire.Read<int>();
        for (int sample = 0; sample < count; sample++)
        {
            _wire.ReadAll(queue.Place(sample));
        }

        queue.Commit(count);
    }

    /// <summary>The sender ends the wait if the server hangs.</summary>
    private void Stop()
    {
        for (_engine.Source.BeginStop(); _engine.Source.IsStopping && !_client.HasEnded; )
        {
            Thread.Sleep(1);
        }
    }

    private void Start()
    {
        _wire.ReadAll<double>(_engine.Secondary.Values);
        _wire.ReadAll<double>(_engine.Feedback?.Values);
        _engine.Drift = _wire.Read<double>();
        byte[]? state = _wire.Read<bool>() ? _wire.ReadArray<byte>() : null;
        Stop();
        string? misfit = null;
        try
        {
            // After a fault, what was learnt is kept for Finish.
            if (_client.Fault.Message is null)
            {
                _engine.Start(state);
            }
        }
        catch (InvalidDataException refusal)
        {
            misfit = refusal.Message;
        }

        lock (_wire.Sending)
        {
            _wire.Write(Notice.Started);
            _wire.Write(misfit is not null);
            if (misfit is not null)
            {
                _wire.WriteText(misfit);
            }

            _wire.Flush();
        }
    }
}
