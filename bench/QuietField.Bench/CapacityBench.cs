using QuietField.Broadband;
using QuietField.IO;
using QuietField.Signals;
using QuietField.Simulation;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>
/// The largest rigs whose <c>budget</c> controller, playback and learning together, keeps up on one core. They have a
/// microphone for three loudspeakers, 2 references, and filters and paths of 512 taps.
/// </summary>
internal static class CapacityBench
{
    private const int Taps = 512;

    /// <summary>Adaptation is dearest at its start, so that is what is timed.</summary>
    private const int Seconds = 4;

    /// <summary>The rest of the core is for the audio server, and for the peaks of the work.</summary>
    private const double MostLoad = 0.7;

    private static readonly int[] Rates = [4000, 16_000, 48_000];
    private static readonly int[] Sizes = [6, 12, 18, 24, 30, 36, 48, 60, 72, 96, 120];

    public static void Run()
    {
        Header("rate", "budget", "with track_paths");
        foreach (int rate in Rates)
        {
            Row($"{rate / 1000} kHz", Largest(rate, tracks: false), Largest(rate, tracks: true));
        }
    }

    private static string Largest(int rate, bool tracks) =>
        Sizes
            .Select(size => (Size: size, Load: Load(size, rate, tracks)))
            .TakeWhile(rig => rig.Load <= MostLoad)
            .Select(rig => $"{rig.Size} × {rig.Size / 3}, at {rig.Load:0%}")
            .LastOrDefault("none");

    /// <summary>The controller's share of real time, in a closed loop whose plant is not timed.</summary>
    private static double Load(int loudspeakers, int rate, bool tracks)
    {
        int microphones = loudspeakers / 3;
        var scenario = Scenario.Load(BroadbandBench.Write("capacity", loudspeakers, Taps, Seconds, microphones, rate));
        var job = new BroadbandJob(scenario.Scene, new(Numerics.Workers.Single));
        BroadbandCase at = job.Case;
        var settings = new BroadbandSettings(Method.Budget, Taps)
        {
            Limit = job.Tune(scenario.Scene.Controllers[0]).Limit,
            TrackPaths = tracks,
        };
        job.DropProblem();
        using var controller = new BroadbandController(at.Rig.Known(), settings);
        var plant = new SimulatedPlant(at, at.Rig.Initial, []);
        int block = Math.Min(controller.MaxLead, StreamRun.LongestBlock);
        SampleBlock references = new(controller.References, block);
        SampleBlock drives = new(loudspeakers, block);
        SampleBlock noise = new(microphones, block);
        SampleBlock errors = new(microphones, block);
        double seconds = 0;
        for (int done = 0; done < Seconds * rate; done += block)
        {
            plant.Sense(references, noise);
            seconds += Clocks.Seconds(() => controller.RespondTo(references, drives));
            plant.Play(drives, errors);
            errors.Add(noise);
            plant.AddErrorNoise(errors);
            seconds += Clocks.Seconds(() => controller.AdaptTo(errors));
        }

        return seconds / Seconds;
    }
}
