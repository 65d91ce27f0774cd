using System.Diagnostics.CodeAnalysis;
using QuietField.Cli.Commands;
using QuietField.IO.Live;
using QuietField.Live;
using QuietField.Simulation;

namespace QuietField.Tests.Live;

/// <summary>A session of the live example on a <see cref="FakeLink"/> to the example rig, and its view.</summary>
[SuppressMessage("Design", "CA1001", Justification = "The session disposes of the link, which holds nothing.")]
internal sealed class Rehearsal : ISessionView
{
    /// <summary>About two buffers of 64 frames at 48 kHz, and the filters between the rates.</summary>
    public const double Latency = 0.004;

    private readonly Queue<UserCommand> _keys = new();
    private FakeLink? _link;

    /// <summary>Settings of the rig.</summary>
    public string[] Rig { get; init; } = [];

    /// <summary>Settings of the live scenario.</summary>
    public string[] Live { get; init; } = [];

    public string Scenario { get; init; } = Quietfield.ExamplePath("live");

    /// <summary>What is done to the link, each once, at some seconds.</summary>
    public List<(double At, Action<FakeLink> Act)> Steps { get; } = [];

    public FakeLink Link => _link!;

    public Reading? Latest { get; private set; }

    public string Log => string.Join('\n', Events.Select(news => $"{news.Seconds:0.0} {news.Text}"));

    public List<SessionEvent> Events { get; } = [];

    /// <summary>A change of the rig's latency, as a setting.</summary>
    public static string LaterBy(double seconds, int at) => $"changes=[{{at={at},latency={Latency + seconds}}}]";

    public void Press(params UserCommand[] keys) => Array.ForEach(keys, _keys.Enqueue);

    public LiveScenario Load(double seconds) => LiveScenario.Load(Scenario, [$"broadband.duration={seconds}", .. Live]);

    public FakeLink Open(double seconds) => Open(LinkPlan.Of(Load(seconds)), seconds);

    public SessionRecord Run(double seconds) =>
        LiveSession.Run(Load(seconds), plan => Open(plan, seconds), this, checkpoints: null, CancellationToken.None);

    /// <summary>Runs the whole command.</summary>
    public ToolRun RunTool(double seconds, string[] args, CancellationToken cancellation = default)
    {
        using StringWriter output = new();
        using StringWriter error = new();
        string[] settings =
        [
            .. Live.Append($"broadband.duration={seconds}").SelectMany(each => new[] { "--set", each }),
        ];
        int exit = LiveCommand
            .Create(new(output, error, showsProgress: false), plan => Open(plan, seconds), cancellation)
            .Parse([Scenario, .. args, .. settings])
            .Invoke(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
        return new(exit, output.ToString(), error.ToString());
    }

    /// <summary>Asserts that the rig's own residual between two seconds is at most some level.</summary>
    public void AssertQuiet(int from, int to, double decibels = -15)
    {
        double residual = Link.ResidualDb(from, to);
        Assert.True(residual <= decibels, $"{residual:0.0} dB from {from} to {to} s, after:\n{Log}");
    }

    public void Tell(SessionEvent news) => Events.Add(news);

    public void Show(Reading reading) => Latest = reading;

    public UserCommand? NextCommand() => _keys.TryDequeue(out UserCommand key) ? key : null;

    private FakeLink Open(LinkPlan plan, double seconds)
    {
        string[] settings = [$"broadband.latency={Latency}", $"broadband.duration={seconds + 1}", .. Rig];
        return _link = new(plan, new BroadbandCase(Quietfield.Example("rig", settings).Scene)) { Script = TakeSteps };
    }

    private void TakeSteps(FakeLink link)
    {
        while (Steps.FindIndex(step => step.At <= link.Seconds) is >= 0 and int due)
        {
            Action<FakeLink> act = Steps[due].Act;
            Steps.RemoveAt(due);
            act(link);
        }
    }
}
