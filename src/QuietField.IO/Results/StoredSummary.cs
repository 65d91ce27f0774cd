using System.Text.Json;
using QuietField.IO.Text;

namespace QuietField.IO.Results;

/// <summary>Reads back a summary that was written earlier.</summary>
internal static class StoredSummary
{
    /// <summary>Takes something from a summary, and blames the file if that is not there.</summary>
    public static T Read<T>(string path, Func<JsonElement, T> take)
    {
        string text = TextFile.Read(path, FileLimits.DataBytes, []);
        try
        {
            using var document = JsonDocument.Parse(text);
            return take(document.RootElement);
        }
        catch (Exception failure)
            when (failure is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw new InputException(path, "is damaged, or is not the summary that this command needs.");
        }
    }
}
