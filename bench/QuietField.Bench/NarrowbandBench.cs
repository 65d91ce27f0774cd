using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>The narrowband frame beside Eigen and NumPy, on two cores, and as the whole <c>paper</c> command.</summary>
internal static class NarrowbandBench
{
    /// <summary>The runs that each side gets, we and the peers alike.</summary>
    private const int Rounds = 6;

    /// <summary>A tenth of the paper's frames, for all sides, since NumPy would take minutes over the whole.</summary>
    private const string ShortSweep = "narrowband.iterations=5000";

    private const string OneFrequency = "narrowband={frequencies=500,iterations=1000000}";
    private const int ThreadRounds = 8;
    private const int CommandRounds = 5;

    public static void Run()
    {
        var sweep = IO.Scenario.Parse(Cli.Commands.Examples.Text("paper-sweep"), "paper-sweep");
        double work = (double)sweep.Scene.Narrowband!.Frames * sweep.Scene.Narrowband.Frequencies.Length;
        Head();
        double eigenSweep = 0;
        foreach (string method in new[] { "nlms", "penalty", "riemannian" })
        {
            eigenSweep += work * Compare($"paper sweep, {method}", new(method, ShortSweep), withNumPy: true);
        }

        var budget = new NarrowbandJob("budget", ShortSweep);
        Timing alone = Timing.Best(Enumerable.Range(0, Rounds).Select(_ => budget.Ours()));
        Row("paper sweep, budget", alone.Nanoseconds, "", "", "", "");
        string[] large = NarrowbandJob.Sized(64, 64, 8, frequencies: 64, frames: 500);
        Compare("L = 64, M = 64, R = 8, riemannian", new("riemannian", large), withNumPy: true);
        Compare("L = 64, M = 64, R = 8, nlms", new("nlms", large), withNumPy: true);
        WholeJobs(sweep, eigenSweep);
    }

    public static void RunOneFrequency()
    {
        Head();
        foreach (string method in new[] { "nlms", "riemannian" })
        {
            Compare($"one frequency, {method}", new(method, OneFrequency), withNumPy: false);
        }
    }

    private static void Head() =>
        Header("work, ns per frame and frequency", "QuietField", "multiply-adds", "share of peak", "Eigen", "NumPy");

    private static void WholeJobs(IO.Scenario sweep, double eigenSweep)
    {
        double one = double.MaxValue;
        double two = double.MaxValue;
        for (int round = 0; round < ThreadRounds; round++)
        {
            one = Math.Min(one, Best(1, () => sweep.Run(threads: 1)));
            two = Math.Min(two, Best(1, () => sweep.Run(threads: 2)));
        }

        var paper = Enumerable
            .Range(0, CommandRounds)
            .Select(_ => Tool(OurTool, ["paper", "--threads", "2"]))
            .MinBy(use => use.Seconds)!;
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
        List<Timing> ourRuns = [];
        List<Timing> eigenRuns = [];
        List<Timing> numPyRuns = [];
        for (int round = 0; round < Rounds; round++)
        {
            ourRuns.Add(job.Ours());
            eigenRuns.Add(job.Eigen());
            if (withNumPy)
            {
                numPyRuns.Add(job.NumPy());
            }
        }

        Timing ours = Timing.Best(ourRuns);
        Timing eigen = Timing.Best(eigenRuns);
        Row(
            name,
            ours.Nanoseconds,
            job.MultiplyAdds,
            Peak.Share(job.MultiplyAdds, ours.Seconds),
            eigen.Beside(ours),
            withNumPy ? Timing.Best(numPyRuns).Beside(ours) : ""
        );
        return eigen.Seconds;
    }
}
