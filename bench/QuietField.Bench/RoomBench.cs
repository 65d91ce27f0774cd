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

    private static string Folder =>
        Path.GetFullPath(Environment.GetEnvironmentVariable(FolderVariable) ?? "../shared/data/lab");

    public static void Run()
    {
        if (!File.Exists(Room(100)))
        {
            Console.WriteLine($"Skipped: {Room(100)} is missing. Set {FolderVariable} to the measured room's folder.");
            return;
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
        Header("dB", "best fxlms", "nlms", "tracking", "optimum", "budget", "tracking", "optimum", "worst second");
        Compare("An exact model", path);
        Compare("A model cut to 64 ms", path, $"paths.model={Array(100, "first_256", "loudspeaker")}");
        Compare("A model cut to 32 ms", path, $"paths.model={Array(100, "first_128", "loudspeaker")}");
        Compare("One loudspeaker reversed", path, "model.reversed=[2]");
        Compare("A quarter of the panels turned", path, Change($"paths={Paths(75)}"));
        Compare("All panels turned", path, Change($"paths={Paths(0)}"));
        Compare("9 K warmer", path, Change("sound_speed=348.3"));
        Compare("1 ms more latency", path, Change("latency=0.001"));
        Compare(
            "A run-up, with an exact model",
            path,
            "sources=[{frequency={from=80,to=160},harmonics=[1,0.5,0.25]}]",
            "broadband.duration=20"
        );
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
        string controllers = $"controllers=[{string.Join(',', Ours.Concat(textbook))}]";
        IReadOnlyList<ControllerResult> results = Scenario.Load(path, [.. settings, controllers]).Run().Results;
        ControllerResult best = results.Skip(Ours.Length).MinBy(result => result.ResidualDb ?? double.MaxValue)!;
        Row(
            name,
            $"{best.ResidualDb:0.0}",
            Residual(results[0]),
            Residual(results[1]),
            Optimum(results[1]),
            Residual(results[2]),
            Residual(results[3]),
            Optimum(results[3]),
            $"{results.Max(result => result.PeakLimitRatio):0.00}"
        );
    }

    /// <summary>With a dagger for each restart.</summary>
    private static string Residual(ControllerResult result) =>
        $"{result.ResidualDb:0.0}{new string('†', result.Status.Restarts)}";

    private static string Optimum(ControllerResult result) => $"{result.ResidualDb - result.ExcessDb:0.0}";
}
