using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;
using QuietField.Simulation;

namespace QuietField.IO.Results;

/// <summary>Writes summary.json.</summary>
internal static class Summary
{
    private const int Format = 1;

    /// <summary>The summary of one outcome, or of several that are each named as an experiment.</summary>
    public static byte[] Json(
        string command,
        string title,
        IReadOnlyList<(string? Experiment, Outcome Outcome)> parts
    ) => Json(command, json => Fields(json, title, parts, []));

    /// <summary>The fields of such a summary, with any notes beside the outcome's own.</summary>
    public static void Fields(
        Utf8JsonWriter json,
        string title,
        IReadOnlyList<(string? Experiment, Outcome Outcome)> parts,
        IEnumerable<string> notes
    )
    {
        Outcome first = parts[0].Outcome;
        json.WriteString("title", title);
        json.WriteNumber("seed", first.Scene.Seed);
        json.WriteString("power_unit", first.Scene.Rig.PowerUnit);
        if (first.Scene.Broadband is { } plan)
        {
            json.WriteNumber("sample_rate", plan.SampleRate);
            json.WriteNumber("bulk_delay_samples", first.BulkDelay);
            json.WriteNumber("audio_gain", BroadbandFiles.AudioGain(first));
            Number(json, "coherence_limit_db", first.Coherence?.LimitDb);
        }

        Texts(json, "notes", notes.Concat(first.Placement?.Account ?? []).Concat(first.Notes));
        Texts(json, "warnings", parts.SelectMany(part => part.Outcome.Warnings));
        if (first.Placement is { } placement)
        {
            PlacementFiles.Fields(json, placement);
        }

        json.WriteStartArray("results");
        foreach (var (experiment, outcome) in parts)
        {
            foreach (ControllerResult result in outcome.Results)
            {
                Entry(json, experiment, outcome, result);
            }
        }

        json.WriteEndArray();
        if (parts is [{ Outcome.Scene.Narrowband: not null }])
        {
            SiteSummary.Totals(json, first);
        }
    }

    /// <summary>The fields that every summary starts with, and then a command's own.</summary>
    public static byte[] Json(string command, Action<Utf8JsonWriter> fields)
    {
        using var stream = new MemoryStream();
        using (
            var json = new Utf8JsonWriter(
                stream,
                new()
                {
                    Indented = true,
                    NewLine = "\n",
                    Encoder = JavaScriptEncoder.Create(UnicodeRanges.All),
                }
            )
        )
        {
            json.WriteStartObject();
            json.WriteNumber("format", Format);
            json.WriteString("version", Scenario.Version);
            json.WriteString("command", command);
            fields(json);
            json.WriteEndObject();
        }

        stream.WriteByte((byte)'\n');
        return stream.ToArray();
    }

    public static string Name(this Method method) => method.ToString().ToLowerInvariant();

    private static void Entry(Utf8JsonWriter json, string? experiment, Outcome outcome, ControllerResult result)
    {
        json.WriteStartObject();
        if (experiment is not null)
        {
            json.WriteString("experiment", experiment);
        }

        json.WriteString("controller", result.Controller);
        json.WriteString("method", result.IsOwn ? Scenarios.OwnReader.Word : result.Method.Name());
        if (result.Loop is not null)
        {
            json.WriteString("structure", result.Loop);
        }

        Number(json, "frequency_hz", result.FrequencyHz);
        Number(json, "residual_db", result.ResidualDb);
        if (result.NoiseResidualDb is not null)
        {
            Number(json, "noise_residual_db", result.NoiseResidualDb);
        }

        if (!outcome.IsDesign && outcome.Scene.Broadband is not null)
        {
            Number(json, "loudest_second_db", result.LoudestSecondDb);
        }

        Number(json, "radiation_w", result.RadiationW);
        Number(json, "limit_w", result.LimitW);
        Number(json, "peak_limit_ratio", result.PeakLimitRatio);
        Number(json, "peak_ceiling_ratio", result.PeakCeilingRatio);
        Number(json, "penalty_weight", result.PenaltyWeight);
        Number(json, "region_residual_db", result.RegionResidualDb);
        Number(json, "virtual_residual_db", result.VirtualResidualDb);
        Number(json, "total_power_db", result.TotalPowerDb);
        Number(json, "c", result.Limit);
        if (result.Sound is { } sound)
        {
            Number(json, "residual_dba", Feedback.Howls(result) ? null : sound.WeightedResidualDb);
            Number(json, "rebound_db", result.ReboundDb);
            Number(json, "rebound_hz", result.ReboundHz);
        }

        if (outcome.Feedback is { } feedback)
        {
            Number(json, "loop_gain", feedback.LoopGain(result));
        }

        LoopSummary.Margins(json, result.Margins);
        LoopSummary.Orders(json, result.Orders);
        if (outcome.IsDesign)
        {
            json.WriteBoolean("diverged", Feedback.Howls(result));
            Number(json, "drive_limited_residual_db", result.DriveLimitedResidualDb);
        }
        else
        {
            Number(json, "optimum_residual_db", result.OptimumResidualDb);
            Number(json, "distance_from_optimum_db", result.ExcessDb);
            json.WriteBoolean("diverged", result.Status.Diverged);
            json.WriteNumber("restarts", result.Status.Restarts);
            Number(json, "diverged_at", result.Status.FirstRestart / (outcome.Scene.Broadband?.SampleRate ?? 1));
            json.WriteNumber("limited_outputs", result.Status.LimitedOutputs);
            json.WriteNumber("non_finite_inputs", result.Status.NonFiniteInputs);
        }

        if (result.Trust is { } trust)
        {
            Number(json, "model_error_db", trust.ModelErrorDb[^1]);
            json.WriteBoolean("backed_off", trust.HasBackedOff);
        }

        SiteSummary.Listeners(json, outcome.Scene, result.Listeners);
        SiteSummary.Drives(json, result.Drives);
        StateSummary.Write(json, outcome, result);
        if (result.Trials is { } trials)
        {
            json.WriteStartObject("robustness");
            json.WriteNumber("trials", trials.Length);
            Number(json, "diverged_share", result.DivergedShare);
            Percentiles(json, "residual_db", Spread.Of(trials.Select(trial => trial.ResidualDb)));
            Percentiles(json, "radiation_w", Spread.Of(trials.Select(trial => trial.RadiationW)));
            ControllerPlan plan = outcome.Scene.Controllers.First(one => one.Name == result.Controller);
            SiteSummary.Trials(
                json,
                outcome.Scene,
                [.. trials.Select(trial => trial.Listeners)],
                BrokenLimit.Of(plan, result)
            );
            json.WriteEndObject();
        }

        json.WriteEndObject();
    }

    public static void Percentiles(Utf8JsonWriter json, string name, Spread spread)
    {
        json.WriteStartObject(name);
        Number(json, "p5", spread.Low);
        Number(json, "median", spread.Median);
        Number(json, "p95", spread.High);
        json.WriteEndObject();
    }

    public static void Texts(Utf8JsonWriter json, string name, IEnumerable<string> texts)
    {
        json.WriteStartArray(name);
        foreach (string text in texts.Distinct())
        {
            json.WriteStringValue(text);
        }

        json.WriteEndArray();
    }

    public static void Number(Utf8JsonWriter json, string name, double? value)
    {
        if (value is double number && double.IsFinite(number))
        {
            json.WriteNumber(name, number);
        }
        else
        {
            json.WriteNull(name);
        }
    }
}
