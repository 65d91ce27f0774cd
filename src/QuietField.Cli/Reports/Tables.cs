using QuietField.Cli.Html;
using QuietField.Simulation;

namespace QuietField.Cli.Reports;

/// <summary>The tables that the report and the terminal share.</summary>
internal static class Tables
{
    /// <summary>Stands for a figure that an unstable feedback loop makes endless.</summary>
    private const string Howls = "howls";

    /// <summary>A row for each result, leaving out the columns in which no row has a value.</summary>
    public static Table Results(Outcome outcome, IReadOnlyList<ControllerResult> results)
    {
        string unit = outcome.Scene.Rig.PowerUnit;
        (string Header, Func<ControllerResult, string> Cell)[] columns =
        [
            ("Controller", Name),
            ("Hz", r => Look.Hertz(r.FrequencyHz)),
            ("Residual (dB)", r => Look.Db(r.ResidualDb)),
            ("A-weighted (dB)", r => Look.Db(Feedback.Howls(r) ? null : r.Sound?.WeightedResidualDb)),
            ("Above optimum (dB)", r => Look.Db(outcome.IsDesign ? null : r.ExcessDb)),
            ("Limiting drive instead (dB)", r => Look.Db(r.DriveLimitedResidualDb)),
            ("Region (dB)", r => Look.Db(r.RegionResidualDb)),
            ("Virtual (dB)", r => Look.Db(r.VirtualResidualDb)),
            ("Total power (dB)", r => Look.Db(r.TotalPowerDb)),
            ("Max rise (dB)", r => Look.Db(r.ListenerChangeDb.Max())),
            ("Rebound (dB)", r => Look.Db(r.ReboundDb)),
            ("Loop gain", r => Look.Format(outcome.Feedback?.LoopGain(r), "0.00")),
            ($"Radiation ({unit})", r => Look.Power(r.RadiationW)),
            ($"Limit ({unit})", r => Look.Power(r.LimitW)),
            ("Peak / limit", r => Look.Format(r.PeakLimitRatio, "0.000")),
            ("Peak / ceiling", r => Look.Format(r.PeakCeilingRatio, "0.000")),
            ("Penalty weight", r => Look.Format(r.PenaltyWeight, "G5")),
        ];
        var used = columns
            .Where((column, index) => index == 0 || results.Any(result => column.Cell(result) != "-"))
            .ToArray();
        return new(
            [.. used.Select(column => column.Header)],
            [.. results.Select(result => used.Select(column => column.Cell(result)).ToArray())]
        );
    }

    private static string Name(ControllerResult result) =>
        result switch
        {
            _ when Feedback.Howls(result) => $"{result.Controller} ({Howls})",
            { Status.Diverged: true } => $"{result.Controller} (diverged)",
            _ => result.Controller,
        };

    public static Table Robustness(Outcome outcome) =>
        new(
            [
                "Controller",
                "Median residual (dB)",
                "5% to 95%",
                $"Median radiation ({outcome.Scene.Rig.PowerUnit})",
                "5% to 95%",
                outcome.IsDesign ? "Target louder" : "Diverged",
            ],
            [
                .. outcome.Shown.Select(
                    IReadOnlyList<string> (result) =>
                    {
                        Trial[] trials = result.Trials!;
                        Spread residual = Spread.Of(trials.Select(trial => trial.ResidualDb));
                        Spread radiation = Spread.Of(trials.Select(trial => trial.RadiationW));
                        static string Db(double value) => double.IsFinite(value) ? Look.Db(value) : Howls;
                        static string Power(double value) => double.IsFinite(value) ? Look.Power(value) : Howls;
                        return
                        [
                            result.Controller,
                            Db(residual.Median),
                            $"{Db(residual.Low)} to {Db(residual.High)}",
                            Power(radiation.Median),
                            $"{Power(radiation.Low)} to {Power(radiation.High)}",
                            Look.Format(result.DivergedShare, "0.#%"),
                        ];
                    }
                ),
            ]
        );
}
