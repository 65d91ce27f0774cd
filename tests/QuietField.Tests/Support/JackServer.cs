using QuietField.Cli;

namespace QuietField.Tests.Support;

/// <summary>
/// A JACK server of a test's own, on the dummy device, and the programs that are started on it. All go away with the
/// test, which skips where jackd is missing.
/// </summary>
internal sealed class JackServer : IDisposable
{
    /// <summary>
    /// JACK has room for eight servers on a machine, and gives a dead one's place only to another of its name. So tests
    /// take turns with a few names.
    /// </summary>
    private const int Names = 6;

    /// <summary>A client's socket is named after it alone, so two rigs must not join their servers at once.</summary>
    private static readonly Lock Joining = new();

    private readonly FileStream _claim;
    private readonly string[] _jackd;
    private readonly List<Running> _programs = [];
    private Running _server;

    /// <param name="rate">In hertz.</param>
    /// <param name="frames">In one buffer.</param>
    /// <param name="isSynchronous">Whether it waits for late clients, and so never loses a sample.</param>
    public JackServer(int rate = 48_000, int frames = 64, bool isSynchronous = true)
    {
        string jackd = Programs.Find("jackd");
        _claim = Claim();
        Name = Path.GetFileNameWithoutExtension(_claim.Name);
        string[] mode = isSynchronous ? ["-S"] : [];
        _jackd = [jackd, "-n", Name, "-r", .. mode, "-d", "dummy", "-r", $"{rate}", "-p", $"{frames}"];
        _server = Launch();
    }

    public string Name { get; }

    /// <summary>What starts the tool on this server, as <c>AudioProcess.Open</c> takes it.</summary>
    /// <remarks><c>QUIETFIELD_TOOL</c> names a standalone executable to be tested in place of this build.</remarks>
    public string[] Tool =>
        Environment.GetEnvironmentVariable("QUIETFIELD_TOOL") is { } standalone
            ? [.. Prefix, standalone]
            : [.. Prefix, .. Self.Command];

    /// <summary>A shell's background job hands down an ignored Ctrl-C, which the tests must be able to send.</summary>
    private static string[] HearsInterrupt => OperatingSystem.IsLinux() ? ["--default-signal=INT"] : [];

    private string[] Prefix => ["env", .. HearsInterrupt, $"JACK_DEFAULT_SERVER={Name}", "JACK_NO_START_SERVER=1"];

    /// <summary>Starts the tool in a process of its own.</summary>
    public Running Start(params string[] args)
    {
        _programs.Add(new([.. Tool, .. args]));
        return _programs[^1];
    }

    /// <summary>Starts one of JACK's own programs.</summary>
    public Running StartProgram(string program, params string[] args)
    {
        _programs.Add(new([.. Prefix, Programs.Find(program), .. args]));
        return _programs[^1];
    }

    /// <summary>Starts <c>quietfield rig --json</c>, and waits for its ports.</summary>
    public Running StartRig(string scenario, params string[] args)
    {
        lock (Joining)
        {
            Running rig = Start(["rig", scenario, "--json", .. args]);
            rig.WaitUntil(() => rig.Error.Contains("note: serving", StringComparison.Ordinal));
            return rig;
        }
    }

    /// <summary>Runs one of JACK's own programs, such as jack_disconnect, and gives what it prints.</summary>
    public string Run(string program, params string[] args)
    {
        lock (Joining)
        {
            return Programs.Run(Prefix[0], ".", [.. Prefix[1..], Programs.Find(program), .. args]);
        }
    }

    /// <summary>While it freewheels, the stream runs as fast as its clients can, and has no xruns.</summary>
    public void Freewheel(bool isOn = true) => Run("jack_freewheel", isOn ? "y" : "n");

    /// <summary>Ends the server without warning.</summary>
    public void Kill()
    {
        _server.Signal("KILL");
        _server.Wait();
    }

    /// <summary>After <see cref="Kill"/>.</summary>
    public void Restart()
    {
        _server.Dispose();
        _server = Launch();
    }

    public void Dispose()
    {
        _programs.ForEach(program => program.Dispose());
        _server.Dispose();
        if (_server.Exit != 0)
        {
            // Only its successor frees a killed server's shared memory.
            _server = Launch();
            _server.Dispose();
        }

        foreach (
            string left in Directory.Exists("/dev/shm") ? Directory.GetFiles("/dev/shm", $"jack_sem.*_{Name}_*") : []
        )
        {
            File.Delete(left);
        }

        _claim.Dispose();
    }

    private static FileStream Claim()
    {
        for (int attempt = 0; ; attempt++)
        {
            string name = $"quietfield-test-{attempt % Names}.lock";
            try
            {
                return new(
                    Path.Combine(Path.GetTempPath(), name),
                    FileMode.OpenOrCreate,
                    FileAccess.Write,
                    FileShare.None
                );
            }
            catch (IOException) when (attempt < 10_000)
            {
                Thread.Sleep(attempt < Names ? 0 : 50);
            }
        }
    }

    private Running Launch()
    {
        var server = new Running(["env", "JACK_NO_AUDIO_RESERVATION=1", .. _jackd]);
        try
        {
            server.WaitUntil(() => Run("jack_wait", "--check") == "running");
            return server;
        }
        catch
        {
            server.Dispose();
            throw;
        }
    }
}
