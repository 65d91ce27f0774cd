using System.Collections.Concurrent;
using System.IO.Hashing;
using System.Text;
using System.Text.Json;
using QuietField.IO.Formats;
using QuietField.IO.Results;
using QuietField.IO.Text;

namespace QuietField.IO.Studies;

/// <summary>
/// A study's finished runs. Each combination has a folder that is named by a hash of all that decides its results, so
/// a study that grows finds its earlier runs, and one whose scenario or data have changed does not.
/// </summary>
internal sealed class RunStore(string study)
{
    private readonly ConcurrentDictionary<string, byte[]> _fileHashes = new();

    /// <summary>Keeps a combination's scenario, and gives its folder within the study's.</summary>
    public string Add(Scenario scenario, StudyPlan plan)
    {
        Dictionary<string, byte[]> files = scenario.Held.ToDictionary(held => held.Key, held => Npy(held.Value));
        files[ResultFiles.ScenarioName] = Encoding.UTF8.GetBytes(scenario.Resolved);
        var hash = new XxHash64();
        hash.Append(Encoding.UTF8.GetBytes($"{plan.Job}\n{plan.Tag}\n"));
        foreach (byte[] content in files.Values)
        {
            hash.Append(content);
        }

        foreach (string path in scenario.Inputs.Where(File.Exists))
        {
            hash.Append(_fileHashes.GetOrAdd(path, HashOfFile));
        }

        string folder = $"runs/{hash.GetCurrentHashAsUInt64():x16}";
        foreach (var (name, content) in files)
        {
            Replace(Path.Combine(study, folder, name), content);
        }

        return folder;
    }

    public string ScenarioPath(string folder) => Path.Combine(study, folder, ResultFiles.ScenarioName);

    public void Save(string folder, long seed, byte[] summary) => Replace(SummaryPath(folder, seed), summary);

    /// <summary>A run's summary; null if it is missing, or was cut short when the machine went down.</summary>
    public JsonDocument? Open(string folder, long seed)
    {
        string path = SummaryPath(folder, seed);
        return File.Exists(path) ? Parsed(InputFile.ReadAllBytes(path, FileLimits.DataBytes)) : null;
    }

    /// <summary>Null if the bytes are not a run's summary.</summary>
    public static JsonDocument? Parsed(byte[] summary)
    {
        try
        {
            var document = JsonDocument.Parse(summary);
            bool hasResults =
                document.RootElement.ValueKind == JsonValueKind.Object
                && document.RootElement.TryGetProperty("results", out JsonElement results)
                && results.ValueKind == JsonValueKind.Array;
            return hasResults ? document : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static byte[] HashOfFile(string path) => XxHash64.Hash(InputFile.ReadAllBytes(path, FileLimits.DataBytes));

    private static byte[] Npy(DataFile held)
    {
        using var stream = new MemoryStream();
        NpyWriter.Write(stream, held.ReadAsStored(""));
        return stream.ToArray();
    }

    /// <summary>The file appears whole or not at all.</summary>
    private static void Replace(string path, byte[] content)
    {
        string partial = $"{path}.{Guid.NewGuid():N}.partial";
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        using (var stream = new OutputFile(partial, path))
        {
            stream.Write(content);
        }

        Renames.MoveFile(partial, path, overwrite: true);
    }

    private string SummaryPath(string folder, long seed) => Path.Combine(study, folder, $"seed-{seed}.json");
}
