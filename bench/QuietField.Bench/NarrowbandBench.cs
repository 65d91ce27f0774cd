using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>The narrowband frame beside Eigen and NumPy, on two cores, and as the whole <c>paper</c> command.</summary>
internal static class NarrowbandBench
{
    private const int Rounds = 8;

    public static void Run()
    {
        Header("work, ns per frame and frequency", "QuietField", "multiply-adds", "share of peak", "Eigen", "NumPy");
        double eigenSweep = 0;
        foreach (string method in new[] { "nlms", "penalty", "riemannian" })
        {
            var job = new NarrowbandJob(method);
            eigenSweep += job.Work * Compare($"paper sweep, {method}", job, withNumPy: true);
        }

        var budget = new NarrowbandJob("budget");
        Row(
            "paper sweep, budget",
            Timing.Best(Enumerable.Range(0, 3 * Rounds).Select(_ => budget.Ours())).Nanoseconds,
            "",
            "",
            "",
            ""
        );
        Compare(
            "one frequency, riemannian",
            new("riemannian", "narrowband={frequencies=500,iterations=1000000}"),
            withNumPy: false
        );
        Compare(
            "L = 64, M = 64, R = 8, riemannian",
            new("riemannian", NarrowbandJob.Sized(64, 64, 8, 64, 2000)),
            withNumPy: true
        );
        Compare("L = 64, M = 64, R = 8, nlms", new("nlms", NarrowbandJob.Sized(64, 64, 8, 64, 2000)), withNumPy: true);

        var sweep = IO.Scenario.Parse(Cli.Commands.Examples.Text("paper-sweep"), "paper-sweep");
        var rounds = Enumerable
            .Range(0, 15)
            .Select(_ => (One: Best(1, () => sweep.Run(threads: 1)), Two: Best(1, () => sweep.Run(threads: 2))))
            .ToArray();
        double one = rounds.Min(round => round.One),
            two = rounds.Min(round => round.Two);
        var paper = Enumerable.Range(0, 5).Select(_ => Tool("paper", "--threads", "2")).Min();
        Header("work", "time", "beside");
        Row(
            "the sweep of three methods, with its set-up, on two cores",
            $"{two:0.000} s",
            $"{one:0.000} s on one ({one / two:0.00}×)"
        );
        Row(
            "`quietfield paper` with its report, on two cores",
            $"{paper.Seconds:0.00} s, {paper.Megabytes:0} MB",
            $"{eigenSweep:0.00} s for Eigen's bare sweep ({eigenSweep / paper.Seconds:0.0}×)"
        );
    }

    /// <summary>Prints one row, and returns Eigen's time for a frame.</summary>
    private static double Compare(string name, NarrowbandJob job, bool withNumPy)
    {
        // Turn and turn about, so that a slow spell of the machine does not fall on one side only.
        var rounds = Enumerable
            .Range(0, Rounds)
            .Select(_ => (Ours: Timing.Best([job.Ours(), job.Ours(), job.Ours()]), Eigen: job.Eigen()))
            .ToArray();
        Timing ours = Timing.Best(rounds.Select(round => round.Ours)),
            eigen = Timing.Best(rounds.Select(round => round.Eigen));
        Row(
            name,
            ours.Nanoseconds,
            job.MultiplyAdds,
            Peak.Share(job.MultiplyAdds, ours.Seconds),
            eigen.Beside(ours),
            withNumPy ? job.NumPy().Beside(ours) : ""
        );
        return eigen.Seconds;
    }
}
