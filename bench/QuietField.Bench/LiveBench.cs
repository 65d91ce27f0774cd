using System.Diagnostics;
using System.Runtime;
using QuietField.Broadband;
using QuietField.IO;
using QuietField.Live;
using QuietField.Signals;
using QuietField.Simulation;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>
/// The callback of <c>quietfield live</c>, run as its audio process runs it and paced in real time, in a closed loop
/// with a simulated rig: 12 loudspeakers, 4 microphones, 2 references with feedback, and 1,024 taps at 48 kHz.
/// </summary>
internal static class LiveBench
{
    private const int Rate = 48_000;
    private const int Buffer = 32;
    private const int Taps = 1024;
    private const int PathTaps = 2048;
    private const int Seconds = 30;
    private const double DeadlineMicroseconds = 1e6 * Buffer / Rate;
    private const string Tiering = "DOTNET_TieredCompilation";

    /// <summary>About as long as a mean call.</summary>
    private const int ControlSpins = 1000;

    private static readonly string Text = $$"""
        loudspeakers.rings = [
          { count = 6, radius = 0.9, start_degrees = 15, center = [0, 0, 0] },
          { count = 6, radius = 1.1, start_degrees = 45 },
        ]
        microphones.rings = [{ count = 4, radius = 0.3 }]
        references = { positions = [[-3, 0.5, 0], [0.5, 3, 0]], neutralize = true }
        sources = [{ position = [-3.5, 0.5, 0], band = [100, 2000] }, { position = [0.5, 3.5, 0], band = [100, 2000] }]
        sensors.snr_db = 40
        broadband = { sample_rate = {{Rate}}, taps = {{Taps}} }
        controllers = [{ method = "budget", radiation_ratio = 0.5 }]
        """;

    public static void Run()
    {
        if (!OperatingSystem.IsLinux())
        {
            throw new InvalidOperationException("The live part reads Linux's clock of a thread's CPU time.");
        }

        if (Environment.GetEnvironmentVariable(Tiering) == "0")
        {
            Measure();
            return;
        }

        string program = Path.Combine(AppContext.BaseDirectory, typeof(LiveBench).Assembly.GetName().Name!);
        var start = new ProcessStartInfo(program, "live") { RedirectStandardOutput = true };
        start.Environment[Tiering] = "0";
        using Process child = Process.Start(start)!;
        Console.Write(child.StandardOutput.ReadToEnd().Split("## live\n")[^1]);
        child.WaitForExit();
        if (child.ExitCode != 0)
        {
            throw new InvalidOperationException("The live part failed.");
        }
    }

    private static void Measure()
    {
        var scenario = Scenario.Parse(Text, "live");
        var at = new BroadbandCase(scenario.Scene);
        var rig = new RigLoop(at, Rate);
        var fault = new Fault();
        using AudioEngine engine = Build(at, scenario.Design().Results[0].Limit!.Value, fault);
        var live = PortBuffers.Allocate(6, 12, Buffer);
        var room = PortBuffers.Allocate(12, 6, Buffer);
        double[] times = new double[Seconds * Rate / Buffer];
        double[] controls = new double[times.Length];
        long allocated = 0;
        long compiled = 0;
        GC.Collect();
        engine.Worker.Start();
        long due = Clocks.Wall;
        for (int call = 0; call < times.Length; call++)
        {
            Exchange(rig, room, live);
            due = Math.Max(due + (Clocks.Billion * Buffer / Rate), Clocks.Wall);
            Clocks.SleepUntil(due);
            allocated -= GC.GetAllocatedBytesForCurrentThread();
            compiled -= JitInfo.GetCompiledMethodCount(currentThread: true);
            long start = Clocks.Thread;
            engine.Loop.Process(live, default);
            times[call] = (Clocks.Thread - start) / 1e3;
            compiled += JitInfo.GetCompiledMethodCount(currentThread: true);
            allocated += GC.GetAllocatedBytesForCurrentThread();
            controls[call] = Control();
            if (engine.Loop.Blocks.Waiting > 0)
            {
                engine.Loop.Blocks.Release();
            }
        }

        if (fault.Message is not null)
        {
            throw new InvalidOperationException(fault.Message);
        }

        Header(
            $"thread CPU time of {times.Length} calls",
            "first",
            "median",
            "99.9th percentile",
            "longest",
            $"over {DeadlineMicroseconds / 2:0} µs"
        );
        Report("the callback", times);
        Report("a fixed spin", controls);
        Console.WriteLine(
            $"\nThe callback allocated {allocated} bytes and compiled {compiled} methods. "
                + $"The residual after {Seconds} s was {rig.Seconds.Last().ResidualDb:0.0} dB."
        );
    }

    /// <summary>The time of work that never varies, which shows what the host itself adds to that clock.</summary>
    private static double Control()
    {
        long start = Clocks.Thread;
        Thread.SpinWait(ControlSpins);
        return (Clocks.Thread - start) / 1e3;
    }

    private static void Report(string name, double[] times)
    {
        double[] sorted = [.. times.Order()];
        Row(
            name,
            $"{times[0]:0} µs",
            $"{sorted[sorted.Length / 2]:0} µs",
            $"{sorted[(int)(0.999 * sorted.Length)]:0} µs",
            $"{sorted[^1]:0} µs",
            times.Count(time => time > DeadlineMicroseconds / 2)
        );
    }

    /// <summary>
    /// An engine that controls from its first call, on the true paths and a limit in the ports' units.
    /// </summary>
    private static AudioEngine Build(BroadbandCase at, double limit, Fault fault)
    {
        var levels = RigLevels.Of(at);
        var rig = new StreamingRig(Rate, new double[4, 12, PathTaps], 2)
        {
            Radiation = at.Rig.Radiation,
            FeedbackPath = new double[2, 12, PathTaps],
        };
        var settings = new BroadbandSettings(Method.Budget, Taps)
        {
            Limit = limit / Math.Pow(levels.Loudspeakers * levels.References, 2),
            DriveLimit = 0.5,
            TrackPaths = true,
        };
        var engine = new AudioEngine(rig, settings, Rate, Buffer, fault);
        Fill(engine.Secondary, at.Rig.Initial.Secondary, levels.Loudspeakers * levels.Microphones);
        Fill(engine.Feedback!, at.Rig.Initial.Feedback!, levels.Loudspeakers * levels.References);
        engine.Start(null);
        engine.Source.IsAudible = true;
        return engine;
    }

    /// <summary>The loop adds a buffer to each path.</summary>
    private static void Fill(Responses paths, Responses scene, double gain)
    {
        Array.Clear(paths.Values);
        for (int entry = 0; entry < paths.Count; entry++)
        {
            System.Numerics.Tensors.TensorPrimitives.Multiply(scene[entry], gain, paths[entry][Buffer..]);
        }
    }

    private static void Exchange(RigLoop rig, PortBuffers room, PortBuffers live)
    {
        for (int loudspeaker = 0; loudspeaker < 12; loudspeaker++)
        {
            live.Output(loudspeaker).CopyTo(room.Input(loudspeaker));
        }

        rig.Process(room, default);
        for (int sensor = 0; sensor < 6; sensor++)
        {
            room.Output(sensor).CopyTo(live.Input(sensor));
        }
    }
}
