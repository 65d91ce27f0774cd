using QuietField.Cli.Html;
using QuietField.IO;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The report of <c>paper</c>.</summary>
internal static class PaperReport
{
    public const string Title = "Active noise control with exterior radiation suppression";

    public static Page Of(
        ScenarioResults convergenceRun,
        ScenarioResults sweepRun,
        ScenarioResults swapRun,
        Workers workers
    )
    {
        Outcome convergence = convergenceRun.Outcome;
        Outcome sweep = sweepRun.Outcome;
        Outcome swap = swapRun.Outcome;
        return new(
            Title,
            $"The experiments of Kojima, Arikawa, Koyama and Saruwatari (arXiv 2306.08855), "
                + $"run by QuietField {Scenario.Version} with seed {sweep.Scene.Seed}.",
            [
                .. convergence
                    .Warnings.Concat(sweep.Warnings)
                    .Concat(swap.Warnings)
                    .Distinct()
                    .Select(text => new Notice(text)),
                new Heading("The paper's findings beside this run"),
                PaperClaims.Of(convergence, sweep, swap)
                    ?? (Block)new Notice("The controllers are not the paper's three, so its findings are not checked."),
                new Heading("The scene, and what the paper leaves open"),
                new Paragraph(
                    "The paper gives the loudspeakers' angles only in a drawing. Ours are six "
                        + "on each ring, from 15° at 1.0 m and from 45° at 1.2 m. "
                        + "Results depend on that choice: the rise in radiation after the swap shows for 109 "
                        + "of the 144 pairs of starting angles on a 5° grid, and not for 0° and 30°."
                ),
                new Paragraph(
                    "The paper finds the penalty weight by exhaustive search; here a root search on the "
                        + "closed-form optimum finds it. "
                        + "The swap comes at iteration 1000 of 2000, as in the paper's text. In two "
                        + "dimensions, powers are in watts per metre."
                ),
                new Picture(PlanFigures.Layout(convergence.Scene)),
                new Heading($"1. Convergence{Look.At(convergence)}"),
                Tables.Results(convergence, convergence.Shown),
                new Picture(CurveFigures.Adaptation(convergence, "convergence")),
                new Heading("2. Across frequency"),
                .. ScenarioReport.Sweep(sweep),
                new Heading("3. The sources swap amplitudes"),
                Tables.Results(swap, swap.Shown),
                new Picture(CurveFigures.Adaptation(swap, "swap")),
                .. ScenarioReport.Fields(convergence, workers),
                new Listing("The scenario of experiment 1", convergenceRun.ResolvedScenario),
                new Listing("The scenario of experiment 2", sweepRun.ResolvedScenario),
                new Listing("The scenario of experiment 3", swapRun.ResolvedScenario),
            ]
        );
    }
}
