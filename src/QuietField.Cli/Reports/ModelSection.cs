using QuietField.Broadband;
using QuietField.Cli.Figures;
using QuietField.Cli.Html;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>
/// The part of a broadband report on the controllers' models: their error, and where they backed off.
/// </summary>
internal static class ModelSection
{
    /// <summary>Finer than the narrowest band, at the rates that active control uses.</summary>
    private const int MapRows = 200;

    // The colour scale, in decibels: from a back-off that costs nothing to one that leaves no control.
    private const double FaintestDb = -30;
    private const double StrongestDb = 10;

    /// <summary>Nothing if every model was exact and trusted throughout.</summary>
    public static IEnumerable<Block> Of(Outcome outcome)
    {
        var followed = outcome.Results.Index().Where(each => each.Item.Trust is not null).ToArray();
        if (!followed.Any(each => each.Item.Trust!.IsEventful))
        {
            yield break;
        }

        Scene scene = outcome.Scene;
        var time = new Axis("Time (s)", Min: 0, Max: scene.Length);
        double[] changes = CurveFigures.ChangeTimes(scene);
        Series[] errors =
        [
            .. followed.Select(each =>
                Look.Line(scene, each.Index, each.Item.Trust!.Times, each.Item.Trust.ModelErrorDb)
            ),
        ];
        yield return new Heading("The model of the secondary path");
        yield return new Picture(
            new(
                "model-error",
                "The error of each controller's model against the true path, which the controller never "
                    + "sees, weighted by the "
                    + "noise's spectrum. 0 dB is as bad as no model, and an exact one is drawn at "
                    + $"{TrustCurve.ExactDb} dB.",
                [new("Model error", time, new("Error (dB)"), errors) { Events = changes }]
            )
        );

        ControllerResult[] wary = [.. followed.Select(each => each.Item).Where(result => result.Trust!.HasBackedOff)];
        if (wary.Length == 0)
        {
            yield return new Paragraph("No controller backed off.");
            yield break;
        }

        // The picture ends a little above the highest band that any controller backed off in.
        double highest = wary.SelectMany(result => result.Trust!.BackOffs)
            .SelectMany(bands => bands)
            .Where(band => band.Regularization > 0)
            .Max(band => band.To);
        var frequency = new Axis(
            "Frequency (Hz)",
            Min: 0,
            Max: Math.Min(1.2 * highest, scene.Broadband!.SampleRate / 2)
        );
        yield return new Picture(
            new(
                "back-off",
                "Where and when each controller backed off: what it added to γ, against its model's mean "
                    + "gain in that band. "
                    + "From 0 dB up, little control is left. Blank is where the model was trusted.",
                [
                    .. wary.Select(result => new Panel(result.Controller, time, frequency, [])
                    {
                        Map = Map(result.Trust!, frequency.Max!.Value),
                        Events = changes,
                    }),
                ]
            )
        );
    }

    private static Heatmap Map(TrustCurve trust, double top)
    {
        double[,] values = new double[MapRows, trust.Times.Count];
        for (int row = 0; row < MapRows; row++)
        {
            double frequency = (row + 0.5) * top / MapRows;
            for (int column = 0; column < trust.Times.Count; column++)
            {
                BackOffBand band = trust.BackOffs[column].FirstOrDefault(each => each.To > frequency);
                double decibels = 10 * Math.Log10(band.Regularization);
                values[row, column] = decibels > FaintestDb ? decibels : double.NaN;
            }
        }

        return new(values, "Back-off (dB)", FaintestDb, StrongestDb, Diverging: false);
    }
}
