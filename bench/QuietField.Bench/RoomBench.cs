using QuietField.IO;
using QuietField.Simulation;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>
/// What is left of the noise in a measured room, with a wrong model or after a change: our controllers with their
/// defaults, beside fxlms at its best settings. docs/real-rooms.md describes the data.
/// </summary>
internal static class RoomBench
{
    private const string FolderVariable = "QUIETFIELD_LAB";

    /// <summary>Each of our figures is the median over this many seeds of the noise.</summary>
    private const int Seeds = 5;

    /// <summary>The step sizes that fxlms is tried with, about 5 dB apart, each with and without leakage.</summary>
    private static readonly double[] Steps = [0.003, 0.01, 0.03, 0.1, 0.3, 1];
    private static readonly double[] Leakages = [0, 1e-4];

    private static readonly string[] Ours =
    [
        "{name='a',method='nlms'}",
        "{name='b',method='nlms',track_paths=true}",
        "{name='c',method='budget',radiation_ratio=0.5}",
        "{name='d',method='budget',radiation_ratio=0.5,track_paths=true}",
    ];

    public static (string Name, string[] Settings)[] Rows =>
        [
            ("An exact model", []),
            ("A model cut to 64 ms", [$"paths.model={Array(100, "first_256", "loudspeaker")}"]),
            ("A model cut to 32 ms", [$"paths.model={Array(100, "first_128", "loudspeaker")}"]),
            ("One loudspeaker reversed", ["model.reversed=[2]"]),
            ("A quarter of the panels turned", [Change($"paths={Paths(75)}")]),
            ("All panels turned", [Change($"paths={Paths(0)}")]),
            ("9 K warmer", [Change("sound_speed=348.3")]),
            ("1 ms more latency", [Change("latency=0.001")]),
            (
                "A run-up, with an exact model",
                ["sources=[{frequency={from=80,to=160},harmonics=[1,0.5,0.25]}]", "broadband.duration=20"]
            ),
        ];

    private static string Folder =>
        Path.GetFullPath(Environment.GetEnvironmentVariable(FolderVariable) ?? "../shared/data/lab");

    /// <summary>Writes the room's scenario, with no controllers; null if the data is missing.</summary>
    public static string? WriteScenario()
    {
        if (!File.Exists(Room(100)))
        {
            Console.WriteLine($"Skipped: {Room(100)} is missing. Set {FolderVariable} to the measured room's folder.");
            return null;
        }

        // The last fifth, which is scored, starts 20 s after a change at 10 s.
        string path = Path.Combine(Scratch, "room.toml");
        File.WriteAllText(
            path,
            $$"""
            paths = {{Paths(100)}}
            sources = [{ band = [80, 600] }]
            sensors.snr_db = 40
            broadband = { sample_rate = 4000, duration = 37.5, taps = 512 }
            """
        );
        return path;
    }

    public static void Run()
    {
        if (WriteScenario() is string path)
        {
            Header("dB", "best fxlms", "nlms", "tracking", "optimum", "budget", "tracking", "optimum", "worst second");
            System.Array.ForEach(Rows, row => Compare(row.Name, path, row.Settings));
        }
    }

    private static string Room(int absorbingPercent) => Path.Combine(Folder, $"absorbing_{absorbingPercent:000}.npz");

    private static string Array(int absorbingPercent, string variable, string input) =>
        $"{{file='{Room(absorbingPercent)}',variable='{variable}',axes=['microphone','{input}','tap']}}";

    private static string Paths(int absorbingPercent) =>
        $"{{secondary={Array(absorbingPercent, "secondary", "loudspeaker")},"
        + $"primary={Array(absorbingPercent, "primary", "source")}}}";

    private static string Change(string what) => $"changes=[{{at=10,over=0.2,{what}}}]";

    private static void Compare(string name, string path, params string[] settings)
    {
        IEnumerable<string> textbook =
            from step in Steps
            from leakage in Leakages
            select FormattableString.Invariant(
                $"{{name='{step} {leakage}',method='fxlms',step_size={step},leakage={leakage}}}"
            );
        IReadOnlyList<ControllerResult> Run(IEnumerable<string> controllers, int seed) =>
            Scenario
                .Load(path, [.. settings, $"controllers=[{string.Join(',', controllers)}]", $"sensors.seed={seed}"])
                .Run()
                .Results;
        IReadOnlyList<ControllerResult>[] runs = [.. Enumerable.Range(1, Seeds).Select(seed => Run(Ours, seed))];
        string Residual(int controller) =>
            Median(runs.Select(run => run[controller].ResidualDb))
            + (runs.Any(run => run[controller].Status.Restarts > 0) ? "†" : "");
        string Optimum(int controller) =>
            Median(runs.Select(run => run[controller].ResidualDb - run[controller].ExcessDb));
        Row(
            name,
            $"{Run(textbook, 1).Min(result => result.ResidualDb):0.0}",
            Residual(0),
            Residual(1),
            Optimum(1),
            Residual(2),
            Residual(3),
            Optimum(3),
            $"{runs.Max(run => run.Max(result => result.PeakLimitRatio)):0.00}"
        );
    }

    private static string Median(IEnumerable<double?> values) => $"{values.Order().ElementAt(Seeds / 2):0.0}";
}
