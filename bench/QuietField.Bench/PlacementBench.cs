using System.Text.Json;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>The time and the peak memory of <c>quietfield place</c>, with its report.</summary>
internal static class PlacementBench
{
    /// <summary>The paper's scene, with a place every 5° on its two rings.</summary>
    private const string Narrowband = """
        loudspeakers.rings = [{ count = 72, radius = 1.0 }, { count = 72, radius = 1.2 }]
        microphones.positions = [[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]]
        sources = [
            { position = [-3, 0.5], amplitude = 10, signal = "noise" },
            { position = [3, 0], amplitude = 5, signal = "noise" },
        ]
        narrowband.frequencies = { from = 200, to = 800, step = 100 }
        controllers = [{ method = "penalty", radiation_watts = 2e-4 }]
        placement.loudspeakers = 12
        """;

    /// <summary>A room whose paths have about 1,500 taps, with 256 in the filter.</summary>
    private const string Broadband = """
        room = { size = [8, 6, 3], corner = [-4, -3, -1.3], absorption = 0.5 }
        loudspeakers.rings = [{ count = 12, radius = 1.5 }, { count = 12, radius = 2.0 }]
        microphones.positions = [[0, 0.1, 0], [0.05, -0.1, 0]]
        sources = [{ position = [3, 0.2, 0], band = [80, 600] }]
        sensors.snr_db = 40
        broadband = { sample_rate = 4000, taps = 256 }
        controllers = [{ method = "nlms" }]
        placement.loudspeakers = 3
        """;

    public static void Run()
    {
        Header("job", "threads", "seconds", "MB", "choices tried", "score (dB)");
        foreach (
            var (name, text) in new[] { ("12 of 144, 7 frequencies", Narrowband), ("3 of 24, broadband", Broadband) }
        )
        {
            string scenario = Path.Combine(Scratch, "placement.toml");
            File.WriteAllText(scenario, text);
            foreach (int threads in new[] { 1, Environment.ProcessorCount }.Distinct())
            {
                var (seconds, megabytes, summary) = Tool(OurTool, ["place", scenario, $"--threads={threads}"]);
                using var document = JsonDocument.Parse(summary);
                JsonElement placement = document.RootElement.GetProperty("placement");
                double score = placement.GetProperty("score_db").GetDouble();
                Row(name, threads, $"{seconds:0.0}", $"{megabytes:0}", placement.GetProperty("tried"), $"{score:0.0}");
            }
        }
    }
}
