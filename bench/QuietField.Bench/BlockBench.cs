using QuietField.Broadband;
using QuietField.IO;
using QuietField.Simulation;
using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>Broadband nlms beside a frequency-domain block FxLMS, on the rig of <see cref="BroadbandBench"/>.</summary>
internal static class BlockBench
{
    private const int Taps = BroadbandBench.Taps;
    private const int Seconds = 120;
    private const int Rounds = 3;

    /// <summary>Convergence is looked for in a run of this length, whose curve has a point for each stretch.</summary>
    private const double ConvergingSeconds = 38.4;
    private const int BlocksPerStretch = 4;
    private const double StretchSeconds = (double)BlocksPerStretch * Taps / BroadbandBench.Rate;
    private const double ConvergedDb = 1;

    /// <summary>The peer's best step lies within these.</summary>
    private static readonly double[] Steps = [0.5, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5];

    public static void Run()
    {
        Scenario converging = Load(ConvergingSeconds);
        ControllerResult ours = converging.Run(threads: 1).Results[0];
        double goal = ours.OptimumResidualDb!.Value + ConvergedDb;
        double ourSound = SoundToReach(goal, ours.Curve!.ResidualDb);

        // Without the checks for infinities, which C++ asks of each complex product, its loops are vectorised.
        string program = Compile("block.cpp", [.. BroadbandBench.Sizes, "-ffast-math", "-lfftw3f"]);
        var brief = new BroadbandCase(converging.Scene);
        string problem = BroadbandBench.Problem(brief);
        var (step, peerSound) = Steps
            .Select(step =>
                (
                    step,
                    SoundToReach(goal, Numbers(program, problem, brief.Plan.Samples, step, BlocksPerStretch, 1)[..^1])
                )
            )
            .MinBy(trial => trial.Item2);
        if (!double.IsFinite(peerSound + ourSound) || step == Steps[0] || step == Steps[^1])
        {
            throw new InvalidOperationException($"The peer needs {peerSound} s at step {step}, and we {ourSound} s.");
        }

        var at = new BroadbandCase(Load(Seconds).Scene);
        problem = BroadbandBench.Problem(at);
        var nlms = new BroadbandSettings(Method.Nlms, Taps);
        var rounds = Enumerable
            .Range(0, Rounds)
            .Select(_ =>
                (
                    Ours: Time(at, nlms),
                    Peer: Numbers(program, problem, at.Plan.Samples, step, BlocksPerStretch, 0)[^1] / at.Plan.Samples,
                    Idle: Time(brief, nlms with { LearnsOnWorker = true }, ours.Taps!.ToArray())
                )
            )
            .ToArray();
        double peer = rounds.Min(round => round.Peer);
        string Beside(double time) => $"{time * 1e6:0.000} ({time / peer:0.00}×)";
        Header("plant included", $"µs per sample over {Seconds} s", $"sound to reach {goal:0.0} dB");
        Row($"C++ block FxLMS at step {step}", $"{peer * 1e6:0.000}", $"{peerSound:0.0} s");
        Row("nlms", Beside(rounds.Min(round => round.Ours.Whole)), $"{ourSound:0.0} s ({ourSound / peerSound:0.00}×)");
        Row("nlms, its last fifth", Beside(rounds.Min(round => round.Ours.LastFifth)), "");
        Row("its filter alone, with no learning", Beside(rounds.Min(round => round.Idle.LastFifth)), "");
    }

    /// <summary>Seconds for each sample. The whole holds the set-up. Nobody does the work of a worker.</summary>
    private static (double Whole, double LastFifth) Time(
        BroadbandCase at,
        BroadbandSettings settings,
        double[,,]? filter = null
    )
    {
        long start = Clocks.Thread;
        long lastFifth = 0;
        double done = 0;
        using var controller = new BroadbandController(at.Rig.Known(), settings);
        if (filter is not null)
        {
            controller.SetFilter(filter);
        }

        void Advanced(double samples)
        {
            done += samples;
            lastFifth = done == at.Plan.ScoredFrom ? Clocks.Thread : lastFifth;
        }

        new StreamRun(at, controller).Run(Advanced, default);
        long end = Clocks.Thread;
        return (
            (end - start) / done / Clocks.Billion,
            (end - lastFifth) / (done - at.Plan.ScoredFrom) / Clocks.Billion
        );
    }

    private static Scenario Load(double seconds) =>
        Scenario.Load(BroadbandBench.Write("block", 12, Taps, seconds), ["controllers=[{method='nlms'}]"]);

    /// <summary>The end of the first stretch that is as quiet as a goal; infinite unless the last is so too.</summary>
    private static double SoundToReach(double goalDb, double[] residualDb) =>
        residualDb[^1] <= goalDb
            ? (Array.FindIndex(residualDb, level => level <= goalDb) + 1) * StretchSeconds
            : double.PositiveInfinity;
}
