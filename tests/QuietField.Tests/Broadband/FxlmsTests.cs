using QuietField.Broadband;

namespace QuietField.Tests.Broadband;

public class FxlmsTests
{
    /// <summary>The algorithm of docs/maths.md in plain loops, with its own closed loop.</summary>
    [Theory]
    [InlineData(2, 3, 2, 24, 0.0, true)]
    [InlineData(1, 1, 1, 100, 1e-4, true)]
    [InlineData(1, 2, 1, 24, 0.0, false)]
    public void ItIsTheTextbookAlgorithmSampleForSample(
        int microphones,
        int loudspeakers,
        int references,
        int taps,
        double leakage,
        bool normalize
    )
    {
        const int Samples = 1500;
        const int PathTaps = 70;
        double step = normalize ? 0.2 : 0.01;
        var random = new Random(taps);
        double[,,] g = random.Reverberant(microphones, loudspeakers, PathTaps, 1).ToArray();
        double[,,] p = random.Reverberant(microphones, references, PathTaps, 8).ToArray();
        double[][] Signals(int channels) => [.. Enumerable.Range(0, channels).Select(_ => new double[Samples])];
        double[][] x =
        [
            .. Signals(references).Select(signal => signal.Select(_ => random.NextDouble() - 0.5).ToArray()),
        ];
        double[][] y = Signals(loudspeakers);
        double[][] filtered = Signals(microphones * loudspeakers * references);
        double[,,] w = new double[loudspeakers, references, taps];
        static double Convolve(double[,,] h, int i, int j, double[] signal, int n) =>
            Enumerable.Range(0, Math.Min(h.GetLength(2), n + 1)).Sum(k => h[i, j, k] * signal[n - k]);
        (int M, int L, int R)[] triples =
        [
            .. from m in Enumerable.Range(0, microphones)
            from l in Enumerable.Range(0, loudspeakers)
            from r in Enumerable.Range(0, references)
            select (m, l, r),
        ];
        using var controller = new BroadbandController(
            new(1000, g, references),
            new(Method.Fxlms, taps)
            {
                StepSize = step,
                Leakage = leakage,
                Normalize = normalize,
            }
        );
        double[] drives = new double[loudspeakers];
        double[] errorPowers = new double[Samples];

        for (int n = 0; n < Samples; n++)
        {
            for (int l = 0; l < loudspeakers; l++)
            {
                y[l][n] = x.Select((signal, r) => Convolve(w, l, r, signal, n)).Sum();
            }

            double Error(int m) =>
                x.Select((signal, r) => Convolve(p, m, r, signal, n)).Sum()
                + y.Select((signal, l) => Convolve(g, m, l, signal, n)).Sum();
            double[] e = [.. Enumerable.Range(0, microphones).Select(Error)];
            errorPowers[n] = e.Sum(value => value * value);
            controller.Process([.. x.Select(signal => signal[n])], e, drives);
            Assert.All(drives, (drive, l) => Assert.Equal(y[l][n], drive, 1e-11));

            foreach (var (index, (m, l, r)) in triples.Index())
            {
                filtered[index][n] = Convolve(g, m, l, x[r], n);
            }

            if (normalize && n + 1 < taps + PathTaps)
            {
                continue;
            }

            double power = normalize
                ? filtered.Sum(signal => signal[(n + 1 - taps)..(n + 1)].Sum(value => value * value))
                : 1;
            foreach (var (index, (m, l, r)) in triples.Index())
            {
                for (int k = 0; k < Math.Min(taps, n + 1); k++)
                {
                    w[l, r, k] =
                        ((m == 0 ? 1 - leakage : 1) * w[l, r, k]) - (step * e[m] * filtered[index][n - k] / power);
                }
            }
        }

        Assert.InRange(errorPowers[^100..].Sum(), 0, 0.5 * errorPowers[50..150].Sum());
        Assert.Equal(w[0, 0, 9], controller.GetFilter()[0, 0, 9], 1e-11);
    }

    [Fact]
    public void ItIsForBroadbandAndTakesNoLimitOrTracking()
    {
        Assert.Contains("nlms is that algorithm", Quietfield.Refusal("starter", "controllers=[{method='fxlms'}]"));
        Assert.Contains("takes no limit", Quietfield.Refusal("broadband", "controllers=[{method='fxlms',c=1}]"));
        Assert.Contains("textbook", Quietfield.Refusal("broadband", "controllers=[{method='fxlms',track_paths=true}]"));
        var idle = Quietfield.Example("broadband", "controllers=[{method='nlms',leakage=0.1}]");
        Assert.Contains("no effect on any method but fxlms", Assert.Single(idle.Warnings));
    }

    [Fact]
    public void ADivergingRunEndsWithNumbersAndACause()
    {
        var run = Quietfield
            .Example("feedback", "references=", "broadband.duration=3", "controllers=[{method='fxlms',step_size=1.9}]")
            .Run();
        Assert.InRange(run.Results[0].ResidualDb!.Value, 10, 1000);
        Assert.True(run.Results[0].Status.Diverged);
        Assert.Matches("^fxlms diverged, from .* no guard.* lower step_size", Assert.Single(run.Warnings));
    }
}
