using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The part of a report that says how far each feedback loop is from howling, and what it amplifies.</summary>
internal static class LoopSection
{
    /// <summary>Deeper notches would squeeze the rise beside them, which is what the figure is for.</summary>
    private const double FloorDb = -40;

    /// <summary>The figure starts where loudspeakers do.</summary>
    private const double LowestHertz = 20;

    public static IEnumerable<Block> Of(Outcome outcome)
    {
        if (Overview(outcome) is not { } margins)
        {
            yield break;
        }

        yield return new Heading("The feedback loop");
        yield return margins;
        yield return new Paragraph(
            "The loop stays stable if all loudspeakers become louder by the gain margin, or turn by the phase margin. "
                + "Any sound at the microphones, talk too, is changed by the sensitivity. What it takes off in one "
                + "band, it must add in others. To lower that peak, raise uncertainty."
        );
        yield return new Picture(Sensitivity(outcome));
    }

    /// <summary>A row for each controller with feedback, in each state; null if there is none.</summary>
    public static Table? Overview(Outcome outcome)
    {
        static IEnumerable<(string Name, LoopMargins? Margins)> Loops(ControllerResult result) =>
            result.States.Count == 0
                ? [(result.Controller, result.Margins)]
                : result.States.Select(state => ($"{result.Controller}, {state.Name}", state.Margins));
        IReadOnlyList<string>[] rows =
        [
            .. from loop in outcome.Results.SelectMany(Loops)
            where loop.Margins is not null
            let margins = loop.Margins
            select new[]
            {
                loop.Name + (margins.IsStable ? "" : " (unstable)"),
                double.IsFinite(margins.GainMarginDb) ? Look.Db(margins.GainMarginDb) : "-",
                Look.Format(margins.PhaseMarginDegrees, "0"),
                Look.Db(margins.PeakSensitivityDb),
                Look.Format(margins.PeakSensitivityHz, "0"),
            },
        ];
        return rows.Length == 0
            ? null
            : new(["Loop", "Gain margin (dB)", "Phase margin (degrees)", "Peak sensitivity (dB)", "at Hz"], rows);
    }

    private static Figure Sensitivity(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        double top = scene.Broadband!.SampleRate / 2;
        Panel Draw(LoopMargins margins, int controller)
        {
            var points = margins.Sensitivity.Where(point => point.Hertz >= LowestHertz).ToArray();
            Series Line(Func<(double Hertz, double MostDb, double LeastDb), double> level) =>
                Look.Line(
                    scene,
                    controller,
                    points.Select(point => point.Hertz),
                    points.Select(point => Math.Max(FloorDb, level(point)))
                ) with
                {
                    Stroke = Stroke.Solid,
                    Label = null,
                };
            Series[] least =
                scene.Rig.MicrophoneCount == 1
                    ? []
                    :
                    [
                        Line(point => point.LeastDb) with
                        {
                            Color = Look.Grey,
                            Label = "the pattern that is lowered most",
                        },
                    ];
            return new(
                scene.Controllers[controller].Name,
                new("Frequency (Hz)", Log: true, Min: LowestHertz, Max: top),
                new("Sensitivity (dB)"),
                [
                    .. least,
                    Line(point => point.MostDb),
                    new(null, [LowestHertz, top], [0, 0], Look.Grey) { Stroke = Stroke.Dotted },
                ]
            );
        }

        Panel[] panels =
        [
            .. outcome
                .Results.Index()
                .Where(each => each.Item.Margins is not null)
                .Select(each => Draw(each.Item.Margins!, each.Index)),
        ];
        return new(
            "sensitivity",
            "What each loop does to sound at the error microphones. With several, the coloured line is for the pattern "
                + "of sound across them that is raised most.",
            panels,
            Columns: Math.Min(2, panels.Length)
        );
    }
}
