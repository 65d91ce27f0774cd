using QuietField.Cli.Commands;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>
/// The whole tool's time and peak memory at the usual sizes and at ten times them, on two cores and without a report.
/// </summary>
internal static class ScalingBench
{
    public static void Run()
    {
        string sweep = Path.Combine(Scratch, "sweep.toml");
        File.WriteAllText(sweep, Examples.Text("paper-sweep"));
        Header("job", "seconds", "MB");
        Measure("paper sweep: 50,000 frames, 91 frequencies, L = 12, M = 4", "run", sweep);
        Measure("10 × the frames", "run", sweep, "narrowband.iterations=500000");
        Measure("10 × the frequencies", "run", sweep, "narrowband.frequencies.step=1");
        Measure("10 × the loudspeakers and microphones", "run", sweep, NarrowbandJob.Sized(120, 40, 2, 91, 50_000));
        Measure(
            "design, L = 128, M = 256, 100 frequencies",
            "design",
            sweep,
            [.. NarrowbandJob.Sized(128, 256, 2, 100, 1), "controllers.3.method=budget"]
        );
        Measure(
            "broadband budget: 1 minute at 16 kHz, 512 taps, L = 12, M = 4",
            "run",
            BroadbandBench.Write("usual", 12, 512, 60)
        );
        Measure("10 × the duration", "run", BroadbandBench.Write("long", 12, 512, 600));
        Measure("10 × the filter's taps", "run", BroadbandBench.Write("taps", 12, 5120, 60));
        Measure(
            "10 × the loudspeakers and microphones",
            "run",
            BroadbandBench.Write("wide", 120, 512, 60, microphones: 40)
        );
    }

    private static void Measure(string name, string command, string scenario, params string[] settings)
    {
        var (seconds, megabytes, _) = Tool(
            OurTool,
            [
                command,
                scenario,
                "--no-report",
                "--threads",
                "2",
                .. settings.SelectMany(setting => new[] { "--set", setting }),
            ]
        );
        Row(name, $"{seconds:0.0}", $"{megabytes:0}");
    }
}
