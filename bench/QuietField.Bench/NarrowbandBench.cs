using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>The narrowband frame beside Eigen and NumPy, on two cores, and as the whole <c>paper</c> command.</summary>
internal static class NarrowbandBench
{
    public static void Run()
    {
        Header("work, ns per frame and frequency", "QuietField", "multiply-adds", "share of peak", "Eigen", "NumPy");
        double eigenSweep = 0;
        foreach (string method in new[] { "nlms", "penalty", "riemannian" })
        {
            var job = new NarrowbandJob(method);
            eigenSweep += job.Work * Compare($"paper sweep, {method}", job, withNumPy: true);
        }

        Row("paper sweep, budget", new NarrowbandJob("budget").Ours().Nanoseconds, "", "", "", "");
        Compare("one frequency, riemannian", new("riemannian", "narrowband={frequencies=500,iterations=1000000}"), withNumPy: false);
        Compare("L = 64, M = 64, R = 8, riemannian", new("riemannian", NarrowbandJob.Sized(64, 64, 8, 64, 2000)), withNumPy: true);
        Compare("L = 64, M = 64, R = 8, nlms", new("nlms", NarrowbandJob.Sized(64, 64, 8, 64, 2000)), withNumPy: true);

        var sweep = IO.Scenario.Parse(Cli.Commands.Examples.Text("paper-sweep"), "paper-sweep");
        double one = Best(7, () => sweep.Run(threads: 1)), two = Best(7, () => sweep.Run(threads: 2));
        var paper = Enumerable.Range(0, 5).Select(_ => Tool("paper", "--threads", "2")).Min();
        Header("work", "time", "beside");
        Row("the sweep of three methods, with its set-up, on two cores", $"{two:0.000} s", $"{one:0.000} s on one ({one / two:0.00}×)");
        Row("`quietfield paper` with its report, on two cores", $"{paper.Seconds:0.00} s, {paper.Megabytes:0} MB", $"{eigenSweep:0.00} s for Eigen's bare sweep ({eigenSweep / paper.Seconds:0.0}×)");
    }

    /// <summary>Prints one row, and returns Eigen's time for a frame.</summary>
    private static double Compare(string name, NarrowbandJob job, bool withNumPy)
    {
        Timing ours = job.Ours(), eigen = job.Eigen();
        Row(name, ours.Nanoseconds, job.MultiplyAdds, Peak.Share(job.MultiplyAdds, ours.Seconds), eigen.Beside(ours), withNumPy ? job.NumPy().Beside(ours) : "");
        return eigen.Seconds;
    }
}
