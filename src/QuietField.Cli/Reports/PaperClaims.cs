using QuietField.Cli.Html;
using QuietField.IO.Results;
using QuietField.IO.Text;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>Sets each of the paper's findings beside what this run measured.</summary>
internal static class PaperClaims
{
    // The paper states its findings in words. These say how closely a run must show them.
    private const double HalfWithin = 0.025;
    private const double LimitWithin = 0.001;
    private const double UnchangedWithin = 0.02;
    private const double ClearRise = 1.05;
    private const double SameSpeedFactor = 5;

    /// <summary>The stretches of the curve before the swap that give the radiation then.</summary>
    private const int StretchesBefore = 20;

    private static readonly Method[] Methods = [Method.Nlms, Method.Penalty, Method.Riemannian];

    /// <summary>The table; null if settings have replaced the paper's three controllers.</summary>
    public static Table? Of(Outcome convergence, Outcome sweep, Outcome swap) =>
        !convergence.Scene.Controllers.Select(plan => plan.Method).SequenceEqual(Methods)
            ? null
            : new(
                ["The paper finds", "This run measured", "Agrees"],
                [
                    .. Convergence(convergence)
                        .Concat(Sweep(sweep))
                        .Concat(Swap(swap))
                        .Select(claim => new[] { claim.Finding, claim.Measured, claim.Holds ? "yes" : "no" }),
                ]
            )
            {
                TextColumns = 3,
            };

    private static string Each(IEnumerable<string> values) =>
        string.Join(", ", values.Zip(Methods, (value, method) => $"{method.Name()} {value}"));

    private static string Share(double? value) => Look.Format(value, "0.000");

    private static IEnumerable<Claim> Convergence(Outcome outcome)
    {
        ControllerResult[] all = outcome.Shown;
        ControllerResult nlms = all[0];
        ControllerResult penalty = all[1];
        ControllerResult riemannian = all[2];
        yield return new(
            "All three methods reduce the noise; the two that limit radiation leave more of it.",
            $"Residual{Look.At(outcome)}: {Each(all.Select(result => Look.Db(result.ResidualDb) + " dB"))}.",
            penalty.ResidualDb < 0
                && riemannian.ResidualDb < 0
                && nlms.ResidualDb < Math.Min(penalty.ResidualDb.Value, riemannian.ResidualDb.Value)
        );

        double[] frames =
        [
            .. all.Select(result =>
                Array.FindIndex(result.Curve!.ResidualDb, db => db <= result.ResidualDb + 1) is >= 0 and var at
                    ? result.Curve.Edges[at + 1]
                    : double.NaN
            ),
        ];
        yield return new(
            "They converge at about the same speed.",
            $"Iterations to come within 1 dB of the final residual: "
                + $"{Each(frames.Select(count => Look.Format(count, "0")))}. "
                + $"The run has {outcome.Scene.Narrowband!.Frames}.",
            frames.Max() <= SameSpeedFactor * frames.Min()
        );

        double[] shares = [penalty.RadiationW / nlms.RadiationW, riemannian.RadiationW / nlms.RadiationW];
        yield return new(
            "After convergence both limited methods radiate half of what NLMS does.",
            $"Share of nlms's radiation: penalty {Share(shares[0])}, riemannian {Share(shares[1])}.",
            shares.All(share => Math.Abs(share - 0.5) < HalfWithin)
        );

        Curve curve = riemannian.Curve!;
        double[] ratios =
        [
            .. curve
                .Radiation.Zip(curve.ReferencePower, (radiation, power) =>
                    radiation / (riemannian.Limit!.Value * power)
                )
                .SkipWhile(ratio => !(ratio > 0))
                .DefaultIfEmpty(double.NaN),
        ];
        yield return new(
            "The Riemannian method radiates its target from the start.",
            $"Muted for {Words.Count((long)curve.Edges[^(ratios.Length + 1)], "iteration")}; "
                + $"from then on ε/(C‖x‖²) lies between {Look.Format(ratios.Min(), "0.000000")} "
                + $"and {Look.Format(riemannian.PeakLimitRatio, "0.000000")}.",
            ratios.Min() > 1 - LimitWithin && riemannian.PeakLimitRatio < 1 + LimitWithin
        );
    }

    private static IEnumerable<Claim> Sweep(Outcome outcome)
    {
        var nlms = outcome.Of(0);
        var penalty = outcome.Of(1);
        var riemannian = outcome.Of(2);
        double?[] gaps = [.. riemannian.Zip(nlms, (limited, free) => limited.ResidualDb - free.ResidualDb)];
        int part = Math.Max(1, gaps.Length / 5);
        double? low = gaps[..part].Average();
        double? high = gaps[^part..].Average();
        yield return new(
            "Limiting radiation costs little cancellation at low frequencies and more at high ones.",
            $"riemannian leaves {Look.Db(low)} dB more than nlms up to "
                + $"{Look.Hertz(nlms[part - 1].FrequencyHz)} Hz, and {Look.Db(high)} dB more "
                + $"from {Look.Hertz(nlms[^part].FrequencyHz)} Hz, on average.",
            high > low
        );

        double[] shares =
        [
            .. penalty.Concat(riemannian).Select((result, i) => result.RadiationW / nlms[i % nlms.Length].RadiationW),
        ];
        yield return new(
            "Both limited methods radiate half of what NLMS does at every frequency.",
            $"Their share of nlms's radiation lies between {Share(shares.Min())} and {Share(shares.Max())} "
                + $"over {nlms.Length} frequencies.",
            shares.All(share => Math.Abs(share - 0.5) < HalfWithin)
        );

        double? penaltyPeak = penalty.Max(result => result.PeakLimitRatio);
        double? riemannianPeak = riemannian.Max(result => result.PeakLimitRatio);
        yield return new(
            "Only the Riemannian method holds the radiation during adaptation.",
            $"Largest ε/(C‖x‖²) of any iteration at any frequency: penalty {Share(penaltyPeak)}, "
                + $"riemannian {Look.Format(riemannianPeak, "0.000000")}.",
            penaltyPeak > 1 + LimitWithin && riemannianPeak < 1 + LimitWithin
        );
    }

    private static IEnumerable<Claim> Swap(Outcome outcome)
    {
        ControllerResult[] all = outcome.Shown;
        double at = outcome.Scene.Changes.Count > 0 ? outcome.Scene.Changes[0].At : 0;
        int last = Array.IndexOf(all[0].Curve!.Edges, at);
        double[] rises =
        [
            .. all.Select(result =>
                last > 0
                    ? result.RadiationW / result.Curve!.Radiation[Math.Max(0, last - StretchesBefore)..last].Average()
                    : double.NaN
            ),
        ];
        yield return new(
            "When the sources swap amplitudes, NLMS and the penalty method radiate more, "
                + "and the Riemannian method does not.",
            $"Radiation at the end over that just before the swap: {Each(rises.Select(rise => Share(rise)))}.",
            rises[0] > ClearRise && rises[1] > ClearRise && Math.Abs(rises[2] - 1) < UnchangedWithin
        );
        yield return new(
            "After the swap NLMS still leaves the least noise.",
            $"Residual at the end: {Each(all.Select(result => Look.Db(result.ResidualDb) + " dB"))}.",
            all[0].ResidualDb < all[1].ResidualDb && all[0].ResidualDb < all[2].ResidualDb
        );
    }

    private sealed record Claim(string Finding, string Measured, bool Holds);
}
