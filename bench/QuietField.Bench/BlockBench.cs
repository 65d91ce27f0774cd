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
        double ourTime = double.MaxValue;
        double peerTime = double.MaxValue;
        for (int round = 0; round < Rounds; round++)
        {
            ourTime = Math.Min(ourTime, BroadbandBench.Seconds(at, new BroadbandSettings(Method.Nlms, Taps)));
            peerTime = Math.Min(peerTime, Numbers(program, problem, at.Plan.Samples, step, BlocksPerStretch, 0)[^1]);
        }

        Header("plant included", $"µs per sample over {Seconds} s", $"sound to reach {goal:0.0} dB");
        Row($"C++ block FxLMS at step {step}", $"{peerTime / at.Plan.Samples * 1e6:0.00}", $"{peerSound:0.00} s");
        Row(
            "nlms",
            $"{ourTime / at.Plan.Samples * 1e6:0.00} ({ourTime / peerTime:0.00}×)",
            $"{ourSound:0.00} s ({ourSound / peerSound:0.00}×)"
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
