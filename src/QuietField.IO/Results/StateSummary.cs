using System.Text.Json;
using QuietField.Simulation;
using static QuietField.IO.Results.Summary;

namespace QuietField.IO.Results;

/// <summary>Writes what each controller achieved in each measured state.</summary>
internal static class StateSummary
{
    public static void Write(Utf8JsonWriter json, Outcome outcome, ControllerResult result) =>
        SiteSummary.Objects(json, "states", result.States, state =>
        {
            json.WriteString("name", state.Name);
            Number(json, "residual_db", state.ResidualDb);
            Number(json, "virtual_residual_db", state.VirtualResidualDb);
            if (outcome.IsDesign)
            {
                Number(json, "left_out_residual_db", state.LeftOutResidualDb);
                Number(json, "left_out_virtual_residual_db", state.LeftOutVirtualResidualDb);
            }

            Number(json, "radiation_w", state.RadiationW);
            Number(json, "rebound_db", state.ReboundDb);
            Number(json, "max_rise_db", state.ListenerChangeDb.Max());
            LoopSummary.Margins(json, state.Margins);
            json.WriteBoolean("diverged", state.Diverged);
        });

    /// <summary>The states go by their numbers, from 1.</summary>
    public static void WriteTable(ResultSink folder, string prefix, Outcome outcome) =>
        ResultFiles.Csv(
            folder,
            prefix + "states.csv",
            "controller,frequency_hz,state,residual_db,virtual_residual_db,left_out_residual_db,"
                + "left_out_virtual_residual_db,radiation_w,rebound_db,max_rise_db",
            from result in outcome.Results
            from each in result.States.Index()
            let state = each.Item
            select (
                result.Controller,
                new[]
                {
                    result.FrequencyHz,
                    each.Index + 1,
                    state.ResidualDb,
                    state.VirtualResidualDb,
                    state.LeftOutResidualDb,
                    state.LeftOutVirtualResidualDb,
                    state.RadiationW,
                    state.ReboundDb,
                    state.ListenerChangeDb.Max(),
                }
            )
        );
}
