using System.Runtime.InteropServices;
using QuietField.IO;
using static QuietField.Live.LibJack;

namespace QuietField.Live;

/// <summary>A client of the running server that JACK_DEFAULT_SERVER names. It never starts one.</summary>
internal sealed unsafe class JackClient : IDisposable
{
    /// <summary>Longer than any buffer lasts, or than PipeWire takes to wake an interface.</summary>
    private const int FirstCycleMilliseconds = 3000;

    private readonly nint _client;
    private readonly FreewheelWatch _freewheel = new();
    private GCHandle<JackClient> _self;
    private PortBuffers _buffers = new(0, 0);
    private volatile IAudioCallback? _callback;
    private volatile bool _isLost;
    private volatile bool _hasEnded;
    private volatile bool _lacksPriority;
    private volatile int _sampleRate;
    private int _xruns;
    private int _calls;

    /// <exception cref="InputException">There is no library or no server, or the name is taken.</exception>
    public JackClient(string name)
    {
        Load();
        int status;
        _client = jack_client_open(name, NoStartServer | UseExactName, &status);
        if (_client == 0)
        {
            throw Refusal(WhyNotOpen(name, status));
        }

        Ports = new(_client);
    }

    /// <summary>Known after <see cref="Activate"/>.</summary>
    public int SampleRate => _sampleRate;

    /// <summary>As it was then.</summary>
    public int BufferFrames { get; private set; }

    /// <summary>Whether the callback's thread was seen to have no real-time priority.</summary>
    public bool LacksPriority => _lacksPriority;

    public JackPorts Ports { get; }

    public Fault Fault { get; } = new();

    /// <summary>Whether the callback will never run again. <see cref="Fault"/> then says why.</summary>
    public bool HasEnded => _isLost || _hasEnded;

    /// <summary>Counts the starts and the ends of calls, so it is odd during one.</summary>
    public int Calls => Volatile.Read(ref _calls);

    /// <summary>
    /// Joins the graph in silence, and finds its rate and buffers. Until a client runs there, PipeWire gives those that
    /// it was asked for, and not its own.
    /// </summary>
    public void Activate()
    {
        _buffers = new(Ports.Inputs, Ports.Count - Ports.Inputs);
        _self = new(this);
        nint self = GCHandle<JackClient>.ToIntPtr(_self);
        Precompile.Methods<JackClient>();
        Precompile.Methods<FreewheelWatch>();
        Precompile.Methods<PortBuffers>();

        // The first call of a native function binds it, which is too slow for the audio thread.
        _ = Ports.Buffer(0, jack_get_buffer_size(_client));
        _ = RealTime.LacksPriority();
        jack_on_shutdown(_client, &OnShutdown, self);

        // PipeWire's older releases lack this one, and only the first cycle is the slower for it.
        _ = jack_set_thread_init_callback(_client, &OnThread, self);
        int failures =
            jack_set_process_callback(_client, &OnProcess, self)
            | jack_set_xrun_callback(_client, &OnXrun, self)
            | jack_set_freewheel_callback(_client, &OnFreewheel, self)
            | jack_set_sample_rate_callback(_client, &OnSampleRate, self);
        if (failures != 0 || jack_activate(_client) != 0)
        {
            throw Refusal("the server would not activate the client. Its own log may say why.");
        }

        Ports.Connect(inputs: true);
        int connected = Calls;
        SpinWait.SpinUntil(() => Calls - connected > 2 || _isLost, FirstCycleMilliseconds);
        BufferFrames = jack_get_buffer_size(_client);
        _sampleRate = jack_get_sample_rate(_client);
    }

    /// <summary>Connects the outputs, and only then hands over to a callback.</summary>
    public void Start(IAudioCallback callback)
    {
        Ports.Connect(inputs: false);
        Volatile.Write(ref _xruns, 0);
        _callback = callback;
    }

    /// <summary>Takes the server as gone, so that nothing waits for it again.</summary>
    public void Abandon(string why)
    {
        Fault.Report(why);
        _isLost = true;
    }

    /// <summary>Leaves the server. The callback has then returned for the last time.</summary>
    public void Dispose()
    {
        _callback = null;
        _hasEnded = true;
        Interlocked.MemoryBarrier();
        for (int during = Calls; during % 2 != 0 && Calls == during; )
        {
            Thread.Sleep(1);
        }

        // Closing asks the server, and can wait for ever for one that has gone. Its threads then keep the handle.
        if (!_isLost)
        {
            _isLost = true;
            _ = jack_client_close(_client);
            _self.Dispose();
        }
    }

    private static string WhyNotOpen(string name, int status)
    {
        string server = Environment.GetEnvironmentVariable("JACK_DEFAULT_SERVER") ?? "default";
        if ((status & ServerFailed) != 0)
        {
            return $"no server named '{server}' is running. Start one, as with 'jackd -d alsa' or, to rehearse, "
                + "'jackd -r -S -d dummy -p 128'. JACK_DEFAULT_SERVER names another. With PipeWire, put 'pw-jack' "
                + "before the command.";
        }

        return (status & NameNotUnique) != 0
            ? $"the server already has a client named '{name}'. Stop it, or choose another name."
            : $"the server '{server}' refused a client named '{name}' (status 0x{status:x}). The name may be taken, "
                + "or the library may not be the server's own.";
    }

    private static JackClient Of(nint self) => GCHandle<JackClient>.FromIntPtr(self).Target;

    /// <summary>The runtime sets a native thread up when that first calls it, which should not be in a cycle.</summary>
    [UnmanagedCallersOnly]
    private static void OnThread(nint self) { }

    [UnmanagedCallersOnly]
    private static int OnProcess(int frames, nint self)
    {
        Of(self).Process(frames);
        return 0;
    }

    [UnmanagedCallersOnly]
    private static int OnXrun(nint self)
    {
        Interlocked.Increment(ref Of(self)._xruns);
        return 0;
    }

    [UnmanagedCallersOnly]
    private static void OnFreewheel(int isOn, nint self) => Of(self)._freewheel.Tell(isOn != 0);

    [UnmanagedCallersOnly]
    private static int OnSampleRate(int rate, nint self)
    {
        JackClient client = Of(self);
        if (client.SampleRate != 0 && rate != client.SampleRate)
        {
            client.Fault.Report($"The JACK server changed its rate to {rate} Hz. Fix its rate, and start again.");
        }

        return 0;
    }

    [UnmanagedCallersOnly]
    private static void OnShutdown(nint self) =>
        Of(self).Abandon("The JACK server has stopped, or has dropped this client. Start it again, and then this.");

    private void Process(int frames)
    {
        Interlocked.Increment(ref _calls);
        bool isWhole = true;
        _buffers.Frames = frames;
        for (int port = 0; port < Ports.Count; port++)
        {
            isWhole &= _buffers.Place(port, Ports.Buffer(port, frames));
        }

        try
        {
            _buffers.Silence();
            bool isFreewheeling = _freewheel.Observe(frames, _sampleRate);
            if (_callback is null && !isFreewheeling)
            {
                _lacksPriority = RealTime.LacksPriority();
            }

            if (isWhole)
            {
                _callback?.Process(_buffers, new(Volatile.Read(ref _xruns), isFreewheeling));
            }
        }
        catch (Exception failure)
        {
            // An exception that reached JACK's C would end the process, with all that it has learnt.
            _buffers.Silence();
            Fault.Report("The audio callback", failure);
            _callback = null;
            _hasEnded = true;
        }

        Interlocked.Increment(ref _calls);
    }
}
