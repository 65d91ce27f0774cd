using QuietField.Broadband;
using QuietField.IO;
using QuietField.IO.Formats;
using QuietField.Numerics;
using QuietField.Signals;
using QuietField.Simulation;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>
/// Broadband budget beside a textbook FxNLMS, and the audio call alone: 12 loudspeakers, 4 microphones, 2 references,
/// 512 taps, 16 kHz.
/// </summary>
internal static class BroadbandBench
{
    public const int Rate = 16_000;
    public const int Taps = 512;
    private const int Buffer = 32;

    /// <summary>Each side runs once in each round, and its shortest time counts.</summary>
    private const int Rounds = 3;

    /// <summary>Two solutions of the same problem end within this many decibels of each other.</summary>
    private const double SameResidualDb = 1;

    /// <summary>The rig's sizes, for a peer's compiler.</summary>
    public static string[] Sizes => ["-DSPEAKERS=12", "-DMICROPHONES=4", "-DREFERENCES=2", $"-DTAPS={Taps}"];

    public static void Run()
    {
        Scenario scenario = Scenario.Load(
            Write("rig", 12, Taps, seconds: 30),
            [
                "controllers=[{method='nlms'},{method='budget',radiation_ratio=0.5},"
                    + "{name='tracking',method='budget',radiation_ratio=0.5,track_paths=true}]",
            ]
        );
        var at = new BroadbandCase(scenario.Scene);
        var results = scenario.Run().Results;
        var budget = new BroadbandSettings(Method.Budget, Taps) { Limit = results[1].Limit!.Value };
        (string Name, BroadbandSettings Settings, double? ResidualDb)[] sides =
        [
            ("budget", budget, results[1].ResidualDb),
            ("budget, tracking", budget with { TrackPaths = true }, results[2].ResidualDb),
        ];
        string program = Compile("broadband.cpp", [.. Sizes, $"-DPATH={Taps}"]);
        string problem = Problem(at);
        var rounds = Enumerable
            .Range(0, Rounds)
            .Select(_ =>
                (
                    Ours: sides.Select(side => Seconds(at, side.Settings)).ToArray(),
                    Peer: Numbers(program, problem, at.Plan.Samples, 1)
                )
            )
            .ToArray();
        double[] peer = rounds.MinBy(round => round.Peer[0]).Peer;
        if (Math.Abs(peer[1] - results[0].ResidualDb!.Value) > SameResidualDb)
        {
            throw new InvalidOperationException(
                $"The peer leaves {peer[1]:0.0} dB where our nlms leaves {results[0].ResidualDb:0.0} dB, so "
                    + "it is not doing the same job."
            );
        }

        Header("plant included", "µs per sample", "speed beside the peer", "residual after 30 s");
        Row("C++ FxNLMS", $"{peer[0] / at.Plan.Samples * 1e6:0.00}", "", $"{peer[1]:0.0} dB");
        foreach (var (index, side) in sides.Index())
        {
            double seconds = rounds.Min(round => round.Ours[index]);
            string time = $"{seconds / at.Plan.Samples * 1e6:0.00}";
            Row(side.Name, time, $"{peer[0] / seconds:0.0}×", $"{side.ResidualDb:0.0} dB");
        }

        Header(
            $"the audio call, {Buffer} samples ({1e6 * Buffer / Rate:0} µs)",
            "median",
            "99.9th percentile",
            "longest",
            "allocated"
        );
        foreach (var side in sides)
        {
            AudioCall(at, side.Name, side.Settings);
        }
    }

    /// <summary>Writes the paper's array with reverberant paths, as a scenario with measured paths.</summary>
    public static string Write(
        string name,
        int loudspeakers,
        int taps,
        double seconds,
        int microphones = 4,
        int rate = Rate
    )
    {
        var random = new GaussianStream(1);
        void Paths(string file, int inputs, int delay)
        {
            var paths = Responses.Of(microphones, inputs, (m, input) => [
                    .. Enumerable
                        .Range(-delay - ((7 * m) + (3 * input)) % 30, Taps)
                        .Select(n =>
                            n < 0 ? 0
                            : n == 0 ? 1
                            : 0.15 * random.Next() * Math.Exp(-n / 90.0)
                        ),
                ]);
            using FileStream stream = File.Create(Path.Combine(Scratch, file));
            NpyWriter.Write(stream, new("", [microphones, inputs, Taps], paths.Values));
        }

        Paths($"{name}-g.npy", loudspeakers, Buffer);
        Paths($"{name}-p.npy", 2, 120);
        string path = Path.Combine(Scratch, name + ".toml");
        int ring = loudspeakers / 2;
        static string Axes(string input) => $"['microphone', '{input}', 'tap']";
        File.WriteAllText(
            path,
            $$"""
            loudspeakers.rings = [
              { count = {{ring}}, radius = 1, start_degrees = 15, center = [0, 0, 0] },
              { count = {{ring}}, radius = 1.2, start_degrees = 45 },
            ]
            paths.secondary = { file = "{{name}}-g.npy", sample_rate = {{rate}}, axes = {{Axes("loudspeaker")}} }
            paths.primary = { file = "{{name}}-p.npy", sample_rate = {{rate}}, axes = {{Axes("source")}} }
            sources = [{ amplitude = 10 }, { amplitude = 10 }]
            sensors.snr_db = 25
            broadband = { sample_rate = {{rate}}, duration = {{seconds}}, taps = {{taps}} }
            controllers = [{ method = "budget", radiation_ratio = 0.5 }]
            """
        );
        return path;
    }

    /// <summary>One run's time, with the set-up of its controller and plant.</summary>
    private static double Seconds(BroadbandCase at, BroadbandSettings settings) =>
        Clocks.Seconds(() =>
        {
            using var controller = new BroadbandController(at.Rig.Known(), settings);
            new StreamRun(at, controller).Run(_ => { }, default);
        });

    /// <summary>Writes the paths, the sensors' noise and the signals as the peers read them.</summary>
    public static string Problem(BroadbandCase at)
    {
        string path = Path.Combine(Scratch, "broadband.bin");
        using var file = new BinaryWriter(File.Create(path));
        double[] amplitudes = at.Scene.InitialAmplitudes;
        double[] signal = new double[at.Plan.Samples];
        double[] header =
        [
            .. at.Rig.Initial.Secondary.Values,
            .. at.Rig.Initial.Primary.Values,
            .. at.ReferencePowers(amplitudes)
                .Concat(at.MicrophonePowers(amplitudes))
                .Select(power => at.Scene.SensorNoise * Math.Sqrt(power)),
        ];
        Array.ForEach(header, file.Write);
        foreach (var (source, amplitude) in at.Signals().Zip(amplitudes))
        {
            source.Next(signal, amplitude);
            Array.ForEach(signal, file.Write);
        }

        return path;
    }

    /// <summary>
    /// Times each call of a closed loop. The paths start with a buffer of zeros, so a buffer's errors depend on earlier
    /// drives only.
    /// </summary>
    private static void AudioCall(BroadbandCase at, string name, BroadbandSettings settings)
    {
        using var controller = new BroadbandController(at.Rig.Known(), settings);
        var secondary = new Convolver(
            Responses.Of(4, 12, (m, l) => at.Rig.Initial.Secondary[m, l][Buffer..].ToArray())
        );
        var primary = new Convolver(at.Rig.Initial.Primary);
        SampleBlock sources = new(2, Buffer);
        SampleBlock drives = new(12, Buffer);
        SampleBlock noise = new(4, Buffer);
        SampleBlock heard = new(4, Buffer);
        float[] x = new float[2 * Buffer];
        float[] e = new float[4 * Buffer];
        float[] y = new float[12 * Buffer];
        SourceSignal[] signals = at.Signals();
        double[] times = new double[30 * Rate / Buffer];
        long allocated = 0;
        for (int call = 0; call < times.Length; call++)
        {
            signals[0].Next(sources[0], 10);
            signals[1].Next(sources[1], 10);
            primary.Process(sources, noise);
            secondary.Process(drives, heard);
            for (int i = 0; i < e.Length; i++)
            {
                x[i / 2] = (float)sources[i / 2 % 2][i / 4];
                e[i] = (float)(noise[i % 4][i / 4] + heard[i % 4][i / 4]);
            }

            long before = GC.GetAllocatedBytesForCurrentThread();
            long start = Clocks.Thread;
            controller.Process(x, e, y);
            times[call] = (Clocks.Thread - start) / 1e3;
            allocated += GC.GetAllocatedBytesForCurrentThread() - before;
            for (int i = 0; i < y.Length; i++)
            {
                drives[i % 12][i / 12] = y[i];
            }
        }

        Array.Sort(times);
        Row(
            name,
            $"{times[times.Length / 2]:0} µs",
            $"{times[(int)(0.999 * times.Length)]:0} µs",
            $"{times[^1]:0} µs",
            controller.Status.Restarts == 0 ? $"{allocated} bytes" : "(diverged)"
        );
    }
}
