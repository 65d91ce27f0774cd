using QuietField.Cli.Commands;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>A study's time on one thread and on two, and its peak memory as its runs grow in number.</summary>
internal static class StudyBench
{
    private const string Ratios = "0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9,0.95";
    private const int RatioCount = 10;

    public static void Run()
    {
        string scenario = Path.Combine(Scratch, "study.toml");
        File.WriteAllText(scenario, Examples.Text("broadband"));
        ToolUse Measure(int runs, int threads) =>
            Tool(
                OurTool,
                [
                    "study",
                    scenario,
                    "--no-report",
                    $"--threads={threads}",
                    $"--seeds={runs / RatioCount}",
                    $"--vary=controllers.budget.radiation_ratio={Ratios}",
                    "--set=broadband.duration=2",
                    "--set=broadband.taps=32",
                ]
            );
        Header("runs", "threads", "seconds", "runs a second", "speed-up", "MB");
        double? alone = null;
        foreach (var (runs, threads) in new[] { (200, 1), (200, 2), (50, 2), (600, 2) })
        {
            var (seconds, megabytes, _) = Measure(runs, threads);
            double rate = runs / seconds;
            alone ??= rate;
            Row(runs, threads, $"{seconds:0.0}", $"{rate:0.0}", $"{rate / alone:0.00}", $"{megabytes:0}");
        }
    }
}
