using QuietField.Broadband;
using QuietField.Cli.Figures;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>What a design's limits cost: the best residual against each of them.</summary>
internal static class TradeOffFigures
{
    public static Figure Radiation(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        var (x, factor) = Look.PowerAxis(
            scene,
            outcome.TradeOffs.SelectMany(curve => curve.Points).Select(point => point.Radiation)
        );
        Panel Of(IGrouping<bool, TradeOff> curves)
        {
            var own = outcome
                .Shown.Index()
                .Where(entry => scene.Controllers[entry.Index].ControllerTarget == Target.Microphones)
                .Where(entry => scene.Controllers[entry.Index].KernelRegularization is not null == curves.Key)
                .ToArray();
            Series[] optima =
            [
                .. own.Select(entry =>
                    Look.Line(
                        scene,
                        entry.Index,
                        [entry.Item.RadiationW * factor],
                        [(curves.Key ? entry.Item.RegionResidualDb : entry.Item.ResidualDb) ?? double.NaN]
                    ) with
                    {
                        Stroke = Stroke.None,
                        Marker = entry.Item.Method switch
                        {
                            Method.Nlms or Method.Fxlms => Marker.Square,
                            Method.Penalty => Marker.Diamond,
                            Method.Riemannian => Marker.Triangle,
                            _ => Marker.Circle,
                        },
                    }
                ),
            ];
            IEnumerable<Series> lines = curves.Select(curve => new Series(
                curve.Family switch
                {
                    TradeOffFamily.Radiation when !scene.Rig.LimitsDrive => "limit on radiation",
                    not TradeOffFamily.Budget => "limit on drive power",
                    _ => "limit for every mix of references",
                },
                [.. curve.Points.Select(point => point.Radiation * factor)],
                [.. curve.Points.Select(point => point.ResidualDb)],
                curve.Family == TradeOffFamily.Drive ? Look.Grey : Look.Ink
            )
            {
                Stroke = curve.Family switch
                {
                    TradeOffFamily.Radiation => Stroke.Solid,
                    TradeOffFamily.Drive => Stroke.Dashed,
                    _ => Stroke.Dotted,
                },
            });
            return new(
                curves.Key ? "Aiming at the region" : "Aiming at the microphones",
                x,
                curves.Key ? new("Residual in the region (dB)") : CurveFigures.Residual,
                [.. lines, .. optima]
            )
            {
                Events = [.. own.Select(entry => entry.Item.LimitW * factor).OfType<double>().Distinct()],
            };
        }

        return new(
            "trade-off",
            $"The best residual for each radiated power{Look.At(outcome)}. Markers are the controllers' "
                + "optima, and vertical lines their limits."
                + (
                    scene.Controllers.Any(AsksMore)
                        ? " A weighting or a limit on levels leaves a marker above the curve."
                        : ""
                )
                + (
                    scene.Rig.LimitsDrive
                        ? ""
                        : " The gap to the grey curve, which limits drive power instead, is what knowing the "
                            + "radiation matrix buys."
                ),
            [.. outcome.TradeOffs.GroupBy(curve => curve.ForRegion).Select(Of)]
        );
    }

    /// <summary>The residual against <c>max_rise_db</c>, with a panel for each target.</summary>
    public static Figure Rise(Outcome outcome)
    {
        Scene scene = outcome.Scene;
        ControllerResult[] shown = outcome.Shown;
        IEnumerable<Series> Curve(int controller)
        {
            var points = shown[controller].RiseTradeOff!;
            Series line = Look.Line(
                scene,
                controller,
                points.Select(point => point.RiseDb),
                points.Select(point => point.ResidualDb)
            );

            // A limit beyond the curve's end does not bind, so the controller stands at that end.
            double rise = Math.Min(scene.Controllers[controller].MaxRiseDb!.Value, points[^1].RiseDb);
            double residual = AtTarget(scene.Controllers[controller], shown[controller]).ResidualDb ?? double.NaN;
            yield return line with
            {
                Marker = Marker.Circle,
                IsCrowded = true,
            };
            yield return new("its own limit", [rise], [residual], Look.Ink)
            {
                Stroke = Stroke.None,
                Marker = Marker.Ring,
            };
        }

        IEnumerable<Panel> panels = Enumerable
            .Range(0, shown.Length)
            .Where(controller => shown[controller].RiseTradeOff is { Count: > 0 })
            .GroupBy(controller => AtTarget(scene.Controllers[controller], shown[controller]).Where)
            .Select(group => new Panel(
                $"Noise {group.Key}",
                new("Rise allowed at any listener (dB)"),
                new("Residual (dB)"),
                [.. group.SelectMany(Curve)]
            ));
        return new(
            "rise-trade-off",
            $"The best residual for each allowed rise{Look.At(outcome)}, under the controller's other limits. "
                + "Each curve ends at the rise that there would be with no such limit.",
            [.. panels]
        );
    }

    /// <summary>Measured paths give no field in a region, so there the microphones stand in for it.</summary>
    private static (string Where, double? ResidualDb) AtTarget(ControllerPlan plan, ControllerResult result) =>
        plan switch
        {
            { AimsAtTotalPower: true } => ("in all directions", result.TotalPowerDb),
            { Target: Target.Virtual } => ("at the virtual microphones", result.VirtualResidualDb),
            { KernelRegularization: not null } when result.RegionResidualDb is not null => (
                "in the region",
                result.RegionResidualDb
            ),
            _ => ("at the error microphones", result.ResidualDb),
        };

    private static bool AsksMore(ControllerPlan plan) =>
        plan.MaxRiseDb is not null
        || (plan.MaxReboundDb ?? plan.MaxTotalRiseDb) is not null
        || plan.Weighting != Weighting.Flat;
}
