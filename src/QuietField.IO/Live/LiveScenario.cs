using QuietField.Broadband;
using QuietField.IO.Scenarios;
using QuietField.IO.Text;
using QuietField.IO.Toml;
using QuietField.Signals;
using QuietField.Simulation;

namespace QuietField.IO.Live;

/// <summary>The JACK ports of a rig.</summary>
internal sealed record LivePorts(string[] References, string[] Microphones, string[] Loudspeakers)
{
    /// <summary>The references and the microphones.</summary>
    public int Inputs => References.Length + Microphones.Length;

    /// <summary>Each channel's kind, number and port: the references, the microphones, then the loudspeakers.</summary>
    public string[] Labels { get; } =
    [.. Label("reference", References), .. Label("microphone", Microphones), .. Label("loudspeaker", Loudspeakers)];

    private static IEnumerable<string> Label(string kind, string[] ports) =>
        ports.Select((port, index) => $"{kind} {index + 1} ({port})");
}

/// <summary>What an earlier run left for a later start, at the controller's rate.</summary>
/// <param name="Secondary">To the microphones.</param>
/// <param name="Feedback">To the references; null for none.</param>
/// <param name="State">The controller's; null for none.</param>
internal sealed record SavedStart(Responses Secondary, Responses? Feedback, byte[]? State);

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

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public ControllerPlan Controller => Scene.Controllers[0];

    public double SampleRate => Scene.Broadband!.SampleRate;

    public double DriveLimit => Controller.DriveLimit!.Value;

    /// <summary>Whether the controller has a C, which can be changed while it runs.</summary>
    public bool HasLimit => Controller.Algorithm is Method.Budget or Method.Riemannian;

    public string Resolved => $"# Resolved by QuietField {Scenario.Version}.\n{TomlWriter.Write(Root)}";

    /// <summary>What the controller is built from. The paths have only their sizes.</summary>
    public StreamingRig StreamingRig =>
        new(
            SampleRate,
            new double[Ports.Microphones.Length, Ports.Loudspeakers.Length, PathTaps],
            Ports.References.Length
        )
        {
            Radiation = Scene.Rig.Radiation,
            FeedbackPath = new double[Ports.References.Length, Ports.Loudspeakers.Length, PathTaps],
        };

    /// <summary>Likewise. C stands at 1 until the noise has been heard, and nothing is played before then.</summary>
    public BroadbandSettings Settings =>
        Controller.BroadbandSettings(
            Scene.Broadband!.Taps,
            new(Watts: 0, HasLimit ? 1 : 0, Controller.Method == Method.Penalty ? Controller.Limit : 0)
        );

    /// <exception cref="InputException">A file or a setting is wrong.</exception>
    public static LiveScenario Load(string path, IEnumerable<string> settings)
    {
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
            return new LiveReader(root, context).Read(Path.GetFileNameWithoutExtension(path));
        }
        catch (InputException refusal) when (isGuessed)
        {
            throw refusal.With(Scenario.GuessedEncoding);
        }
    }

    /// <summary>A number of seconds in samples at the controller's rate.</summary>
    public int Samples(double seconds) => (int)Math.Round(seconds * SampleRate);
}
