using System.Text.Json;
using QuietField.Simulation;
using static QuietField.IO.Results.Summary;

namespace QuietField.IO.Results;

/// <summary>The parts of the results that a site needs: its listeners' levels, its drives and its totals.</summary>
internal static class SiteSummary
{
    public static void Listeners(Utf8JsonWriter json, Scene scene, IReadOnlyList<ListenerLevel> levels) =>
        Objects(json, "listeners", scene.Listeners.Zip(levels), each =>
        {
            var (listener, level) = each;
            json.WriteString("name", listener.Name);
            Number(json, "change_db", level.ChangeDb);
            Number(json, "change_dba", level.ChangeDba);
            Number(json, "before_db", level.BeforeDb);
            Number(json, "after_db", level.AfterDb);
            Number(json, "before_dba", level.BeforeDba);
            Number(json, "after_dba", level.AfterDba);
        });

    public static void Drives(Utf8JsonWriter json, IReadOnlyList<DriveLevel> drives) =>
        Objects(json, "drives", drives, drive =>
        {
            Number(json, "rms", drive.Rms);
            Number(json, "peak", drive.Peak);
            Number(json, "volume_velocity", drive.VolumeVelocity);
        });

    /// <summary>The fields of <c>robustness</c> for the listeners and the limits.</summary>
    public static void Trials(
        Utf8JsonWriter json,
        Scene scene,
        IReadOnlyList<ListenerLevel>[] trials,
        IEnumerable<BrokenLimit> limits
    )
    {
        Objects(json, "listeners", scene.Listeners.Index(), each =>
        {
            json.WriteString("name", each.Item.Name);
            Percentiles(json, "change_db", Spread.Of(trials, each.Index, level => level.ChangeDb));
            Percentiles(json, "change_dba", Spread.Of(trials, each.Index, level => level.ChangeDba));
        });
        json.WriteStartObject("broken_share");
        foreach (BrokenLimit limit in limits)
        {
            json.WriteNumber(limit.Key, limit.Share);
        }

        json.WriteEndObject();
    }

    /// <summary>Each controller with all of a narrowband scene's frequencies together.</summary>
    public static void Totals(Utf8JsonWriter json, Outcome outcome) => Objects(json, "totals", outcome.Totals, total =>
        {
            json.WriteString("controller", total.Plan.Name);
            Number(json, "residual_db", total.Microphones.ChangeDb);
            Number(json, "residual_dba", total.Microphones.ChangeDba);
            Number(json, "radiation_w", total.RadiationW);
            Number(json, "total_power_db", total.TotalPowerDb);
            Listeners(json, outcome.Scene, total.Listeners);
            Drives(json, total.Drives);
            if (total.Trials is { } trials)
            {
                json.WriteStartObject("robustness");
                Trials(json, outcome.Scene, trials, BrokenLimit.OnListeners(total.Plan, trials));
                json.WriteEndObject();
            }
        });

    /// <summary>The listeners by band or frequency, and in each trial. They go by their numbers, from 1.</summary>
    public static void WriteTables(ResultSink folder, string prefix, Outcome outcome)
    {
        const string Levels = "before_db,after_db,before_dba,after_dba";
        static double?[] Row(double?[] first, ListenerLevel level) =>
            [.. first, level.BeforeDb, level.AfterDb, level.BeforeDba, level.AfterDba];
        ResultFiles.Csv(
            folder,
            prefix + "listeners.csv",
            $"controller,listener,frequency_hz,{Levels}",
            from total in outcome.Totals
            from listener in Enumerable.Range(0, total.Listeners.Length)
            from band in total.Bands(listener)
            select (total.Plan.Name, Row([listener + 1, band.Frequency], band.Level))
        );
        ResultFiles.Csv(
            folder,
            prefix + "listener-trials.csv",
            $"controller,trial,listener,{Levels}",
            from total in outcome.Totals
            from trial in (total.Trials ?? []).Index()
            from listener in trial.Item.Index()
            select (total.Plan.Name, Row([trial.Index + 1, listener.Index + 1], listener.Item))
        );
    }

    /// <summary>Writes a list of objects, unless it is empty.</summary>
    public static void Objects<T>(Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> fields)
    {
        T[] all = [.. items];
        if (all.Length == 0)
        {
            return;
        }

        json.WriteStartArray(name);
        foreach (T item in all)
        {
            json.WriteStartObject();
            fields(item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
