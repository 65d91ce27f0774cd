using System.Text.Json;
using QuietField.IO.Results;
using QuietField.Simulation;

namespace QuietField.Live;

/// <summary>Writes a session's summary.json: that of a run, with a <c>live</c> object.</summary>
internal static class SessionSummary
{
    public static byte[] Json(SessionRecord record, Outcome? outcome) => Summary.Json("live", json =>
        {
            if (outcome is null)
            {
                json.WriteString("title", record.Scenario.Scene.Title);
                json.WriteNumber("sample_rate", record.Scenario.SampleRate);
                Summary.Texts(json, "notes", []);
                Summary.Texts(json, "warnings", record.Stream.Journal.Warnings.Concat(record.ClosingWarnings()));
                json.WriteStartArray("results");
                json.WriteEndArray();
            }
            else
            {
                Summary.Fields(json, record.Scenario.Scene.Title, [(null, outcome)], [SessionRecord.EstimateNote]);
            }

            json.WriteStartObject("live");
            WriteStream(json, record);
            WriteRig(json, record);
            WriteEvents(json, record.Stream.Journal);
            json.WriteEndObject();
        });

    private static void WriteStream(Utf8JsonWriter json, SessionRecord record)
    {
        LiveStream stream = record.Stream;
        json.WriteBoolean("finished", record.IsFinished);
        json.WriteString("failure", record.Failure);
        json.WriteNumber("seconds", stream.Seconds);
        Summary.Number(json, "control_from_s", record.ControlFrom);
        json.WriteNumber("interface_rate", stream.Link.InterfaceRate);
        json.WriteNumber("buffer_frames", stream.Status.BufferFrames);
        json.WriteNumber("xruns", stream.Status.Xruns);
        json.WriteNumber("lost_samples", stream.Status.LostSamples);
        Summary.Number(json, "peak_load", stream.PeakLoad);
        json.WriteNumber("latency_checks", record.LatencyChecks);
        json.WriteNumber("limit_factor", stream.Switches.LimitFactor);
    }

    private static void WriteRig(Utf8JsonWriter json, SessionRecord record)
    {
        Summary.Number(json, "test_level", record.TestLevel);
        Summary.Number(json, "latency_s", record.Paths?.Arrival / record.Scenario.SampleRate);
        Summary.Number(json, "path_error_db", record.PathErrorDb);
        json.WriteBoolean("has_feedback", record.Paths?.Feedback is not null);
        Summary.Number(json, "forecast_db", record.Forecast?.ReachDb);
        Summary.Number(json, "forecast_without_limit_db", record.Forecast?.FreeDb);
        json.WriteBoolean("noise_too_early", record.Forecast?.IsNoiseTooEarly ?? false);
    }

    private static void WriteEvents(Utf8JsonWriter json, Journal journal)
    {
        json.WriteNumber("events_left_out", journal.Dropped);
        json.WriteStartArray("events");
        foreach (SessionEvent news in journal.Events)
        {
            json.WriteStartObject();
            json.WriteNumber("time_s", news.Seconds);
            json.WriteBoolean("warning", news.IsWarning);
            json.WriteString("text", news.Text);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
