using System.Globalization;
using System.Text.Json;
using QuietField.IO.Results;

namespace QuietField.IO.Studies;

/// <summary>
/// A study's table: a row for each run, controller and frequency, and a column for each field of their summaries. It
/// is read from the runs' files, one at a time.
/// </summary>
internal static class StudyTable
{
    public const string Name = "study.csv";

    /// <summary>The top fields of a summary that say nothing of the run, or that the study gives itself.</summary>
    private static readonly string[] LeftOut = ["format", "version", "command", "seed", "notes", "warnings", "results"];

    public static void Write(TextWriter writer, Study study)
    {
        IEnumerable<OrderedDictionary<string, string>> rows = Enumerable
            .Range(0, study.Runs)
            .SelectMany(run => Rows(study, run));
        string[] last = ["warnings", "error"];
        string[] columns = [.. rows.SelectMany(row => row.Keys).Except(last), .. last];
        static string Cell(string text) => Number(text) is null ? SafeText.CsvCell(text) : text;
        writer.WriteLine(string.Join(',', columns.Select(SafeText.CsvCell)));
        foreach (var row in rows)
        {
            writer.WriteLine(string.Join(',', columns.Select(column => Cell(row.GetValueOrDefault(column, "")))));
        }
    }

    public static double? Number(string? cell) =>
        double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
        && double.IsFinite(number)
            ? number
            : null;

    /// <summary>One run's rows, as cells by column. A run that is not finished has one, with the cause.</summary>
    public static IEnumerable<OrderedDictionary<string, string>> Rows(Study study, int run)
    {
        OrderedDictionary<string, string> first = [];
        foreach (var (variation, value) in study.Plan.Variations.Zip(study.Of(run).Values))
        {
            first[variation.Key] = Variation.Shown(value);
        }

        first["seed"] = $"{study.Seed(run)}";
        first["controller"] = "";
        first["run"] = $"{run + 1}";
        using JsonDocument? summary = study.Open(run);
        if (summary is null)
        {
            first["error"] = study.Failure(run) ?? "It was not run.";
            yield return first;
            yield break;
        }

        JsonElement top = summary.RootElement;
        if (top.TryGetProperty("warnings", out JsonElement warnings) && warnings.ValueKind == JsonValueKind.Array)
        {
            first["warnings"] = string.Join(' ', warnings.EnumerateArray());
        }

        foreach (JsonElement entry in top.GetProperty("results").EnumerateArray())
        {
            var row = new OrderedDictionary<string, string>(first);
            Add(row, "", entry);
            foreach (JsonProperty field in top.EnumerateObject().Where(field => !LeftOut.Contains(field.Name)))
            {
                Add(row, field.Name, field.Name == "totals" ? TotalsOf(field.Value, row["controller"]) : field.Value);
            }

            yield return row;
        }
    }

    private static JsonElement TotalsOf(JsonElement totals, string controller) =>
        totals.EnumerateArray().FirstOrDefault(each => each.GetProperty("controller").GetString() == controller);

    /// <summary>A field within another is named with a dot, and an item of a list by its name or its number.</summary>
    private static void Add(OrderedDictionary<string, string> row, string column, JsonElement value)
    {
        switch (value.ValueKind)
        {
            case JsonValueKind.Object when column.Length == 0:
                value.EnumerateObject().ToList().ForEach(field => Add(row, field.Name, field.Value));
                break;
            case JsonValueKind.Object:
                foreach (
                    JsonProperty field in value.EnumerateObject().Where(one => one.Name is not ("name" or "controller"))
                )
                {
                    Add(row, $"{column}.{field.Name}", field.Value);
                }

                break;
            case JsonValueKind.Array:
                foreach (var (index, item) in value.EnumerateArray().Index())
                {
                    JsonElement name = default;
                    bool isNamed = item.ValueKind == JsonValueKind.Object && item.TryGetProperty("name", out name);
                    Add(row, isNamed ? $"{column}.{name}" : $"{column}.{index + 1}", item);
                }

                break;
            case JsonValueKind.Number:
                row[column] = value.GetDouble().ToString(CultureInfo.InvariantCulture);
                break;
            case JsonValueKind.True or JsonValueKind.False:
                row[column] = value.GetRawText();
                break;
            default:
                row[column] = value.ToString();
                break;
        }
    }
}
