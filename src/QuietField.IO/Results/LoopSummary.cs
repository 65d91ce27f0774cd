using System.Text.Json;
using QuietField.Simulation;
using static QuietField.IO.Results.Summary;

namespace QuietField.IO.Results;

/// <summary>Writes what only a controller with feedback or orders has.</summary>
internal static class LoopSummary
{
    public static void Orders(Utf8JsonWriter json, IReadOnlyList<OrderLevel> orders)
    {
        if (orders.Count == 0)
        {
            return;
        }

        json.WriteStartArray("orders");
        foreach (OrderLevel order in orders)
        {
            json.WriteStartObject();
            json.WriteNumber("order", order.Order);
            Number(json, "change_db", order.ChangeDb);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    public static void Margins(Utf8JsonWriter json, LoopMargins? margins)
    {
        if (margins is not null)
        {
            json.WriteBoolean("stable", margins.IsStable);
            Number(json, "gain_margin_db", margins.GainMarginDb);
            Number(json, "phase_margin_degrees", margins.PhaseMarginDegrees);
            Number(json, "peak_sensitivity_db", margins.PeakSensitivityDb);
            Number(json, "peak_sensitivity_hz", margins.PeakSensitivityHz);
        }
    }
}
