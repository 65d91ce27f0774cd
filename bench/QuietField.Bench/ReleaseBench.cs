using System.Text.Json;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>The whole process that a user waits for, beside that of an earlier release.</summary>
internal static class ReleaseBench
{
    private const string Earlier = "QUIETFIELD_EARLIER_TOOL";

    /// <summary>A short job's time is disturbed more, so it runs more often. The shortest time counts.</summary>
    private const int ShortRounds = 7;
    private const int LongRounds = 2;

    private const string FreeField = """
        loudspeakers.rings = [
          { count = 6, radius = 1.0, start_degrees = 15, center = [0, 0, 0] },
          { count = 6, radius = 1.2, start_degrees = 45 },
        ]
        microphones.positions = [[0.5, 0.5, 0], [-0.5, 0.5, 0], [-0.5, -0.5, 0], [0.5, -0.5, 0]]
        sources = [
          { position = [-3.0, 0.5, 0], amplitude = 10, band = [100, 1000] },
          { position = [3.0, 0.0, 0], amplitude = 5, band = [100, 1000] },
        ]
        sensors = { snr_db = 40, seed = 1 }
        broadband = { sample_rate = 4000, duration = 30, taps = 128 }
        controllers = [{ method = "nlms" }]
        """;

    public static void Run()
    {
        if (Environment.GetEnvironmentVariable(Earlier) is not { } earlier)
        {
            Console.WriteLine($"Skipped: set {Earlier} to the executable of an earlier release.");
            return;
        }

        string freeField = Path.Combine(Scratch, "free-field.toml");
        File.WriteAllText(freeField, FreeField);
        string large = BroadbandBench.Write("large", 64, 512, 15, microphones: 24);
        Header("job", "earlier", "now", "speed", "residual, earlier and now");
        Compare(
            "nlms in a free field, L = 12, M = 4, 4 kHz, 30 s",
            earlier,
            ShortRounds,
            ["run", freeField, "--no-report"]
        );
        Compare("budget with L = 64 and M = 24, 15 s", earlier, LongRounds, ["run", large, "--no-report"]);
        Compare("paper, with its report", earlier, ShortRounds, ["paper"]);
    }

    private static void Compare(string name, string earlier, int rounds, string[] args)
    {
        var runs = Enumerable
            .Range(0, rounds)
            .Select(_ => (Before: Tool(earlier, args), Now: Tool(OurTool, args)))
            .ToArray();
        ToolUse before = runs.Select(run => run.Before).MinBy(use => use.Seconds)!;
        ToolUse now = runs.Select(run => run.Now).MinBy(use => use.Seconds)!;
        Row(
            name,
            $"{before.Seconds:0.00} s, {before.Megabytes:0} MB",
            $"{now.Seconds:0.00} s, {now.Megabytes:0} MB",
            $"{before.Seconds / now.Seconds:0.0}×",
            $"{FirstResidualDb(before):0.00} and {FirstResidualDb(now):0.00} dB"
        );
    }

    private static double FirstResidualDb(ToolUse use)
    {
        using var summary = JsonDocument.Parse(use.Summary);
        return summary.RootElement.GetProperty("results")[0].GetProperty("residual_db").GetDouble();
    }
}
