using static QuietField.Bench.Peers;

namespace QuietField.Bench;

/// <summary>The narrowband frame beside Eigen and NumPy.</summary>
internal static class NarrowbandBench
{
    public static void Run()
    {
        Header("work, ns per frame and frequency", "QuietField", "Eigen");
        foreach (string method in new[] { "nlms", "penalty", "riemannian" })
        {
            var job = new NarrowbandJob(method);
            Timing ours = job.Ours();
            Row($"sweep, {method}", ours.Nanoseconds, job.Eigen(1).Beside(ours));
        }

        Row("sweep, budget", new NarrowbandJob("budget").Ours().Nanoseconds, "");
        foreach (var (name, job) in new[]
        {
            ("one frequency, riemannian", new NarrowbandJob("riemannian", "narrowband={frequencies=500,iterations=1000000}")),
            ("L = 64, M = 64, R = 8, riemannian", new NarrowbandJob("riemannian", NarrowbandJob.Sized(64, 64, 8, 64, 2000))),
            ("L = 64, M = 64, R = 8, nlms", new NarrowbandJob("nlms", NarrowbandJob.Sized(64, 64, 8, 64, 2000))),
        })
        {
            Timing ours = job.Ours(3);
            Row(name, ours.Nanoseconds, job.Eigen(1).Beside(ours));
        }
    }
}
