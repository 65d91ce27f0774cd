using QuietField.Broadband;
using QuietField.IO.Results;
using QuietField.IO.Scenarios;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Options;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.IO.Live;

/// <summary>The JACK ports of a rig.</summary>
internal sealed record LivePorts(string[] References, string[] Microphones, string[] Loudspeakers)
{
    /// <summary>The references and the microphones.</summary>
    public int Inputs => References.Length + Microphones.Length;

    /// <summary>
    /// For orders; otherwise null. It is no sound, so it is not among the channels that are labelled.
    /// </summary>
    public string? Tachometer { get; init; }

    /// <summary>What a controller takes as its references.</summary>
    public string[] Sensors => Tachometer is null ? References : [Tachometer];

    /// <summary>Temporary microphones at the places that are to be quiet.</summary>
    public string[] VirtualMicrophones { get; init; } = [];

    /// <summary>Temporary microphones at the places that are to be protected.</summary>
    public string[] Listeners { get; init; } = [];

    /// <summary>How many temporary microphones there are.</summary>
    public int Places => VirtualMicrophones.Length + Listeners.Length;

    /// <summary>Each channel's kind, number and port: the references, the microphones, then the loudspeakers.</summary>
    public string[] Labels { get; private init; } =
    [.. Label("reference", References), .. Label("microphone", Microphones), .. Label("loudspeaker", Loudspeakers)];

    /// <summary>The ports during a calibration, when the temporary microphones count as microphones.</summary>
    public LivePorts Calibrating() =>
        new(References, [.. Microphones, .. VirtualMicrophones, .. Listeners], Loudspeakers)
        {
            Tachometer = Tachometer,
            Labels =
            [
                .. Labels[..Inputs],
                .. Label("virtual microphone", VirtualMicrophones),
                .. Label("listener", Listeners),
                .. Labels[Inputs..],
            ],
        };

    private static IEnumerable<string> Label(string kind, string[] ports) =>
        ports.Select((port, index) => $"{kind} {index + 1} ({port})");
}

/// <summary>What an earlier run left for a later start, at the controller's rate.</summary>
/// <param name="Secondary">To the microphones.</param>
/// <param name="Feedback">To the references; null for none.</param>
/// <param name="State">The controller's; null for none.</param>
internal sealed record SavedStart(Responses Secondary, Responses? Feedback, byte[]? State)
{
    /// <summary>Where that was read from.</summary>
    public string StateFile { get; init; } = "";

    /// <summary>To the virtual microphones and then the listeners; null if they have not been calibrated.</summary>
    public Responses? Places { get; init; }

    /// <summary>The noise at the references, the microphones and those places; null for none.</summary>
    public SampleBlock? Recording { get; init; }
}

/// <summary>When the test signal may be played.</summary>
internal enum TestSignalUse
{
    /// <summary>At the start, and later as a last resort.</summary>
    WhenNeeded,
    AtStart,
    Never,
}

/// <summary>A scenario with a <c>[live]</c> table, read and checked.</summary>
/// <param name="Root">Its tables, with settings applied and defaults filled in.</param>
/// <param name="Ports">What it is wired to.</param>
/// <param name="Scene">Its title, loudspeakers, rate and controller. The paths and the noise are still unknown.</param>
internal sealed record LiveScenario(Table Root, LivePorts Ports, Scene Scene)
{
    /// <summary>The seconds of stream after which it stops; null to run until it is stopped.</summary>
    public double? Duration { get; init; }

    /// <summary>The length of the paths that are measured.</summary>
    public int PathTaps { get; init; }

    public SavedStart? Saved { get; init; }

    /// <summary>For a tachometer that gives a speed; otherwise null.</summary>
    public double? RpmPerUnit { get; init; }

    /// <summary>For one that gives pulses, likewise.</summary>
    public double? PulsesPerRevolution { get; init; }

    /// <summary>The unit of the tachometer's signal in the stream, in which pulses have become a speed.</summary>
    public double StreamRpmPerUnit => RpmPerUnit ?? ShaftSpeed.RpmPerUnit;

    public TestSignalUse TestSignal { get; init; }

    /// <summary>The seconds of stream from one saving of the results to the next.</summary>
    public double SaveInterval { get; init; }

    /// <summary>Whether a server, a port or a channel that is missing is waited for without end.</summary>
    public bool Waits { get; init; }

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public ControllerPlan Controller => Scene.Controllers[0];

    public double SampleRate => Scene.Broadband!.SampleRate;

    public double DriveLimit => Controller.DriveLimit!.Value;

    /// <summary>Whether the controller has a C, which can be changed while it runs.</summary>
    public bool HasLimit => Controller.Algorithm is Method.Budget or Method.Riemannian;

    /// <summary>
    /// Whether the controller can be built before the rig is measured. Tones need the paths first, and places and
    /// regions their calibration.
    /// </summary>
    public bool IsBuiltAhead => Ports.Places == 0 && Controller is { KernelRegularization: null, Tones: null };

    /// <summary>
    /// What the stream starts as: with any temporary microphones, and a controller that is built ahead.
    /// </summary>
    public LiveScenario Measuring(bool calibrates)
    {
        LivePorts ports = calibrates ? Ports.Calibrating() : Ports;
        MeasuredPaths paths = Scene.Rig.Measured!;
        MeasuredSet Silent(MeasuredSet set) =>
            set with
            {
                Paths = new(ports.Microphones.Length, set.Paths.Inputs, PathTaps),
            };
        Rig rig = Scene.Rig with { Microphones = [], Measured = new(Silent(paths.Secondary), Silent(paths.Primary)) };
        return this with
        {
            Ports = ports with { VirtualMicrophones = [], Listeners = [] },
            Scene = Scene with { Rig = rig, Region = null, Listeners = [], Controllers = [Plain(Controller)] },
        };
    }

    public string Resolved => $"# Resolved by QuietField {Scenario.Version}.\n{TomlWriter.Write(Root)}";

    /// <summary>What the controller is built from. The paths have only their sizes.</summary>
    public StreamingRig StreamingRig =>
        new(SampleRate, new double[Ports.Microphones.Length, Ports.Loudspeakers.Length, PathTaps], Ports.Sensors.Length)
        {
            Radiation = Scene.Rig.Radiation,
            FeedbackPath = Ports.References is []
                ? null
                : new double[Ports.References.Length, Ports.Loudspeakers.Length, PathTaps],
        };

    /// <summary>Likewise. C stands at 1 until the noise has been heard, and nothing is played before then.</summary>
    public BroadbandSettings Settings =>
        Controller.BroadbandSettings(
            Scene.Broadband!.Taps,
            new(Watts: 0, HasLimit ? 1 : 0, Controller.Method == Method.Penalty ? Controller.Limit : 0)
        ) with
        {
            RpmPerUnit = RpmPerUnit,
            PulsesPerRevolution = PulsesPerRevolution,
        };

    /// <summary>Reads a scenario.</summary>
    /// <param name="path">Its file.</param>
    /// <param name="settings">Changes of its keys.</param>
    /// <param name="resumeFrom">A folder of results whose paths and state it takes, if there are any that fit.</param>
    /// <exception cref="InputException">A file or a setting is wrong.</exception>
    public static LiveScenario Load(string path, IEnumerable<string> settings, string? resumeFrom = null)
    {
        ResultFolder.Settle(Path.GetDirectoryName(Path.GetFullPath(path))!);
        List<string> warnings = [];
        string text = TextFile.Read(path, FileLimits.ScenarioBytes, warnings);
        bool isGuessed = warnings.Count > 0;
        try
        {
            Table root = new TomlReader(path, hasLines: true).Read(text);
            foreach (string setting in settings)
            {
                Overrides.Apply(root, setting);
            }

            var context = new ReadContext(Path.GetDirectoryName(path) ?? "", warnings);
            return new LiveReader(root, context).Read(
                Path.GetFileNameWithoutExtension(path),
                Earlier(resumeFrom, warnings)
            );
        }
        catch (InputException refusal) when (isGuessed)
        {
            throw refusal.With(Scenario.GuessedEncoding);
        }
    }

    /// <summary>A number of seconds in samples at the controller's rate.</summary>
    public int Samples(double seconds) => (int)Math.Round(seconds * SampleRate);

    public double Milliseconds(double samples) => 1000 * samples / SampleRate;

    private static ControllerPlan Plain(ControllerPlan plan) =>
        plan with
        {
            Options = plan.Options.With(ControllerOptions.Target, Target.Microphones),
            KernelRegularization = null,
            MaxRiseDb = null,
            MaxRiseDba = null,
            Tones = null,
        };

    /// <summary>
    /// The later start in a folder of results; null for none. One that is damaged must not stop a service.
    /// </summary>
    private static LiveScenario? Earlier(string? folder, List<string> warnings)
    {
        if (folder is null)
        {
            return null;
        }

        ResultFolder.Settle(folder);
        string path = Path.Combine(folder, FollowUps.ResumeName);
        try
        {
            return File.Exists(path) ? Load(path, []) : null;
        }
        catch (InputException refusal)
        {
            warnings.Add($"The earlier results cannot be resumed. {refusal.Message}");
            return null;
        }
    }
}
