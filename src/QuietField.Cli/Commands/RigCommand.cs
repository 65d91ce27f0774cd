using System.CommandLine;
using System.Globalization;
using System.Text;
using QuietField.Cli.Terminal;
using QuietField.IO;
using QuietField.IO.Scenarios;
using QuietField.Live;
using QuietField.Simulation;

namespace QuietField.Cli.Commands;

/// <summary><c>quietfield rig</c>.</summary>
internal static class RigCommand
{
    /// <summary>The longest client name that every JACK takes, in bytes.</summary>
    private const int LongestName = 32;

    /// <summary>A scenario needs a controller and a rig runs none, so it is given the plainest that suits.</summary>
    private static readonly string[] WithReferences = ["controllers=[{method='nlms'}]", "model={}"];
    private static readonly string[] WithoutReferences =
    [
        "controllers=[{method='nlms',structure='feedback'}]",
        "model={}",
    ];

    public static Command Create(Screen screen, CancellationToken cancellation)
    {
        var file = new Argument<string>("SCENARIO")
        {
            Description = "A broadband scenario, simulated or measured. Its controllers play no part.",
        };
        var name = new Option<string>("--name")
        {
            HelpName = "NAME",
            Description = "The JACK client's name, with which its ports' names begin.",
            DefaultValueFactory = _ => "rig",
        };
        var duration = new Option<string>("--duration")
        {
            HelpName = "SECONDS",
            Description = "When to stop [default: at Ctrl-C, or at the end of a run-up].",
        };
        var json = new Option<bool>("--json") { Description = "Log each second as a line of JSON." };
        var set = new Option<string[]>("--set")
        {
            HelpName = "KEY=VALUE",
            Description = "Change a scenario key, as in sensors.snr_db=30. May be repeated.",
        };
        var command = new Command("rig", "Serve a scenario's rig as JACK ports, to rehearse 'live' with no hardware.")
        {
            file,
            name,
            duration,
            json,
            set,
        };
        command.SetAction(parsed =>
        {
            string client = Checked(parsed.GetRequiredValue(name));
            double? seconds = parsed.GetValue(duration) is { } text ? Seconds(text) : null;
            BroadbandCase at = Load(parsed.GetRequiredValue(file), parsed.GetValue(set) ?? []);
            using var rig = new RigServer(at, client);
            Announce(screen, at.Scene, client, rig);
            double end = seconds ?? (HasRunUp(at.Scene) ? at.Plan.Seconds : double.PositiveInfinity);
            foreach (RigSecond second in rig.Run(end, cancellation))
            {
                screen.Say(parsed.GetValue(json) ? Json(second, rig.IsConnected) : Plain(second, rig.IsConnected));
            }
        });
        return command;
    }

    private static double Seconds(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double seconds) && seconds > 0
            ? seconds
            : throw new InputException("--duration", $"it must be a number of seconds above 0; got '{text}'.");

    private static string Checked(string name) =>
        Encoding.UTF8.GetByteCount(name) is > 0 and <= LongestName && !name.AsSpan().ContainsAny(":/\\")
            ? name
            : throw new InputException("--name", $"it must have 1 to {LongestName} letters, and no colon or slash.");

    /// <summary>A run-up's pace is set by the duration, beyond which it would rise without end.</summary>
    private static bool HasRunUp(Scene scene) => scene.Sources.Any(source => source.Signal == Signal.RunUp);

    private static BroadbandCase Load(string path, string[] settings)
    {
        Scene scene;
        try
        {
            scene = Scenario.Load(path, [.. settings, .. WithReferences]).Scene;
        }
        catch (InputException refusal)
            when (refusal.Message.Contains(ControllerReader.NoReference, StringComparison.Ordinal))
        {
            scene = Scenario.Load(path, [.. settings, .. WithoutReferences]).Scene;
        }

        BroadbandPlan plan = scene.Broadband
            ?? throw new InputException(path, "a rig plays sound, so it needs a [broadband] scenario.");

        // The rig outlasts the scenario's duration, so later changes happen too.
        double lastChange = scene.Changes.Count == 0 || HasRunUp(scene) ? 0 : scene.Changes[^1].At + 1;
        try
        {
            return new(scene with { Broadband = plan with { Seconds = Math.Max(plan.Seconds, lastChange) } });
        }
        catch (Exception refusal) when (refusal is SceneException or ArgumentException)
        {
            throw new InputException(path, refusal.Message);
        }
    }

    private static void Announce(Screen screen, Scene scene, string client, RigServer rig)
    {
        string Ports(string kind, int count) => $"{client}:{kind}_1" + (count > 1 ? $" to _{count}" : "");
        if (rig.Shortfall() is { } warning)
        {
            screen.Tell("warning", warning);
        }

        (string Kind, int Count)[] sensors =
        [
            ("reference", scene.ReferenceCount),
            ("microphone", scene.Rig.MicrophoneCount),
            ("virtual_microphone", scene.Rig.VirtualMicrophoneCount),
            ("listener", scene.Listeners.Count),
            ("tachometer", scene.Speed is null ? 0 : 1),
        ];
        IEnumerable<string> served = sensors.Where(each => each.Count > 0).Select(each => Ports(each.Kind, each.Count));
        screen.Tell(
            "note",
            $"serving {string.Join(", ", served)} "
                + $"and {Ports("loudspeaker", scene.Rig.LoudspeakerCount)}, at {rig.InterfaceRate} Hz in buffers of "
                + $"{rig.BufferFrames} frames."
                + (
                    scene.Speed is null
                        ? ""
                        : $" The tachometer gives {RigLoop.PulsesPerRevolution} pulses in a revolution."
                )
        );
    }

    private static string Plain(RigSecond second, bool isConnected)
    {
        string residual = second.ResidualDb is double decibels ? $"residual {decibels, 5:0.0} dB" : "no noise";
        string drive = isConnected ? $"peak drive {second.PeakDrive:0.000}" : "nothing is connected";
        Heard heard = second.Places;
        (string Name, double? Decibels)[] places =
        [
            ("virtual", heard.Virtual),
            ("region", heard.Region),
            ("loudest listener", heard.Listeners.Max()),
        ];
        string rest = string.Concat(
            places.Where(each => each.Decibels is not null).Select(each => $"  {each.Name} {each.Decibels, 5:0.0} dB")
        );
        return $"{second.Time, 5} s  {residual}{rest}  {drive}";
    }

    private static string Json(RigSecond second, bool isConnected)
    {
        static string Number(double? value) => value is double decibels ? $"{decibels:0.00}" : "null";
        Heard heard = second.Places;
        string places =
            (heard.Virtual is null ? "" : $", \"virtual_db\": {Number(heard.Virtual)}")
            + (heard.Region is null ? "" : $", \"region_db\": {Number(heard.Region)}")
            + (
                heard.Listeners is []
                    ? ""
                    : $", \"listeners_db\": [{string.Join(", ", heard.Listeners.Select(Number))}]"
            );
        return $"{{\"time\": {second.Time}, \"residual_db\": {Number(second.ResidualDb)}, "
            + $"\"peak_drive\": {second.PeakDrive:R}, \"connected\": {(isConnected ? "true" : "false")}{places}}}";
    }
}
