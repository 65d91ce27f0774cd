using System.Runtime.InteropServices;
using System.Text.Json;
using QuietField.IO.Toml;

namespace QuietField.Native;

/// <summary>As <c>qf_options</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct Options
{
    public byte* Json;
    public FlatArray* Arrays;
    public int ArrayCount;
    public Callbacks* Algorithms;
    public int AlgorithmCount;

    /// <summary>The values as dictionaries and lists, with copies of the arrays.</summary>
    public readonly Dictionary<string, object?> Tree()
    {
        try
        {
            using var document = JsonDocument.Parse(Boundary.Text(Json, "The options' JSON"));
            return Value(document.RootElement, []) as Dictionary<string, object?>
                ?? throw new ArgumentException("The options must be a JSON object.");
        }
        catch (JsonException failure)
        {
            throw new ArgumentException(
                $"The options are not valid JSON, "
                    + $"at byte {failure.BytePositionInLine + 1} of line {failure.LineNumber + 1}."
            );
        }
        catch (InvalidOperationException)
        {
            throw new ArgumentException("The options are not valid JSON: a text in them is not Unicode.");
        }
    }

    /// <summary>The values as a table, in which the arrays under some keys stay arrays.</summary>
    public readonly Table Table(params string[] arrayKeys) =>
        new TreeReader(path => arrayKeys.Contains(path[(path.LastIndexOf('.') + 1)..])).Read(Tree(), "the options");

    private static int Index(JsonElement element, int count, string what) =>
        element.ValueKind == JsonValueKind.Number && element.TryGetInt32(out int index) && index >= 0 && index < count
            ? index
            : throw new ArgumentException($"There is no {what} {element.GetRawText()}: the options have {count}.");

    private readonly object? Value(JsonElement element, Dictionary<int, CallbackAlgorithm> algorithms)
    {
        Options options = this;
        switch (element.ValueKind)
        {
            case JsonValueKind.Object when element.TryGetProperty("$array", out JsonElement number):
                int array = Index(number, Arrays is null ? 0 : ArrayCount, "array");
                return Arrays[array].Read($"array {array}");
            case JsonValueKind.Object when element.TryGetProperty("$algorithm", out JsonElement number):
                int index = Index(number, Algorithms is null ? 0 : AlgorithmCount, "algorithm");
                return algorithms.GetValueOrDefault(index) ?? (algorithms[index] = new(Algorithms[index]));
            case JsonValueKind.Object:
                return element
                    .EnumerateObject()
                    .GroupBy(entry => entry.Name)
                    .ToDictionary(
                        same => same.Key,
                        same =>
                            same.Count() == 1
                                ? options.Value(same.First().Value, algorithms)
                                : throw new ArgumentException($"The options give {same.Key} twice.")
                    );
            case JsonValueKind.Array:
                return element.EnumerateArray().Select(item => options.Value(item, algorithms)).ToList();
            case JsonValueKind.Number:
                return element.TryGetInt64(out long whole) ? whole : (object)element.GetDouble();
            case JsonValueKind.True or JsonValueKind.False:
                return element.GetBoolean();
            default:
                return element.GetString();
        }
    }
}
