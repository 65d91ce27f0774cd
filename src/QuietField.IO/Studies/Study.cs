using System.Collections.Concurrent;
using System.Text.Json;
using QuietField.IO.Results;
using QuietField.IO.Text;
using QuietField.Numerics;

namespace QuietField.IO.Studies;

/// <summary>One value for each varied key.</summary>
/// <param name="Values">As they were given.</param>
/// <param name="Folder">Where its runs are kept; null if its scenario is refused.</param>
/// <param name="FirstSeed">Its scenario's seed.</param>
internal sealed record Combination(string[] Values, string? Folder, long FirstSeed)
{
    public InputException? Refusal { get; init; }
}

/// <summary>
/// Keeps a study's books: which runs there are, which are finished, and which failed. It holds no results, so its
/// memory does not grow with them. Whoever does the runs, here or on a cluster, records each as it ends.
/// Runs count from 0 here, and from 1 for the user.
/// </summary>
internal sealed class Study : IDisposable
{
    private readonly RunStore _store;
    private readonly ConcurrentDictionary<int, string> _failures = new();
    private readonly ConcurrentDictionary<string, bool> _readingWarnings = new();

    /// <summary>Claims a folder, and checks every combination. It is bad input if none can be run.</summary>
    public Study(StudyPlan plan, string folder, Workers workers)
    {
        string[][] combinations = plan.Combinations();
        Plan = plan;
        Folder = ResultFolder.Open(folder);
        _store = new(folder);
        try
        {
            Combinations = workers.Map(combinations.Length, index => Checked(combinations[index]));
            Combination first = Array.Find(Combinations, one => one.Refusal is null) ?? throw Combinations[0].Refusal!;
            Title = plan.Load(plan.SettingsOf(first.Values)).Title;
            Combinations =
            [
                .. Combinations.Select(one => one.Refusal is null ? one : one with { FirstSeed = first.FirstSeed }),
            ];
            Pending = [.. Enumerable.Range(0, Runs).Where(run => Of(run).Refusal is null && !IsFinished(run))];
        }
        catch
        {
            Folder.Dispose();
            throw;
        }
    }

    public StudyPlan Plan { get; }

    public ResultFolder Folder { get; }

    public string Title { get; }

    public Combination[] Combinations { get; }

    public int Runs => Combinations.Length * Plan.Seeds;

    /// <summary>The runs that were still to do when the study was opened. One that failed is tried again.</summary>
    public int[] Pending { get; }

    /// <summary>How many runs were finished before it was opened.</summary>
    public int Resumed => (Combinations.Count(one => one.Refusal is null) * Plan.Seeds) - Pending.Length;

    public IEnumerable<int> Failed => Enumerable.Range(0, Runs).Where(run => Failure(run) is not null);

    public IEnumerable<string> Warnings =>
        _readingWarnings
            .Keys.Order(StringComparer.Ordinal)
            .Concat(
                Failed
                    .GroupBy(Failure)
                    .Select(same =>
                        $"{Words.Count(same.Count(), "run")} failed, from run {same.First() + 1}: {same.Key}"
                    )
            );

    /// <summary>The scenario of one run of the study in a folder, and whether it is a design.</summary>
    /// <param name="folder">The study's.</param>
    /// <param name="number">From 1.</param>
    /// <param name="settings">Further changes to it.</param>
    public static (Scenario Scenario, bool IsDesign) StoredRun(string folder, int number, string[] settings)
    {
        var (runs, seed, job) = StoredSummary.Read(Path.Combine(folder, ResultFolder.SummaryName), summary =>
        {
            int seeds = Math.Max(1, summary.GetProperty("seeds").GetInt32());
            JsonElement combinations = summary.GetProperty("combinations");
            int count = seeds * combinations.GetArrayLength();
            JsonElement own =
                number >= 1 && number <= count
                    ? combinations[(number - 1) / seeds]
                    : throw new InputException(folder, $"has no run {number}. Its runs are from 1 to {count}.");
            return (
                own.GetProperty("folder").GetString()
                    ?? throw new InputException(folder, $"run {number} cannot be run: {own.GetProperty("error")}"),
                own.GetProperty("first_seed").GetInt64() + ((number - 1) % seeds),
                summary.GetProperty("job").GetString()
            );
        });
        return (
            Scenario.Load(new RunStore(folder).ScenarioPath(runs), [SeedSetting(seed), .. settings]),
            job == "design"
        );
    }

    public Combination Of(int run) => Combinations[run / Plan.Seeds];

    public long Seed(int run) => Of(run).FirstSeed + (run % Plan.Seeds);

    /// <summary>Why a run failed; null if it has not.</summary>
    public string? Failure(int run) => Of(run).Refusal?.Message ?? _failures.GetValueOrDefault(run);

    /// <summary>A finished run's summary; null for any other.</summary>
    public JsonDocument? Open(int run) => Of(run).Folder is { } runs ? _store.Open(runs, Seed(run)) : null;

    public void Record(int run, byte[] summary) => _store.Save(Of(run).Folder!, Seed(run), summary);

    public void Fail(int run, string cause) => _failures[run] = cause;

    /// <summary>Does the pending runs side by side. Each gets several threads only if some are spare.</summary>
    /// <param name="workers">The threads.</param>
    /// <param name="ended">Gets the number of runs that have ended, from any thread.</param>
    public void Execute(Workers workers, Action<int> ended)
    {
        Workers each = workers with { Threads = Math.Max(1, workers.Threads / Math.Max(1, Pending.Length)) };
        int count = 0;
        workers.For(Pending.Length, index =>
        {
            int run = Pending[index];
            if (Attempt(run, each) is { } summary)
            {
                Record(run, summary);
            }

            ended(Interlocked.Increment(ref count));
        });
    }

    public byte[] SummaryJson() => Summary.Json("study", json =>
        {
            json.WriteString("title", Title);
            json.WriteString("job", Plan.Job);
            json.WriteNumber("runs", Runs);
            json.WriteNumber("resumed", Resumed);
            json.WriteNumber("failed", Failed.Count());
            json.WriteNumber("seeds", Plan.Seeds);
            Summary.Texts(json, "keys", Plan.Variations.Select(variation => variation.Key));
            Summary.Texts(json, "warnings", Warnings);
            json.WriteStartArray("combinations");
            foreach (Combination combination in Combinations)
            {
                json.WriteStartObject();
                Summary.Texts(json, "settings", Plan.SettingsOf(combination.Values));
                json.WriteString("folder", combination.Folder);
                json.WriteNumber("first_seed", combination.FirstSeed);
                json.WriteString("error", combination.Refusal?.Message);
                json.WriteEndObject();
            }

            json.WriteEndArray();
        });

    public void Dispose() => Folder.Dispose();

    private static string SeedSetting(long seed) => $"sensors.seed={seed}";

    private bool IsFinished(int run)
    {
        using JsonDocument? summary = Open(run);
        return summary is not null;
    }

    private Combination Checked(string[] values)
    {
        try
        {
            Scenario scenario = Plan.Load(Plan.SettingsOf(values));
            foreach (string warning in scenario.Warnings)
            {
                _readingWarnings[warning] = true;
            }

            return new(values, _store.Add(scenario, Plan), scenario.Scene.Seed);
        }
        catch (InputException refusal)
        {
            return new(values, null, 0) { Refusal = refusal };
        }
    }

    /// <summary>A run reads the stored scenario, so the user's file may be edited meanwhile.</summary>
    private byte[]? Attempt(int run, Workers workers)
    {
        try
        {
            var scenario = Scenario.Load(_store.ScenarioPath(Of(run).Folder!), [SeedSetting(Seed(run))]);
            return scenario.Execute(Plan.IsDesign, new(workers)).SummaryJson;
        }
        catch (Exception failure) when (failure is not OperationCanceledException)
        {
            Fail(run, failure is InputException ? failure.Message : $"{failure.GetType().Name}: {failure.Message}");
            return null;
        }
    }
}
