using QuietField.Broadband;
using QuietField.IO;
using QuietField.Options;
using QuietField.Tests.Support;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>
/// What each mechanism of the FIR controller is worth. It is switched off on every event of the tests' made-up days,
/// and on every row of the measured room, and the residual is compared with the whole controller's.
/// </summary>
internal static class MechanismBench
{
    /// <summary>A difference counts from this many decibels.</summary>
    private const double Noticeable = 0.5;

    /// <summary>No residual counts as deeper than this, since no one would hear the difference.</summary>
    private const double DeepDb = -45;

    /// <summary>Each has a seed of its own, and so a room of its own.</summary>
    private static readonly (string Rig, string Kind)[] Controllers =
    [
        ("desk", "nlms"),
        ("hall", "nlms"),
        ("hall", "budget"),
        ("pair", "tracking"),
        ("desk", "frozen"),
    ];

    private delegate double Trial(Mechanisms without);

    public static void Run()
    {
        (string Name, Trial Play)[] trials = [.. Days(), .. Hums(), .. MeasuredRoom()];
        double[] Residuals(Mechanisms without) =>
            [.. trials.AsParallel().AsOrdered().Select(trial => Math.Max(DeepDb, trial.Play(without)))];
        double[] whole = Residuals(Mechanisms.None);
        Console.WriteLine($"{trials.Length} trials\n");
        Header("without", "trials worse", "trials better", "largest loss", "on", "largest gain");
        foreach (Mechanisms mechanism in Enum.GetValues<Mechanisms>().Skip(1))
        {
            double[] losses = [.. Residuals(mechanism).Zip(whole, (without, with) => without - with)];
            Row(
                $"`{Domain.WordFor(mechanism)}`",
                $"{losses.Count(loss => loss > Noticeable)}",
                $"{losses.Count(loss => loss < -Noticeable)}",
                $"{losses.Max():0.0} dB",
                trials[Array.IndexOf(losses, losses.Max())].Name,
                $"{Math.Max(0, -losses.Min()):0.0} dB"
            );
        }
    }

    /// <summary>These are scored from the event to the end.</summary>
    private static IEnumerable<(string, Trial)> Days() =>
        from name in Events.All.Keys
        from seed in Enumerable.Range(1, Controllers.Length)
        let each = Controllers[seed - 1]
        select ($"{name}: {each.Kind}", (Trial)(without => Play(Events.On(each.Rig, name, seed), each.Kind, without)));

    private static double Play(Day day, string kind, Mechanisms without)
    {
        bool freezes = kind == "frozen";
        using BroadbandController controller = day.Controller(freezes ? "nlms" : kind, without);
        return day.Play(controller, playing => playing.Frozen = freezes).Db(0);
    }

    /// <summary>The example's three steady tones, scored over their last fifth.</summary>
    private static IEnumerable<(string, Trial)> Hums() =>
        from seed in Enumerable.Range(1, 2)
        let settings = new[] { "sources.1.frequencies=[100,200,300]", "broadband.duration=25", $"sensors.seed={seed}" }
        select (
            "steady tones",
            (Trial)(without => Residual("examples/tones.toml", settings, "method='nlms'", without))
        );

    private static double Residual(string path, string[] settings, string method, Mechanisms without)
    {
        string words = without == Mechanisms.None ? "[]" : $"'{Domain.WordFor(without)}'";
        string[] all = [.. settings, $"controllers=[{{{method},without={words}}}]"];
        return Scenario.Load(path, all).Run(threads: 1).Results[0].ResidualDb ?? 0;
    }

    /// <summary>These are scored over their last fifth, with nlms and budget by turns.</summary>
    private static IEnumerable<(string, Trial)> MeasuredRoom()
    {
        string? path = RoomBench.WriteScenario();
        foreach (var (index, (name, settings)) in RoomBench.Rows.Index().Where(_ => path is not null))
        {
            string method = index % 2 == 0 ? "method='nlms'" : "method='budget',radiation_ratio=0.5";
            yield return (name, without =>
                Residual(path!, [.. settings, $"sensors.seed={index + 1}"], method, without)
            );
        }
    }
}
