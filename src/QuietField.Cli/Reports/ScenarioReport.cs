using QuietField.Cli.Html;
using QuietField.IO;
using QuietField.IO.Text;
using QuietField.Numerics;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The report of <c>run</c> and <c>design</c>.</summary>
internal static class ScenarioReport
{
    private const int LongestTable = 3000;

    /// <summary>A table with more rows would push the figures off the page.</summary>
    private const int MostUnfolded = 16;

    public static Page Of(ScenarioResults results, Workers workers)
    {
        Outcome outcome = results.Outcome;
        Scene scene = outcome.Scene;
        string sizes =
            $"{Words.Count(scene.Rig.LoudspeakerCount, "loudspeaker")}, "
            + $"{Words.Count(scene.Rig.MicrophoneCount, "error microphone")}, "
            + $"{Words.Count(scene.ReferenceCount, "reference")}";
        return new(
            scene.Title,
            $"QuietField {Scenario.Version}, "
                + $"{(outcome.IsDesign ? "best filters" : $"adaptation with seed {scene.Seed}")}. {sizes}.",
            [.. Blocks(outcome, workers), new Listing("The scenario as it was run", results.ResolvedScenario)]
        );
    }

    public static IEnumerable<Block> Fields(Outcome outcome, Workers workers) =>
        (outcome.Scene.Broadband is null ? FieldMaps.Of(outcome, workers) : FieldMaps.OfBroadband(outcome, workers))
            is { } maps
            ? [new Heading("Sound field"), .. PlanFigures.Fields(outcome, maps).Select(figure => new Picture(figure))]
            : [];

    public static IEnumerable<Block> Sweep(Outcome outcome)
    {
        yield return new Picture(CurveFigures.Sweep(outcome));
        yield return outcome.Results.Count <= LongestTable
            ? Tables.Results(outcome, outcome.Results) with
            {
                Fold = "Every frequency",
            }
            : new Paragraph("The table of results that comes with this report lists every frequency.");
    }

    /// <summary>A sentence for each column that only some scenarios have.</summary>
    private static IEnumerable<string> Glossary(Outcome outcome)
    {
        (Func<ControllerResult, double?> Value, string Meaning)[] columns =
        [
            (r => r.VirtualResidualDb, " Virtual is the residual at the virtual microphones."),
            (
                r => r.TotalPowerDb,
                " The total power is the change in what the sources and loudspeakers radiate together."
            ),
            (r => r.ListenerChangeDb.Max(), " Max rise is the unweighted change at the worst-off listener."),
            (r => r.ReboundDb, " The rebound is the largest rise of any third octave at the error microphones."),
            (
                r => outcome.Feedback?.LoopGain(r),
                " The loop gain is the largest through the references and back, if no feedback is subtracted."
            ),
        ];
        return columns
            .Where(column => outcome.Shown.Any(result => column.Value(result) is not null))
            .Select(column => column.Meaning);
    }

    private static IEnumerable<Block> Drives(Outcome outcome)
    {
        Table drives = SiteTables.Drives(outcome);
        yield return new Heading("What the loudspeakers must deliver");
        yield return drives.Rows.Count > MostUnfolded ? drives with { Fold = "Every loudspeaker" } : drives;
        if (outcome.Scene.Rig.HasVolumeVelocity)
        {
            yield return new Paragraph(
                "A drive of 1 makes 1/(4π) Pa at 1 m in a free field. For a volume velocity q at a frequency f, a cone "
                    + "of area S moves q/(2πfS) each way."
            );
        }
    }

    private static List<Block> Blocks(Outcome outcome, Workers workers)
    {
        Scene scene = outcome.Scene;
        List<Block> blocks =
        [
            .. PlacementSection.Of(outcome),
            .. scene.Listeners.Count > 0 ? ListenerSection.Opening(outcome) : [],
            .. outcome.Warnings.Concat(outcome.Notes).Select(text => new Notice(text)),
            new Heading($"Results{Look.At(outcome)}"),
            Tables.Results(outcome, outcome.Shown),
            new Paragraph(
                "The residual is the noise left at the error microphones, without sensor noise; negative is "
                    + "quieter. The radiation is that of the loudspeakers alone."
                    + string.Concat(Glossary(outcome))
                    + (
                        outcome.IsDesign
                            ? ""
                            : " The optimum is the method's best fixed filter"
                                + (
                                    scene.Broadband is null
                                        ? ", with this sensor noise and step size."
                                        : " that is causal and as long, for the noise and the true paths of "
                                            + "the last fifth."
                                )
                    )
            ),
        ];
        blocks.AddRange(OrderSection.Of(outcome));
        blocks.AddRange(StateSection.Of(outcome));
        blocks.AddRange(LoopSection.Of(outcome));
        if (scene.Rig.Loudspeakers.Length > 0 || scene.Region is not null)
        {
            blocks.Add(new Picture(PlanFigures.Layout(scene)));
        }

        blocks.AddRange(Drives(outcome));
        blocks.AddRange(MeasuredSection.Of(scene));
        if (outcome.TradeOffs.Count > 0)
        {
            blocks.AddRange(new Heading("What a limit costs"), new Picture(TradeOffFigures.Radiation(outcome)));
        }

        if (outcome.Shown.Any(result => result.RiseTradeOff is { Count: > 0 }))
        {
            blocks.AddRange(
                new Heading("What protecting the listeners costs"),
                new Picture(TradeOffFigures.Rise(outcome))
            );
        }

        if (!outcome.IsDesign)
        {
            blocks.AddRange(new Heading("Adaptation"), new Picture(CurveFigures.Adaptation(outcome, "adaptation")));
        }

        blocks.AddRange(ModelSection.Of(outcome));
        blocks.AddRange(TraceSection.Of(outcome));
        if (scene.Narrowband is { Frequencies.Length: > 1 })
        {
            blocks.AddRange([new Heading("Across frequency"), .. Sweep(outcome)]);
        }

        if (scene.Listeners.Count > 0)
        {
            blocks.AddRange(ListenerSection.Details(outcome));
        }

        blocks.AddRange(RobustnessSection.Of(outcome));
        blocks.AddRange(scene.Rig.Measured is null ? Fields(outcome, workers) : []);
        blocks.AddRange(scene.Broadband is null ? [] : SoundSection.Of(outcome));
        return blocks;
    }
}
